"""Benchmarks for identifying peptides and proteins from tandem mass spectra.

The names here are the public API, described in docs/api.md: one function for each command, the tables that they
return, and the base classes of methods. Each is imported on first use, so `import psmbench` itself is instant.
"""

from importlib import import_module
from typing import Any

from psmbench.support.version import VERSION as __version__

_HOMES = {
    "run_suite": "workflows.run:run",
    "write_report": "workflows.report:report",
    "check_results": "workflows.check:check",
    "log_results": "workflows.log:log",
    "list_methods": "workflows.methods:list_methods",
    "list_datasets": "workflows.datasets:list_datasets",
    "describe_dataset": "workflows.datasets:describe_dataset",
    "fetch_dataset": "workflows.datasets:fetch_dataset",
    "simulate_dataset": "workflows.datasets:simulate_dataset",
    "simulate_genome": "workflows.genome:write_genome",
    "search_spectra": "workflows.search:search",
    "rescore_psms": "workflows.rescore:rescore",
    "infer_proteins": "workflows.infer:infer",
    "sequence_spectra": "workflows.denovo:denovo",
    "train_denovo": "workflows.denovo:train_denovo",
    "plot_spectrum": "workflows.plot:plot",
    "accepted": "confidence.assign:accepted",
    "read_psms": "formats.psms:read_psms",
    "PsmTable": "tables.psms:PsmTable",
    "Results": "harness.results:Results",
    "Ranker": "rankers.base:Ranker",
    "Model": "rankers.base:Model",
    "Candidates": "rankers.candidates:Candidates",
    "SearchScore": "search.scores.base:SearchScore",
    "Match": "search.scores.base:Match",
    "ProteinMethod": "proteins.base:ProteinMethod",
    "Evidence": "proteins.base:Evidence",
    "InputError": "support.errors:InputError",
    "TooLittleData": "support.errors:TooLittleData",
    "Unavailable": "support.errors:Unavailable",
}
__all__ = ["__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'psmbench' has no attribute '{name}'")
    module, attribute = _HOMES[name].split(":")
    return getattr(import_module(f"psmbench.{module}"), attribute)


def __dir__() -> list[str]:
    return __all__
