"""A method may return a Series in any order: its index says which score is whose."""

import pandas as pd
import pytest

from psmbench import Model, Ranker
from psmbench.harness.plugins.registry import resolve_ranker, resolve_search_score
from psmbench.proteins.base import ProteinMethod, ScoredGroups
from psmbench.proteins.inference import infer_proteins
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.search.engine import search
from psmbench.support.errors import InputError
from psmbench.testing.examples import SETTINGS, searched_run

REORDERINGS = [
    pd.Series.sort_values,
    lambda scores: scores.groupby(scores > scores.median()).apply(lambda group: group),
]


def ranked(ranker):
    return rescore_table(searched_run().table, resolve_ranker(ranker)).psms


@pytest.mark.parametrize("reorder", REORDERINGS)
def test_a_formula_and_a_trained_ranker(reorder):
    def trained(change):
        return lambda features, is_decoy: lambda held_out: change(held_out["xcorr"])

    pd.testing.assert_frame_equal(ranked(lambda features: reorder(features["xcorr"])), ranked("xcorr"))
    pd.testing.assert_frame_equal(ranked(trained(reorder)), ranked(trained(pd.Series.to_numpy)))


def test_a_rankers_further_columns():
    class Echo(Ranker):
        def fit(self, train, is_decoy, seed):
            return Model(lambda psms: psms.column("xcorr"), columns=lambda psms: {"echo": psms.info["scan"][::-1]})

    found = ranked(Echo)
    assert (found["echo"] == found["scan"]).all()


def test_a_search_score():
    def found(change):
        score = resolve_search_score(lambda match: change(pd.Series(match.ions()[next(iter(match.ions()))][:, 1])))
        run = searched_run().best(5)
        return search(run.spectra, run.proteome, SETTINGS, score=score).frame

    pd.testing.assert_frame_equal(found(pd.Series.sort_values), found(pd.Series.to_numpy))


def test_a_protein_methods_psm_scores():
    class Own(ProteinMethod):
        uses_features = True

        def score(self, evidence, seed):
            groups = evidence.psms.groupby("proteins")["xcorr"].max()
            return ScoredGroups(groups, psm_scores=evidence.psms["xcorr"].sort_values(), protocol="no-learning")

    found = infer_proteins(Own(), table=searched_run().table).psms
    assert found["score"].tolist() == ranked("xcorr")["score"].tolist()
    assert found["is_decoy"].tolist() == ranked("xcorr")["is_decoy"].tolist()


@pytest.mark.parametrize(
    "relabel", [lambda index: index + 1, lambda index: index // 2, lambda index: index.astype(str)]
)
def test_an_index_of_its_own_is_refused(relabel):
    with pytest.raises(InputError, match="index is not that of the rows"):
        ranked(lambda features: features["xcorr"].set_axis(relabel(features.index)))
