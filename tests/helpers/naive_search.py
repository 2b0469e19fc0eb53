"""A slow, plain twin of the search: strings, loops and dense arrays, sharing no code with it."""

import math
import re
from itertools import combinations, pairwise

import numpy as np
from pyteomics import mass as pyteomics_mass

from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import Spectra, charge_bits

PROTON = 1.00727646688
MASS = dict(pyteomics_mass.std_aa_mass)
WATER = pyteomics_mass.calculate_mass(formula="H2O")
LOSSES = {"nh3": 17.026549, "h2o": WATER, "co": 27.994915}


def digest(sequence, enzyme, termini, missed, shortest, longest, clip_methionine=False):
    """Every substring that the rules allow."""
    peptides = set()
    for piece in sequence.split("*"):
        cut = [True, *(enzyme.cuts(a, b) for a, b in pairwise(piece)), True]
        for start in range(len(piece)):
            starts_well = cut[start] or (clip_methionine and start == 1 and piece[0] == "M")
            for end in range(start + shortest, min(start + longest, len(piece)) + 1):
                unlimited = termini == 0 or not enzyme.is_specific
                if unlimited or (starts_well + cut[end] >= termini and sum(cut[start + 1 : end]) <= missed):
                    peptides.add(piece[start:end])
    return {peptide for peptide in peptides if not re.search("[XBZJ]", peptide)}


def oxidised_forms(sequence, most):
    sites = [position for position, residue in enumerate(sequence) if residue == "M"]
    return {
        "".join(residue + "[+15.9949]" * (position in chosen) for position, residue in enumerate(sequence))
        for count in range(most + 1)
        for chosen in combinations(sites, count)
    }


def residue_masses(peptide):
    n_term, body, c_term = re.fullmatch(r"(?:\[(.*?)\]-)?(.*?)(?:-\[([^\]]*)\])?", peptide).groups()
    masses = [MASS[residue] + float(shift or 0) for residue, shift in re.findall(r"([A-Z])(?:\[(.*?)\])?", body)]
    masses[0] += float(n_term or 0)
    masses[-1] += float(c_term or 0)
    return masses


def ions(peptide, fragment_charges):
    """(series, charge, m/z) in the order in which ions claim bins, each series along the peptide."""
    masses = residue_masses(peptide)
    for charge in range(1, fragment_charges + 1):
        for bond in range(1, len(masses)):
            yield "b", charge, sum(masses[:bond]) / charge + PROTON
        for bond in range(1, len(masses)):
            yield "y", charge, (sum(masses[bond:]) + WATER) / charge + PROTON


