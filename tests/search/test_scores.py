from math import factorial, log, log10

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from psmbench.search.engine import search
from psmbench.search.presets import SEARCH_PRESETS
from psmbench.search.scores.base import Match, SearchScore
from psmbench.search.scores.binomial import Binomial
from psmbench.search.scores.hyperscore import Hyperscore
from psmbench.search.scores.poisson import Poisson
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from tests.helpers import naive_search as naive

PEPTIDE = "AGFDHWK"
IONS = [mz for _, _, mz in naive.ions(PEPTIDE, 1)]  # six b, then six y
PROTEOME = naive.random_proteome(0, proteins=40)


def match_with(mz, **settings):
    mz = np.sort(mz)
    masses = np.array([[*naive.residue_masses(PEPTIDE), 0.0]])
    return Match(mz, np.full(len(mz), 7.0), 2, 2000.0, masses, 1, SearchSettings(**settings))


# Two b and three y ions, between two noise peaks that put all twelve ions in range.
MATCH = match_with([50.0, IONS[1], IONS[3] + 0.3, IONS[6], IONS[8] - 0.4, IONS[10], IONS[4] + 0.7, 950.0])
CHANCE = 8 * 1.0 / 901  # peaks x window width / range


def test_each_score_by_hand():
    assert Hyperscore().score(MATCH) == pytest.approx([log(500 * factorial(2) * factorial(3))])
    assert Binomial(depths=(10,)).score(MATCH) == pytest.approx([-10 * log10(stats.binom.sf(4, 12, CHANCE))])
    assert Poisson().score(MATCH) == pytest.approx([-log10(stats.poisson.sf(4, 12 * CHANCE))])


def test_a_ions_count_only_when_asked_for():
    a_ions = np.array(IONS[:6]) - naive.LOSSES["co"]
    assert Hyperscore().score(match_with(a_ions, fragment_tolerance="20ppm")) == [0]
    assert Hyperscore().score(match_with(a_ions, fragment_tolerance="20ppm", ions="aby")) == pytest.approx(
        [log(600 * 720)]
    )


@pytest.fixture(scope="module")
def known():
    peptides = naive.indexed_peptides(PROTEOME, SearchSettings(max_length=13, decoys="none"))
    truth = peptides.sample(30, random_state=1)["peptide"].tolist()
    return truth, naive.spectra_of(truth, [2] * 30, 1)


@pytest.mark.parametrize("score", ["poisson", "binomial", "hyperscore"])
def test_scores_find_the_true_peptides_however_the_index_is_sliced(known, score):
    truth, spectra = known
    settings = SearchSettings(max_length=13, score=score, precursor_tolerance="30Da")
    found = search(spectra, PROTEOME, settings).frame
    assert (found[found["rank"] == 1]["peptide"].to_numpy() == truth).mean() > 0.9
    assert (found.groupby("scan")["search_score"].diff().dropna() <= 0).all()
    pd.testing.assert_frame_equal(search(spectra, PROTEOME, settings, index_memory_mb=0.02).frame, found)


def test_average_masses_and_charge_scaling_move_the_window(known):
    truth, spectra = known
    settings = SearchSettings.parse({"preset": "lin-omssa-4", "max_length": 13, "top": 50})
    found = search(spectra, PROTEOME, settings).frame
    assert 1.5 < found["abs_delta_mass"].max() <= 3
    right = found[found["peptide"] == np.array(truth)[found["scan"] - 1]]
    plain = right[~right["peptide"].str.contains("[", regex=False)]
    average = [naive.pyteomics_mass.calculate_mass(sequence=text, average=True) for text in plain["sequence"]]
    np.testing.assert_allclose(plain["calc_mass"], average, atol=0.01)
    assert all(SearchSettings.parse({"preset": name}).missed_cleavages == 1 for name in SEARCH_PRESETS)


def test_a_score_that_returns_nonsense_is_named(known):
    class Broken(SearchScore):
        def score(self, match):
            return np.full(len(match.residue_masses), np.nan)

    with pytest.raises(InputError, match="one finite number"):
        search(known[1], PROTEOME, SearchSettings(max_length=13), score=Broken())
