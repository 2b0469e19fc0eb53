"""What is known about an experiment from outside its spectra. Evaluations read it; no method ever does."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from psmbench.tables.psms import merge_isoleucine

TRUTH_COLUMNS = ("run", "scan", "charge", "peptide", "sequence", "proteins", "in_database")


@dataclass(frozen=True)
class ProteinSet:
    """The proteins that are listed, and those in whose accession `pattern` is found. False when it names none."""

    accessions: frozenset[str] = frozenset()
    pattern: str | None = None

    def __bool__(self) -> bool:
        return bool(self.accessions or self.pattern)

    def __contains__(self, accession: str) -> bool:
        return accession in self.accessions or bool(self.pattern and re.search(self.pattern, accession))

    def holds_any(self, proteins: Iterable[str]) -> np.ndarray:
        """For each cell of accessions joined by `;`, whether at least one is in the set."""
        return np.array([any(name in self for name in cell.split(";")) for cell in proteins], dtype=bool)

    def holds_all(self, proteins: Iterable[str]) -> np.ndarray:
        """For each cell of accessions joined by `;`, whether every one is in the set."""
        return np.array([all(name in self for name in cell.split(";")) for cell in proteins], dtype=bool)


@dataclass(frozen=True)
class RunDesign:
    """What sets one run apart from the others."""

    replicate_group: str | None = None
    condition: str | None = None  # such as CID or HCD
    spike_fmol: float | None = None  # of each spiked protein
    slice_kda: tuple[float, float] | None = None  # the mass range at which its gel slice was cut
    present: ProteinSet = ProteinSet()  # only where it differs from the whole dataset's


@dataclass(frozen=True)
class Design:
    """An experiment's layout. Whatever is not known is empty or None, and the evaluations that need it are skipped."""

    runs: Mapping[str, RunDesign] = field(default_factory=dict)  # by the value of the `run` column
    spiked: ProteinSet = ProteinSet()
    entrapment: ProteinSet = ProteinSet()  # in the database, and known to be absent from the sample
    entrapment_ratio: float | None = None  # their size over that of the other targets; set whenever there are any
    present: ProteinSet = ProteinSet()  # known to be in the sample; others may be too
    abundances: Mapping[str, float] = field(default_factory=dict)  # molecules per cell, by accession
    accurate_precursors: bool = False  # measured to a few ppm, so a match's mass error is a check of it

    @property
    def replicate_groups(self) -> dict[str, tuple[str, ...]]:
        """The runs of each group that has two or more."""
        groups: dict[str, tuple[str, ...]] = {}
        for name, run in self.runs.items():
            if run.replicate_group:
                groups[run.replicate_group] = (*groups.get(run.replicate_group, ()), name)
        return {group: names for group, names in groups.items() if len(names) > 1}

    def present_in(self, run: str) -> ProteinSet:
        return self.runs.get(run, RunDesign()).present or self.present


@dataclass(frozen=True, eq=False)
class Truth:
    """The peptides that really made each spectrum.

    `frame` has `TRUTH_COLUMNS` and a row per peptide: none for a spectrum of noise, and two for a chimeric one,
    the selected precursor first. `proteins`, joined by `;`, are all those of the FASTA that hold the sequence, with
    I equal to L, and `in_database` is whether there are any.
    """

    frame: pd.DataFrame
    present: ProteinSet = ProteinSet()  # every database protein in the sample, where that is known

    def is_correct(self, psms: pd.DataFrame) -> np.ndarray:
        """Whether each row's `sequence` is one of those that made its (`run`, `scan`), with I equal to L."""
        return np.asarray(_match_keys(psms).isin(_match_keys(self.frame)))

    def is_in_sample(self, sequences: pd.Series) -> np.ndarray:
        """Whether each sequence made any spectrum, with I equal to L."""
        return merge_isoleucine(sequences).isin(merge_isoleucine(self.frame["sequence"])).to_numpy()


def _match_keys(frame: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([frame["run"], frame["scan"], merge_isoleucine(frame["sequence"].astype(str))])
