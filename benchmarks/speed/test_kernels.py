"""The two forms of XCorr on one thread, from binned spectra to each one's best six, with 32 ions a peptide."""

import numpy as np
import pytest

from psmbench.search.index.alphabet import Alphabet
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Queries
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.search.xcorr.block_tables import LANES
from psmbench.search.xcorr.blocks import score_in_blocks
from psmbench.search.xcorr.ion_model import IonModel
from psmbench.search.xcorr.pairs import score_in_pairs
from psmbench.support.compute import padded_size
from psmbench.tables.spectra import Spectra, charge_bits

LENGTH, PEAKS, PEPTIDES = 17, 100, 40_000
random = np.random.default_rng(0)


def workload(bin_width, spectra):
    """What both forms are given first, for random spectra of charge 2 and random peptides."""
    settings = SearchSettings(peaks="comet", bin_width=bin_width)
    names, scans = np.full(spectra, "", dtype=object), np.arange(spectra)
    mz = np.sort(random.uniform(100, 1800, (spectra, PEAKS))).ravel()
    headers = names, scans, names, np.full(spectra, 1000.0), np.full(spectra, charge_bits([2]), np.uint64), 0.0 * scans
    peaks = PEAKS * np.arange(spectra + 1), mz, random.random(len(mz), np.float32)
    queries, rows = Queries.of(Spectra(*headers, *peaks), settings), np.arange(PEPTIDES)
    residues = random.integers(1, 21, (PEPTIDES + 20) * LENGTH, dtype=np.uint8)
    index = PeptideIndex(rows, rows * LENGTH, np.full(PEPTIDES, LENGTH, np.uint8), rows < 0, rows, residues, rows, rows)
    return queries, BinnedPeaks.of(queries, settings), IonModel(settings, Alphabet(settings)), 6, index, scans


@pytest.mark.parametrize(("bin_width", "blocks"), [(1.0005, 16), (0.02, 4)])
def test_blocks(per_pair, bin_width, blocks):
    given = workload(bin_width, blocks * LANES)
    first, bins = np.zeros((blocks * LANES, 1), dtype=int), padded_size(int(given[1].span.max()))
    name = f"blocks, bins of {bin_width}, {PEPTIDES:,} candidates a spectrum"
    per_pair(name, lambda: score_in_blocks(*given, first, first + PEPTIDES, bins), len(first) * PEPTIDES)


def test_pairs(per_pair):
    given, first = workload(0.02, 64), 500 * np.arange(64)[:, None]
    name = "pairs, bins of 0.02, 500 candidates a spectrum"
    per_pair(name, lambda: score_in_pairs(*given, first, first + 500, None), 500 * len(first))
