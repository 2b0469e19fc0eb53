"""List, describe, fetch and simulate datasets."""

import logging
import os
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from psmbench.datasets.catalogue import catalogue, load_manifest
from psmbench.datasets.dataset import Dataset, open_dataset, open_files
from psmbench.datasets.knowledge import read_design, read_truth
from psmbench.datasets.locate import find_all, missing_files, why_unavailable
from psmbench.datasets.manifest import Manifest
from psmbench.datasets.simulated import MANIFEST_NAME, write_simulation
from psmbench.formats.fasta import read_fasta
from psmbench.support.errors import InputError
from psmbench.support.files import shipped_folder

logger = logging.getLogger(__name__)


def list_datasets() -> pd.DataFrame:
    """List the catalogue of datasets.

    Returns:
        A table of `name`, `kind` (real or simulated), `input`, `status`, `has_been_run`, `read_at_q` and
        `description`.

    Example:
        >>> psmbench.list_datasets().set_index("name").loc["sim-quick", "kind"]
        'simulated'
    """
    return pd.DataFrame([_summary(manifest) for manifest in catalogue().values()])


def describe_dataset(name: str | Path) -> dict[str, str]:
    """Say what a dataset is, how it is searched and where its files are. Files that are here are checked too.

    Args:
        name: A name in the catalogue, or the path of a manifest.

    Returns:
        Its facts as text, by topic.

    Example:
        >>> psmbench.describe_dataset("yeast-pin")["input"]
        'PSMs'
    """
    manifest = load_manifest(name)
    facts = {key: str(value) for key, value in _summary(manifest).items()}
    facts |= {"organism": manifest.organism, "instrument": manifest.instrument, "credit": manifest.credit}
    facts["licences"] = (
        "" if manifest.from_simulator else ", ".join(sorted({pin.licence for pin in manifest.files.values()}))
    )
    facts["search"] = _settings_text(manifest.search.model_dump(mode="json", exclude_unset=True)) or "the defaults"
    if manifest.simulation:
        facts["simulation"] = _settings_text(manifest.simulation.model_dump(exclude_unset=True, exclude={"runs"}))
        facts["runs"] = ", ".join(run.name for run in manifest.simulation.injections)
    if unpublished := [path for path, pin in manifest.files.items() if not pin.is_published]:
        facts["no checksum"] = f"{', '.join(unpublished)}: the first download is trusted, and its hash recorded"
    places = find_all(manifest)
    facts["files"] = "\n".join(str(place or f"{path} (missing)") for path, place in places.items())
    if reason := why_unavailable(manifest):
        facts["to get it"] = reason
    else:
        facts |= _design_facts(open_files(manifest))
    return {key: value for key, value in facts.items() if value}


def fetch_dataset(name: str | Path, *, into: str | Path | None = None) -> Dataset:
    """Download what a dataset lacks and open it. A simulated one is simulated.

    Args:
        name: A name in the catalogue, or the path of a manifest.
        into: A folder for the files, which `PSMBENCH_DATA` can then name. By default they go to the cache.

    Returns:
        The dataset, with the paths of its `spectra`, `fasta` and `psms`, and its `search` settings.

    Example:
        >>> [path.name for path in psmbench.fetch_dataset("dataset.toml").spectra]
        ['run.mgf']
    """
    manifest = load_manifest(name)
    if into is not None and not manifest.files:
        raise InputError(
            f"dataset '{manifest.name}' has nothing to download; `datasets simulate` writes a simulated one"
        )
    fetch_missing([manifest], None if into is None else Path(into))
    if into is not None and all(map(manifest.pinned, manifest.paths)):
        manifest = manifest.model_copy(update={"folder": Path(into).absolute()})
    return open_dataset(manifest)


def fetch_missing(manifests: Collection[Manifest], into: Path | None = None) -> None:
    """Say how much there is to download, and download it."""
    from psmbench.datasets.download import download_missing, download_size

    if size := download_size(manifests):
        logger.info("downloading %s", size)
    for manifest in manifests:
        download_missing(manifest, into)


def simulate_dataset(
    name: str | Path,
    output: str | Path,
    *,
    seed: int = 0,
    spectra: int | None = None,
    fasta: str | Path | None = None,
) -> Path:
    """Write a simulated dataset: spectra, a FASTA, the truth and a manifest.

    Args:
        name: A simulated dataset in the catalogue, or the path of a manifest that has a `[simulation]`.
        output: A new or empty folder.
        seed: Another seed gives another proteome and sample.
        spectra: The number of spectra in each run, in place of the dataset's.
        fasta: Proteins to use in place of generated ones.

    Returns:
        The path of the new manifest, which can stand wherever a dataset's name does.

    Example:
        >>> psmbench.simulate_dataset("sim-quick", "small", spectra=50).as_posix()
        'small/dataset.toml'
    """
    manifest, folder = load_manifest(name), Path(output)
    if manifest.simulation is None:
        raise InputError(f"dataset '{manifest.name}' has no [simulation]; try one whose name starts with sim-")
    if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not an empty folder")
    if spectra is not None:
        manifest = manifest.model_copy(update={"simulation": manifest.simulation.replace(spectra=spectra)})
    if seed or spectra is not None or fasta:  # it is no longer the set that everyone knows by that name
        changes = {"name": f"{manifest.name[:90]}-custom", "description": f"A variant of {manifest.name}"}
        manifest = manifest.model_copy(update=changes)
    fastas = (fasta,) if fasta else open_files(manifest).fasta
    write_simulation(manifest, read_fasta(fastas) if fastas else None, folder, seed)
    return folder / MANIFEST_NAME


def _summary(manifest: Manifest) -> dict[str, str | float]:
    missing = missing_files(manifest)
    can_fetch = all(path in manifest.files and manifest.files[path].url for path in missing)
    status = "ready" if not missing else "to fetch" if can_fetch else "get by hand"
    inputs = {"results": manifest.ranked, "PSMs": manifest.psms, "peptides": manifest.has_only_lists}
    inputs["proteins"] = manifest.has_only_proteins
    is_ours = manifest.folder == shipped_folder("datasets").absolute()  # of a user's data, nothing is known
    has_run = "no" if manifest.not_yet_run else "yes" if is_ours and not manifest.simulated else ""
    return {
        "name": manifest.name,
        "kind": "simulated" if manifest.simulated else "real",
        "input": next((kind for kind, holds in inputs.items() if holds), "spectra"),
        "status": status + (", not yet run" if manifest.not_yet_run else ""),
        "has_been_run": has_run,
        "read_at_q": manifest.read_at_q,
        "description": manifest.description,
    }


def _settings_text(values: dict[str, object]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())


def _design_facts(dataset: Dataset) -> dict[str, str]:
    design, truth = read_design(dataset), read_truth(dataset)
    runs = design.runs.values()
    known = {
        "replicates": design.replicate_groups,
        "spiked proteins": design.spiked,
        "gel slices": any(run.slice_kda for run in runs),
        f"entrapment proteins ({design.entrapment_ratio or 0:.3g} to 1)": design.entrapment,
        "present proteins": design.present or any(run.present for run in runs),
        f"{len(design.abundances):,} abundances": design.abundances,
        "accurate precursors": design.accurate_precursors,
        "each spectrum's peptide": truth,
    }
    return {"known": ", ".join(fact for fact, value in known.items() if value)}
