from dataclasses import replace

import numpy as np
import pytest

from psmbench.confidence.assign import accepted
from psmbench.rankers.best_feature import XCorrAlone
from psmbench.rankers.core.candidates import candidates_of
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.rankboost import RankBoost
from psmbench.rankers.spectrum_families import PercolatorWithFamilies
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError, Unavailable
from tests.helpers.fragment_spectra import clean_simulation

QUICK = {"folds": 2, "bags": 1, "rounds": 80}


@pytest.fixture(scope="module")
def searched():
    simulation = clean_simulation("hybrid", 700, signal=1, foreign_share=0.4)
    return simulation, search(simulation.spectra, simulation.proteome, SearchSettings(top=3, missed_cleavages=1))


def correct(simulation, ranked):
    return simulation.truth.is_correct(accepted(ranked.psms, 0.05))


def fitted(table, spectra=None, **params):
    ranker = RankBoost(**QUICK, **params)
    candidates, order = candidates_of(table, table.features(), 0)
    prepared = ranker.prepare(candidates, spectra, 0)
    return ranker.fit(prepared, table.frame["is_decoy"].to_numpy()[order], 0), prepared


def test_the_families_alone_rank_as_well_as_xcorr_and_row_order_is_of_no_account(searched):
    simulation, table = searched
    ranker = RankBoost(**QUICK, exclude=tuple(name for name in table.features() if name != "length"))
    ranked = rescore_table(table, ranker, spectra=simulation.spectra)
    assert ranked.protocol == "cross-fitted"
    assert correct(simulation, ranked).sum() > 0.9 * correct(simulation, rescore_table(table, XCorrAlone())).sum()
    assert correct(simulation, ranked).mean() > 0.88

    backwards = replace(table, frame=table.frame[::-1].reset_index(drop=True))
    assert np.array_equal(rescore_table(backwards, ranker, spectra=simulation.spectra).scores[::-1], ranked.scores)


@pytest.mark.parametrize(
    ("family", "prefix"),
    [
        ("peak-rank", "rank_"),
        ("graph", "graph_"),
        ("annotation", "annotated_"),
        ("offset", "offset_"),
        ("composition", "composition_"),
    ],
)
def test_each_family_can_be_had_alone(searched, family, prefix):
    simulation, table = searched
    blind = replace(table, frame=table.frame.drop(columns=[name for name in table.features() if name != "sp"]))
    added = set(fitted(blind, simulation.spectra, families=(family,))[0].details["importances"]) - {"sp"}
    assert added
    assert all(name.startswith(prefix) for name in added)


def test_charges_and_masses_get_models_of_their_own_where_there_are_enough_examples(searched):
    shared, candidates = fitted(searched[1])
    split, _ = fitted(searched[1], partition_size=50)
    assert shared.details["partitions"] == []
    ranges = [(low, high) for charge, low, high, _ in split.details["partitions"] if charge == 2]
    assert len(ranges) > 1
    assert [low for low, _ in ranges[1:]] == [high for _, high in ranges[:-1]]
    assert np.corrcoef(shared.score(candidates), split.score(candidates))[0, 1] > 0.8


def test_a_fifth_of_the_pairs_share_a_spectrum_and_the_rest_set_a_target_against_a_decoy(searched):
    candidates, order = candidates_of(searched[1], ["xcorr"], 0)
    is_decoy, scores = searched[1].frame["is_decoy"].to_numpy()[order], candidates.column("xcorr")
    examples = np.setdiff1d(candidates.winners(scores), np.flatnonzero(is_decoy))
    pairs = RankBoost()._draw_pairs(candidates, is_decoy, scores, examples, order, np.random.default_rng(0))
    is_same = candidates.spectrum[pairs.better] == candidates.spectrum[pairs.worse]
    assert is_same.mean() == pytest.approx(0.2, abs=0.001)
    assert is_decoy[pairs.worse[~is_same]].all()
    assert not is_decoy[pairs.better].any()


def test_another_ranker_can_use_the_families_and_then_needs_the_spectra(searched):
    simulation, table = searched
    with pytest.raises(Unavailable, match="spectra"):
        rescore_table(table, PercolatorWithFamilies())
    ranked = rescore_table(table, PercolatorWithFamilies(folds=2), spectra=simulation.spectra)
    assert ranked.details[0]["weights"]["graph_score"] != 0


def test_spectra_that_lack_a_scan_are_refused(searched):
    simulation, table = searched
    with pytest.raises(InputError, match="lack those of"):
        rescore_table(table, RankBoost(), spectra=simulation.spectra.take(np.arange(100)))


@pytest.mark.slow
def test_wrong_targets_get_no_edge_over_decoys_from_the_learned_families():
    simulation = clean_simulation("hybrid", 2500, signal=1, foreign_share=0.6)
    table = search(simulation.spectra, simulation.proteome, SearchSettings(top=2))
    winners = rescore_table(table, RankBoost(folds=3, bags=1), spectra=simulation.spectra).psms
    foreign = simulation.truth.frame.query("not in_database")["scan"]
    wrong = winners[winners["scan"].isin(foreign)]
    for best in (wrong, wrong[:300]):
        assert best["is_decoy"].mean() == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(len(best)))
