"""A dataset's design and truth. They are read apart from its spectra, so that no method is ever handed them."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from psmbench.datasets.annotations import read_known_peptides
from psmbench.datasets.dataset import Dataset
from psmbench.datasets.manifest import AbundanceTable, ProteinChoice
from psmbench.formats.delimited import read_table
from psmbench.formats.fasta import read_fasta
from psmbench.formats.text.files import read_text
from psmbench.support.errors import InputError, unknown_name
from psmbench.tables.design import Design, ProteinSet, RunDesign, Truth


def read_design(dataset: Dataset) -> Design:
    entry = dataset.manifest.design
    if dataset.spectra and not dataset.psms:  # a PSM file may name its own runs
        runs = list(dict.fromkeys(dataset.runs))
        for name in entry.runs:
            if name not in runs:
                raise InputError(f"dataset '{dataset.name}', design.runs: {unknown_name('run', name, runs)}")
    entrapment = _proteins(dataset, entry.entrapment)
    if entrapment and dataset.fasta and not dataset.simulated:
        _check_entrapment_is_target(dataset, entrapment)
    design = Design(
        runs={
            name: RunDesign(**run.model_dump(exclude={"present"}), present=_proteins(dataset, run.present))
            for name, run in entry.runs.items()
        },
        spiked=_proteins(dataset, entry.spiked),
        entrapment=entrapment,
        entrapment_ratio=(entry.entrapment_ratio or _size_ratio(dataset, entrapment)) if entrapment else None,
        present=_proteins(dataset, entry.present),
        abundances=_abundances(dataset, entry.abundances) if entry.abundances else {},
        accurate_precursors=entry.accurate_precursors,
    )
    if dataset.fasta and not dataset.simulated:
        _check_accessions(dataset, design)
    return design


def _check_entrapment_is_target(dataset: Dataset, entrapment: ProteinSet) -> None:
    """Entrapment proteins named like `random_P1` pass for decoys, and the audit would then find no error."""
    proteome = dataset.read_proteome()
    named = [row for row, accession in enumerate(proteome.accessions) if accession in entrapment]
    if named and proteome.is_decoy[named].all():
        raise InputError(
            f"dataset '{dataset.name}': the proteins of design.entrapment, such as '{proteome.accessions[named[0]]}', "
            'are read as decoys; set decoy_tag to the real tag, or to "none"'
        )


def _check_accessions(dataset: Dataset, design: Design) -> None:
    """Refuse a set that misses the FASTA altogether, as `P02769` misses `sp|P02769|ALBU_BOVIN`: it would count zero."""
    named: dict[str, ProteinSet | Mapping[str, float]] = {"spiked": design.spiked, "present": design.present}
    named["abundances"] = design.abundances
    named |= {f"runs.{name}.present": run.present for name, run in design.runs.items()}
    accessions = dataset.read_proteome().accessions if any(named.values()) else ()
    for key, proteins in named.items():
        if proteins and not any(accession in proteins for accession in accessions):
            raise InputError(
                f"dataset '{dataset.name}': design.{key} names none of the FASTA's proteins, "
                f"whose accessions are written like '{accessions[0]}'"
            )


def read_truth(dataset: Dataset) -> Truth | None:
    """The peptides behind each spectrum, for a simulation or for annotated spectra; otherwise None."""
    entry = dataset.manifest.design
    if not entry.truth:
        return None
    frames = [read_known_peptides(path, dataset.spectra) for path in dataset.files(entry.truth)]
    present = _proteins(dataset, entry.present) if dataset.simulated else ProteinSet()
    return Truth(pd.concat(frames, ignore_index=True), present)


def _proteins(dataset: Dataset, choice: ProteinChoice | None) -> ProteinSet:
    if choice is None:
        return ProteinSet()
    listed = [accession for path in dataset.files(choice.files) for accession in _accessions_in(path)]
    return ProteinSet(frozenset((*choice.accessions, *listed)), choice.pattern)


def _accessions_in(path: Path) -> tuple[str, ...]:
    lines = [line for line in map(str.strip, read_text(path).split("\n")) if line and not line.startswith("#")]
    if not lines:
        raise InputError(f"{path} names no proteins")
    if any(line.startswith(">") for line in lines):
        return read_fasta(path).accessions
    return tuple(line.split()[0].strip('"') for line in lines)


def _size_ratio(dataset: Dataset, entrapment: ProteinSet) -> float:
    """Residues of entrapment proteins over those of the other targets."""
    proteome, residues = dataset.read_proteome(), {True: 0, False: 0}
    for accession, sequence, is_decoy in zip(proteome.accessions, proteome.sequences, proteome.is_decoy, strict=True):
        residues[accession in entrapment] += 0 if is_decoy else len(sequence)
    if not all(residues.values()):
        how_many = "all" if residues[True] else "none"
        raise InputError(f"dataset '{dataset.name}': design.entrapment names {how_many} of the FASTA's proteins")
    return residues[True] / residues[False]


def _abundances(dataset: Dataset, table: AbundanceTable) -> dict[str, float]:
    """Cells that hold no positive number, such as "not detected", are unknown abundances."""
    path = dataset.files((table.file,))[0]
    frame = read_table(path, text=(table.protein_column,))
    for column in (table.protein_column, table.value_column):
        if column not in frame:
            raise InputError(f"{path}: {unknown_name('column', column, frame.columns)}")
    values = pd.to_numeric(frame[table.value_column], errors="coerce")
    known = values > 0
    if not known.any():
        raise InputError(f"{path}: column '{table.value_column}' holds no positive numbers")
    return dict(zip(frame[table.protein_column][known].astype(str), values[known].astype(float), strict=True))
