"""Peptides laid against their spectra: the peak, if any, of each ion at each cleavage site."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from psmbench.chemistry.proforma import Peptide
from psmbench.spectrum_features.peak_index import PeakIndex
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of
from psmbench.tables.joining import find_spectra
from psmbench.tables.spectra import Spectra

# name: (holds the C-terminus, charge, loss)
IONS = {
    "b": (False, 1, 0.0), "y": (True, 1, 0.0), "b2": (False, 2, 0.0), "y2": (True, 2, 0.0),
    "a": (False, 1, CARBON_MONOXIDE), "b_h2o": (False, 1, WATER), "b_nh3": (False, 1, AMMONIA),
    "y_h2o": (True, 1, WATER), "y_nh3": (True, 1, AMMONIA),
}  # fmt: skip
MAIN_IONS = 4  # the first of `IONS`: b and y at both charges
NO_RESIDUE = 26  # pads rows of letters; A is 0 and Z is 25
LETTERS = NO_RESIDUE + 1
LABEL_MASS = 100.0  # an N-terminal shift above this is a label such as TMT, which changes how a peptide breaks

_TAGS = r"(?:\[[^\]]*\])"
_FORM = re.compile(rf"(?:^{_TAGS}+-)?[A-Z]{_TAGS}*(?:-{_TAGS}+$)?")  # a residue with all its modifications


def letters_of(sequence: str) -> np.ndarray:
    """Residues as numbers, with I read as L."""
    return np.frombuffer(sequence.replace("I", "L").encode("ascii"), dtype=np.uint8) - np.uint8(ord("A"))


def letter_mask(residues: str) -> np.ndarray:
    """By letter number, whether it is one of `residues`."""
    return np.isin(np.arange(LETTERS), letters_of(residues))


def spells(rows: np.ndarray, letters: np.ndarray) -> np.ndarray:
    """Whether each padded row of letters is the sequence `letters`, which may be padded too."""
    letters = letters[letters != NO_RESIDUE]
    if len(letters) > rows.shape[1]:
        return np.zeros(len(rows), dtype=bool)
    return (rows == np.pad(letters, (0, rows.shape[1] - len(letters)), constant_values=NO_RESIDUE)).all(axis=1)


def spectrum_rows(psms: pd.DataFrame, spectra: Spectra) -> np.ndarray:
    """Where each PSM's spectrum is. Refuses spectra that lack some."""
    rows = find_spectra(psms, spectra)
    if (rows < 0).any():
        run, scan = min(zip(psms["run"][rows < 0], psms["scan"][rows < 0], strict=True))
        raise InputError(f"the spectra lack those of {(rows < 0).sum():,} PSMs, such as scan {scan} of run '{run}'")
    return rows


@dataclass(frozen=True, eq=False)
class Peptides:
    """Peptides as padded rows, each with the spectrum and charge that it is meant to explain."""

    masses: np.ndarray  # [rows, longest] modified residue masses, terminal shifts included; 0 pads
    letters: np.ndarray  # [rows, longest]
    labelled: np.ndarray  # [rows] see `LABEL_MASS`
    spectrum: np.ndarray  # [rows] position in the `PeakIndex`
    charge: np.ndarray  # [rows]

    @classmethod
    def parse(cls, texts: Sequence[str], spectrum: np.ndarray, charge: np.ndarray) -> Self:
        """From ProForma. A residue without a mass, such as X, counts as 110 Da."""
        rows = [_FORM.findall(text) for text in texts]
        for text, row in zip(texts, rows, strict=True):
            if not row or "".join(row) != text:
                raise InputError(f"cannot read the peptide '{text}' as ProForma")
        # Millions of residues come in a few dozen modified forms, so each form is parsed once.
        form, distinct = pd.factorize(np.array(list(chain.from_iterable(rows)), dtype=object))
        forms, lengths = [Peptide.parse(text) for text in distinct], np.array(list(map(len, rows)), dtype=np.int64)
        is_residue = np.arange(lengths.max(initial=2)) < lengths[:, None]
        masses, letters = np.zeros(is_residue.shape), np.full(is_residue.shape, NO_RESIDUE, dtype=np.uint8)
        masses[is_residue] = np.nan_to_num([one.residue_masses()[0] for one in forms], nan=110.0)[form]
        letters[is_residue] = letters_of("".join(one.sequence for one in forms))[form]
        is_label = np.array([one.n_shift > LABEL_MASS for one in forms], dtype=bool)
        return cls(masses, letters, is_label[form[offsets_of(lengths)[:-1]]], spectrum, charge)

    def __len__(self) -> int:
        return len(self.spectrum)

    @cached_property
    def length(self) -> np.ndarray:
        return (self.letters != NO_RESIDUE).sum(axis=1)

    @cached_property
    def mass(self) -> np.ndarray:
        return self.masses.sum(axis=1) + WATER

    def take(self, rows: np.ndarray) -> Self:
        """Some rows, no wider than they need to be."""
        width = int(self.length[rows].max(initial=2))
        columns = [getattr(self, field.name) for field in fields(self)]
        return type(self)(*(column[rows, :width] if column.ndim == 2 else column[rows] for column in columns))


