"""A simulation on disk: ordinary spectra files and a FASTA, the truth in a folder apart, and a manifest of them."""

import shutil
import uuid
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from psmbench.datasets.manifest import FORMAT_VERSION, Manifest
from psmbench.datasets.simulator.experiment import Experiment
from psmbench.formats.delimited import write_tsv
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import write_mgf
from psmbench.formats.toml import as_toml
from psmbench.support.errors import InputError
from psmbench.support.files import write_text
from psmbench.support.hashing import digest, file_digest
from psmbench.support.progress import progress
from psmbench.tables.design import Design
from psmbench.tables.proteome import Proteome

MANIFEST_NAME = "dataset.toml"
SHARED_FIELDS = ("name", "description", "organism", "instrument", "credit", "read_at_q", "search", "waive")
_FASTA, _TRUTH = "proteins.fasta", "truth/spectra.tsv"


@cache
def simulator_digest() -> str:
    """Changes with the code that decides what a simulation writes."""
    here = Path(__file__)
    sources = [here, *here.with_name("simulator").glob("*.py"), *here.parent.with_name("chemistry").glob("*.py")]
    return digest([file_digest(path) for path in sorted(sources)])


def write_simulation(manifest: Manifest, proteome: Proteome | None, folder: Path, seed: int) -> None:
    """Simulate a dataset into a new or empty folder. Its manifest appears only with all of its files."""
    scratch = Path(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        exists = folder.is_dir()  # then it is filled and not replaced, since it may be a shell's working folder
        scratch = (folder if exists else folder.parent) / scratch
        _write_files(manifest, proteome, scratch, seed)
        moves = {path: folder / path.name for path in scratch.iterdir()} if exists else {scratch: folder}
        try:
            for source in sorted(moves, key=lambda path: path.name == MANIFEST_NAME):
                source.replace(moves[source])
        except OSError:
            if not (folder / MANIFEST_NAME).is_file():  # else another process has just simulated the same
                raise
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror or error}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write_files(manifest: Manifest, proteome: Proteome | None, folder: Path, seed: int) -> None:
    if manifest.simulation is None:
        raise InputError(f"dataset '{manifest.name}' has no [simulation]")
    runs, peptides = manifest.simulation.injections, []
    with progress(f"Simulating {manifest.name}", len(runs)) as advance:
        experiment = Experiment(manifest.simulation, proteome, seed=seed)
        for spectra, in_spectra in experiment.runs():
            write_mgf(spectra, folder / f"{spectra.run[0]}.mgf")
            peptides.append(in_spectra)
            advance(1)
    write_fasta(experiment.proteome, folder / _FASTA)
    write_tsv(experiment.truth(peptides).frame, folder / _TRUTH)
    design = _write_design(experiment.design, folder)

    written = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    values = {
        "format_version": FORMAT_VERSION,
        **manifest.model_dump(include=set(SHARED_FIELDS), exclude_unset=True, exclude_none=True),
        "from_simulator": True,
        "spectra": [f"{run.name}.mgf" for run in runs],
        "fasta": _FASTA,
        "design": design,
        "files": {path: {"sha256": file_digest(folder / path)} for path in written},
    }
    write_text(folder / MANIFEST_NAME, f"# Simulated with seed {seed}.\n{as_toml(values)}")


def _write_design(design: Design, folder: Path) -> dict[str, Any]:
    """Write the design's lists of proteins, and return the `[design]` table that names them."""
    table: dict[str, Any] = {"truth": _TRUTH, "accurate_precursors": design.accurate_precursors}
    for name, proteins in {"present": design.present, "spiked": design.spiked, "entrapment": design.entrapment}.items():
        if proteins:
            table[name] = {"files": f"truth/{name}.txt"}
            write_text(folder / table[name]["files"], "\n".join(sorted(proteins.accessions)) + "\n")
    if design.abundances:
        table["abundances"] = {"file": "truth/abundances.tsv"}
        frame = pd.DataFrame(design.abundances.items(), columns=["protein", "abundance"])
        write_tsv(frame, folder / table["abundances"]["file"])
    table["runs"] = {
        name: {key: value for key, value in vars(run).items() if key != "present" and value is not None}
        for name, run in design.runs.items()
    }
    return table