class NaiveSpectrum:
    def __init__(self, mz, intensity, precursor_mz, charge, settings):
        self.settings, self.peaks = settings, settings.peak_model
        self.fragment_charges = max(1, min(charge - 1, self.peaks.max_fragment_charge))
        mh = (precursor_mz - PROTON) * charge + PROTON
        self.size = self.bin(max(mh, mz[-1]) + 300)
        roots = np.zeros(self.size)
        for position, height in zip(mz, intensity, strict=True):
            if position < mh + 50:
                roots[self.bin(position)] = max(roots[self.bin(position)], math.sqrt(height))
        region = np.flatnonzero(roots)[-1] // 10 + 1
        tallest = roots.max()
        if self.peaks.ends_at_precursor:
            reach = float(settings.tolerance.daltons(np.array(mh - PROTON)))
            self.end = math.floor((mh + 5 + reach) / settings.bin_width)
            roots[self.end :] = 0
        else:
            self.end = self.bin(mz[-1] + 76)
        self.sp = 100 * roots / tallest
        self.x = np.where(roots > 0.05 * tallest, roots, 0)
        for start in range(0, self.size, region):
            part = self.x[start : start + region]
            if part.max() > 0:
                part *= 50 / part.max()
        self.y = self.x - (np.convolve(self.x, np.ones(151), mode="same") - self.x) / 150

    def bin(self, mz):
        return math.floor(mz / self.settings.bin_width + 1 - self.settings.bin_offset)

    def subspectra(self, peptide):
        """The bins of each ion type's unit peaks."""
        peaks = {name: [] for name in ("b", "y", "b_nh3", "b_h2o", "y_nh3", "y_h2o", "flank", "b_co")}
        claimed = set()
        listed = sorted(ions(peptide, self.fragment_charges), key=lambda ion: not getattr(self.peaks, ion[0]))
        for series, charge, mz in listed:
            where = self.bin(mz)
            if where in claimed or where >= self.end:
                continue
            claimed.add(where)
            peaks[series].append(where)
            if getattr(self.peaks, series):
                peaks["flank"] += [where - 1, where + 1]
            for loss, lost in LOSSES.items():
                if charge == 1 and f"{series}_{loss}" in peaks:
                    peaks[f"{series}_{loss}"].append(where - self.bin(lost))
        return peaks

    def terms(self, peptide):
        return {name: 0.005 * self.y[bins].sum() for name, bins in self.subspectra(peptide).items()}

    def xcorr(self, peptide):
        return sum(getattr(self.peaks, name) / 50 * term for name, term in self.terms(peptide).items())

    def xcorr_by_shifting(self, peptide):
        """Equation 1 of Spivak et al. (2012): the correlation less its mean over 150 shifts."""
        theory = np.zeros(self.size)
        for name, bins in self.subspectra(peptide).items():
            np.add.at(theory, bins, getattr(self.peaks, name))
        padded = np.pad(self.x, 75)
        correlations = [theory @ padded[shift : shift + self.size] for shift in range(151)]
        return (correlations[75] - (sum(correlations) - correlations[75]) / 150) / 1e4

    def sp_score(self, peptide):
        total = matched = in_runs = tried = 0
        previous = None
        for series, charge, mz in ions(peptide, self.fragment_charges):
            height = self.sp[self.bin(mz)]
            total, matched, tried = total + height, matched + (height > 0), tried + 1
            in_runs += height > 0 and previous == (series, charge)
            previous = (series, charge) if height > 0 else None
        return total * matched * (1 + 0.075 * in_runs) / tried, matched / tried


def random_proteome(seed, proteins=12, length=150, residues="ACDEFGHIKLMNPQRSTVWYKR"):
    random = np.random.default_rng(seed)
    sequences = tuple("M" + "".join(random.choice(list(residues), length)) for _ in range(proteins))
    return Proteome(tuple(f"P{number}" for number in range(proteins)), sequences)


def spectra_of(peptides, charges, seed, *, known_charge=True, precursor_shift=0.0, series="by"):
    """Most of each peptide's b and y ions, in noise."""
    random = np.random.default_rng(seed)
    peaks, precursors = [], []
    for peptide, charge in zip(peptides, charges, strict=True):
        signal = np.array([mz for ion, _, mz in ions(peptide, max(charge - 1, 1)) if ion in series and mz < 1900])
        signal = signal[random.random(len(signal)) < 0.8]
        mz = np.concatenate([signal + random.normal(0, 0.002, len(signal)), random.uniform(100, 1900, 60)])
        intensity = np.concatenate([random.lognormal(6, 1, len(signal)), random.lognormal(3, 2, 60)])
        peaks.append((np.sort(mz), intensity[np.argsort(mz)]))
        precursors.append((sum(residue_masses(peptide)) + WATER + precursor_shift) / charge + PROTON)
    count = len(peaks)
    return Spectra(
        run=np.full(count, "run", dtype=object),
        scan=np.arange(1, count + 1),
        title=np.full(count, "", dtype=object),
        precursor_mz=np.array(precursors),
        charges=np.array([charge_bits([charge] * known_charge) for charge in charges], dtype=np.uint64),
        retention_time=np.full(count, np.nan),
        offsets=np.cumsum([0, *(len(mz) for mz, _ in peaks)]),
        mz=np.concatenate([mz for mz, _ in peaks]),
        intensity=np.concatenate([intensity for _, intensity in peaks]).astype(np.float32),
    )


def indexed_peptides(proteome, settings, **options):
    """The whole index as a table, through the same code that names the peptides of a search."""
    import pyarrow as pa

    from psmbench.search.index.database import Database
    from psmbench.search.index.peptides import PeptideIndex
    from psmbench.search.peptide_columns import peptide_columns

    database = Database(proteome, settings, **options)
    index = PeptideIndex.concatenate([database.index(piece) for piece in database.plan], database.alphabet.dtype)
    index = index.take(np.argsort(index.key))
    columns = peptide_columns(index, database, settings) | {"mass": index.mass, "is_decoy": index.is_decoy}
    return pa.table(columns).to_pandas()