@dataclass(frozen=True, eq=False)
class Sites:
    """Cleavage sites, real or supposed, and the peaks that would come from them. Arrays are flat."""

    peaks: PeakIndex
    spectrum: np.ndarray
    charge: np.ndarray
    labelled: np.ndarray
    prefix: np.ndarray  # the mass of the residues before the site
    mass: np.ndarray  # of the whole peptide

    def __len__(self) -> int:
        return len(self.prefix)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.peaks, *(getattr(self, field.name)[rows] for field in fields(self)[1:]))

    def ion_mz(self, ion: str) -> np.ndarray:
        """NaN where the precursor has too few charges for the ion."""
        is_suffix, charge, loss = IONS[ion]
        mz = ((self.mass - self.prefix if is_suffix else self.prefix) - loss) / charge + PROTON
        return mz if charge == 1 else np.where(self.charge >= charge, mz, np.nan)

    @cached_property
    def found(self) -> tuple[np.ndarray, np.ndarray]:
        """`[ions, sites]`: the peak of each ion, and its offset in tolerances."""
        peak, error = zip(*(self.peaks.nearest(self.spectrum, self.ion_mz(ion)) for ion in IONS), strict=True)
        return np.stack(peak), np.stack(error[:MAIN_IONS])


class Matches:
    """Column i of each `[rows, longest - 1]` array is the bond after residue i."""

    def __init__(self, peaks: PeakIndex, peptides: Peptides) -> None:
        self.peaks, self.peptides = peaks, peptides
        self.is_site = peptides.letters[:, 1:] != NO_RESIDUE
        self.site_count = np.maximum(peptides.length - 1, 1)
        row = np.nonzero(self.is_site)[0]
        prefix = np.cumsum(peptides.masses[:, :-1], axis=1)[self.is_site]
        context = (peptides.spectrum[row], peptides.charge[row], peptides.labelled[row])
        self.sites = Sites(peaks, *context, prefix, peptides.mass[row])

    def __len__(self) -> int:
        return len(self.peptides)

    def by_row(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """`[..., sites]` laid out as `[..., rows, longest - 1]`."""
        laid_out = np.full((*values.shape[:-1], *self.is_site.shape), fill, dtype=values.dtype)
        laid_out[..., self.is_site] = values
        return laid_out

    @cached_property
    def is_observable(self) -> np.ndarray:
        """`[main ions, sites]`: whether the ion can exist, and lies in the range that the spectrum covers."""
        lowest, highest = (ends[self.sites.spectrum] for ends in (self.peaks.lowest_mz, self.peaks.highest_mz))
        mz = np.stack([self.sites.ion_mz(ion) for ion in list(IONS)[:MAIN_IONS]])
        # The last peak is no guide to where the scan ended: the heaviest fragments are often the missing ones.
        return (mz > lowest - 1) & (mz < np.maximum(highest + 1, 1500))
