"""Benchmarks for identifying peptides and proteins from tandem mass spectra.

The names here are the public API, described in docs/api.md: one function for each command, the tables that they
return, and the base classes of methods. Each is imported on first use, so `import psmbench` itself is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psmbench.support.version import VERSION as __version__

if TYPE_CHECKING:  # what editors and type checkers see; `_HOMES` says the same to Python
    from psmbench.confidence.assign import accepted
    from psmbench.formats.psms import read_psms
    from psmbench.harness.plugins.generators.base import FeatureGenerator
    from psmbench.harness.results.folder import Results
    from psmbench.proteins.base import Evidence, ProteinMethod
    from psmbench.rankers.core.base import Model, Ranker
    from psmbench.rankers.core.candidates import Candidates
    from psmbench.search.scores.base import Match, SearchScore
    from psmbench.spectrum_features.ions.batch import Ions
    from psmbench.spectrum_features.ions.xcorr import peak_heights, xcorr
    from psmbench.support.errors import InputError, TooLittleData, Unavailable
    from psmbench.tables.psms import ION_TYPES, PsmTable
    from psmbench.workflows.audit import audit as audit_results
    from psmbench.workflows.audit import entrap as write_entrapment
    from psmbench.workflows.check import check as check_results
    from psmbench.workflows.datasets import describe_dataset, fetch_dataset, list_datasets, simulate_dataset
    from psmbench.workflows.denovo import denovo as sequence_spectra
    from psmbench.workflows.denovo import train_denovo
    from psmbench.workflows.diff import diff as diff_methods
    from psmbench.workflows.features import features as generate_features
    from psmbench.workflows.genome import write_genome as simulate_genome
    from psmbench.workflows.infer import infer as infer_proteins
    from psmbench.workflows.ions import fragment_ions
    from psmbench.workflows.log import log as log_results
    from psmbench.workflows.methods import list_methods
    from psmbench.workflows.plot import plot as plot_spectrum
    from psmbench.workflows.report import report as write_report
    from psmbench.workflows.rescore import rescore as rescore_psms
    from psmbench.workflows.run import run as run_suite
    from psmbench.workflows.search import search as search_spectra

_HOMES = {
    "run_suite": "workflows.run:run",
    "write_report": "workflows.report:report",
    "check_results": "workflows.check:check",
    "diff_methods": "workflows.diff:diff",
    "log_results": "workflows.log:log",
    "list_methods": "workflows.methods:list_methods",
    "list_datasets": "workflows.datasets:list_datasets",
    "describe_dataset": "workflows.datasets:describe_dataset",
    "fetch_dataset": "workflows.datasets:fetch_dataset",
    "simulate_dataset": "workflows.datasets:simulate_dataset",
    "simulate_genome": "workflows.genome:write_genome",
    "search_spectra": "workflows.search:search",
    "generate_features": "workflows.features:features",
    "rescore_psms": "workflows.rescore:rescore",
    "infer_proteins": "workflows.infer:infer",
    "write_entrapment": "workflows.audit:entrap",
    "audit_results": "workflows.audit:audit",
    "sequence_spectra": "workflows.denovo:denovo",
    "train_denovo": "workflows.denovo:train_denovo",
    "plot_spectrum": "workflows.plot:plot",
    "accepted": "confidence.assign:accepted",
    "read_psms": "formats.psms:read_psms",
    "PsmTable": "tables.psms:PsmTable",
    "Results": "harness.results.folder:Results",
    "Ranker": "rankers.core.base:Ranker",
    "Model": "rankers.core.base:Model",
    "Candidates": "rankers.core.candidates:Candidates",
    "fragment_ions": "workflows.ions:fragment_ions",
    "Ions": "spectrum_features.ions.batch:Ions",
    "xcorr": "spectrum_features.ions.xcorr:xcorr",
    "peak_heights": "spectrum_features.ions.xcorr:peak_heights",
    "ION_TYPES": "tables.psms:ION_TYPES",
    "FeatureGenerator": "harness.plugins.generators.base:FeatureGenerator",
    "SearchScore": "search.scores.base:SearchScore",
    "Match": "search.scores.base:Match",
    "ProteinMethod": "proteins.base:ProteinMethod",
    "Evidence": "proteins.base:Evidence",
    "InputError": "support.errors:InputError",
    "TooLittleData": "support.errors:TooLittleData",
    "Unavailable": "support.errors:Unavailable",
}
__all__ = [
    "ION_TYPES", "Candidates", "Evidence", "FeatureGenerator", "InputError", "Ions", "Match", "Model", "ProteinMethod",
    "PsmTable", "Ranker", "Results", "SearchScore", "TooLittleData", "Unavailable", "__version__", "accepted",
    "audit_results", "check_results", "describe_dataset", "diff_methods", "fetch_dataset", "fragment_ions",
    "generate_features", "infer_proteins", "list_datasets", "list_methods", "log_results", "peak_heights",
    "plot_spectrum", "read_psms", "rescore_psms", "run_suite", "search_spectra", "sequence_spectra", "simulate_dataset",
    "simulate_genome", "train_denovo", "write_entrapment", "write_report", "xcorr",
]  # fmt: skip

if not TYPE_CHECKING:  # or else a misspelt name would pass a type check

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'psmbench' has no attribute '{name}'")
        module, attribute = _HOMES[name].split(":")
        return getattr(import_module(f"psmbench.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
