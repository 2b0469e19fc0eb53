"""Proteins that a suite names beside its datasets, such as a foreign species or contaminants."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from psmbench.datasets.catalogue import catalogue, load_manifest
from psmbench.datasets.dataset import Dataset
from psmbench.datasets.knowledge import read_design
from psmbench.datasets.manifest import DesignEntry, Manifest
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import NO_TAG
from psmbench.tables.proteome import Proteome


def proteins_named(name: str, folder: Path) -> Manifest:
    """A manifest of proteins alone, from a FASTA file, or from the name or manifest of a dataset."""
    is_manifest = name.lower().endswith(".toml")
    if not is_manifest and (folder / name).is_file():
        return Manifest.parse({"name": "proteins", "fasta": name, "folder": folder})
    if not is_manifest and name not in catalogue():
        raise InputError(f"'{name}' is neither a FASTA file nor a dataset")
    whole = load_manifest(name, relative_to=folder)
    if not whole.fasta or whole.simulation:
        raise InputError(f"dataset '{whole.name}' has no FASTA of its own to take proteins from")
    design = DesignEntry(entrapment=whole.design.entrapment)
    return whole.model_copy(update={"spectra": (), "psms": (), "accepted": {}, "design": design, "repeat_to": None})


def read_proteins(datasets: Sequence[Dataset], *, foreign: bool = False) -> Proteome:
    """Their targets. As `foreign` proteins, a dataset that has entrapment proteins gives only those."""
    parts = []
    for dataset in datasets:
        targets = dataset.read_proteome().targets()
        if foreign and (entrapment := read_design(dataset).entrapment):
            targets = targets.take(np.flatnonzero([name in entrapment for name in targets.accessions]))
        parts.append(targets)
    return joined(parts)


def joined(parts: Sequence[Proteome]) -> Proteome:
    """Target proteins as one database. A protein that has the name of another but not its sequence gets a number."""
    proteins: dict[str, str] = {}
    for part in parts:
        for name, sequence in zip(part.accessions, part.sequences, strict=True):
            unique, number = name, 1
            while proteins.setdefault(unique, sequence) != sequence:
                number += 1
                unique = f"{name}_{number}"
    return Proteome(tuple(proteins), tuple(proteins.values()), NO_TAG)
