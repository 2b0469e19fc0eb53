"""Have the installed psmbench write what its release promises to keep: `python tests/releases/freeze.py FOLDER`.

FOLDER gets `surface.json`, which lists the commands, flags, names and arguments, and `stored.tar.xz`, which holds one
example of each stored format, made from simulated data. Run it once for each release, and never edit its output.
"""

import contextlib
import dataclasses
import inspect
import json
import re
import sys
import tarfile
import tempfile
from importlib import import_module
from pathlib import Path

import typer

import psmbench
from psmbench.cli.main import app

# What the manual tells users to import, beside the names of `psmbench` itself.
DOCUMENTED = {
    "datasets.simulator.experiment": "simulate",
    "datasets.simulator.settings": "SimulationSettings",
    "evaluation.audit": "estimate_errors judge tally_errors",
    "evaluation.errors": "Witness",
    "formats.delimited": "read_table write_tsv",
    "formats.fasta": "read_fasta read_nucleotide_fasta write_fasta",
    "formats.psms": "read_psms write_psms",
    "formats.spectra": "read_spectra iter_spectra read_annotations write_mgf",
    "formats.toml": "read_toml",
    "harness.evaluate": "evaluate_results",
    "rankers.mixture": "predicted_sensitivity_and_error",
    "rankers.spectrum_families": "SpectrumFamilies",
    "tables.design": "ProteinSet",
    "testing.contract": "check_ranker check_search_score check_protein_method",
    "testing.gate": "assert_no_regression",
}
SETTINGS = {  # the keywords that these functions pass on
    "search_spectra": "psmbench.search.settings:SearchSettings",
    "sequence_spectra": "psmbench.denovo.settings:DenovoSettings",
    "simulate_genome": "psmbench.datasets.simulator.genome:GenomeSettings",
}
RECIPE = """\
read_at_q = 0.05

[simulation]
spectra = 90
proteins = 40
instrument = "hybrid"
signal = 3
noise = 0.1
foreign_share = 0.25
abundance_spread = 0.3
runs = [{ name = "run", repeats = 2, replicate_group = "both" }]

[search]
missed_cleavages = 1
top = 2
"""
SUITE = """\
format_version = 1
title = "A frozen suite"
seeds = [0]
datasets = [{ name = "data/dataset.toml", label = "tiny" }]
methods = ["xcorr", { name = "percolator", params = { folds = 2 } }]
proteins = [{ name = "picked", ranker = "xcorr" }]

[evaluation]
baseline = "xcorr"
"""


def plain(value):
    """A default as text that is the same in every process and wherever its class is kept."""
    if callable(value):
        return "a function"
    if isinstance(value, set | frozenset):
        return repr(sorted(value))
    return re.sub(r"^\w*Path\((.*)\)$", r"\1", repr(value))


def arguments_of(function):
    return [
        [item.name, item.kind.name, None if item.default is item.empty else plain(item.default)]
        for item in inspect.signature(function).parameters.values()
    ]


def members_of(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("psmbench")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return {name for name in names if not name.startswith(("_", "model_"))}


def described(found):
    """A function's arguments and its result's members; or a class's arguments, defaults and public members."""
    if not callable(found):
        return {}
    if not inspect.isclass(found):
        result = inspect.signature(found).return_annotation
        is_ours = inspect.isclass(result) and result.__module__.startswith("psmbench")
        return {"arguments": arguments_of(found), "returns": sorted(members_of(result)) if is_ours else []}
    members = {name: getattr(found, name, None) for name in sorted(members_of(found))}
    about = {
        "bases": [base.__name__ for base in found.__mro__[1:] if base.__module__ == "builtins"],
        "members": {name: described(member) if inspect.isroutine(member) else {} for name, member in members.items()},
    }
    if hasattr(found, "model_fields"):
        return about | {"defaults": defaults_of(found)}
    return about | ({"arguments": arguments_of(found)} if dataclasses.is_dataclass(found) else {})


def defaults_of(settings):
    return {
        name: None if field.is_required() else plain(field.get_default(call_default_factory=True))
        for name, field in settings.model_fields.items()
    }


def commands_of(command, path="psmbench"):
    """Each command's arguments, in order, and its flags."""
    found = {path: {"arguments": [], "flags": {}}}
    for item in command.params:
        about = {"required": item.required, "many": item.multiple or item.nargs == -1, "default": plain(item.default)}
        if item.param_type_name == "argument":
            found[path]["arguments"].append(about)
        else:
            found[path]["flags"] |= dict.fromkeys([*item.opts, *item.secondary_opts], about | {"switch": item.is_flag})
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands_of(inner, f"{path} {name}")
    return found


def object_at(address):
    module, name = address.split(":")
    return getattr(import_module(module), name)


def surface():
    addresses = [f"psmbench:{name}" for name in psmbench.__all__]
    addresses += [f"psmbench.{module}:{name}" for module, names in DOCUMENTED.items() for name in names.split()]
    return {
        "commands": commands_of(typer.main.get_command(app)),
        "names": {address: described(object_at(address)) for address in addresses},
        "settings": {name: defaults_of(object_at(address)) for name, address in SETTINGS.items()},
        "methods": {
            f"{row.kind}: {row.name}": {key: plain(value) for key, value in row.parameters.items()}
            for row in psmbench.list_methods().itertuples()
        },
        "datasets": sorted(psmbench.list_datasets()["name"]),
    }


def write_stored_formats():
    """Into the working folder. `expected.json` holds what this release reads back from them."""
    Path("recipe.toml").write_text(RECIPE)
    Path("suite.toml").write_text(SUITE)
    psmbench.simulate_dataset("recipe.toml", "data")
    spectra, fasta = ["data/run1.mgf", "data/run2.mgf"], "data/proteins.fasta"
    for name in ("search.parquet", "search.tsv"):
        table = psmbench.search_spectra(spectra, fasta, name, missed_cleavages=1, top=2)
    psmbench.rescore_psms("search.parquet", "rescored", method="xcorr")
    psmbench.rescore_psms("search.parquet", "adaptive", method="adaptive", spectra=spectra, params={"folds": 2})
    psmbench.infer_proteins("rescored", "inferred", fasta=fasta)
    psmbench.train_denovo(spectra, "denovo.json", peptides="data/truth/spectra.tsv")
    sequences = psmbench.sequence_spectra("data/run1.mgf", top=1, model="denovo.json", paths=50)

    suite = object_at("psmbench.workflows.run:load_suite")("suite.toml")
    # With a relative folder, the results name no path of the machine that made them.
    psmbench.run_suite(suite.replace(folder=Path()), "results", mlflow=False)
    psmbench.check_results("results", "baseline.toml", update=True)
    expected = {
        "search": {"rows": len(table), "columns": list(table.frame), "settings": table.search},
        "sequences": dict(zip(map(str, sequences["scan"]), sequences["sequence"], strict=True)),
    }
    Path("expected.json").write_text(json.dumps(expected, indent=1))


def anonymous(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    folder.mkdir(parents=True)
    sections = (
        f"{json.dumps(name)}: {{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n}"
        if isinstance(part, dict)
        else f"{json.dumps(name)}: {json.dumps(part)}"
        for name, part in surface().items()
    )
    (folder / "surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        write_stored_formats()
        with tarfile.open(folder / "stored.tar.xz", "w:xz", preset=9) as archive:
            archive.add(".", filter=anonymous)
