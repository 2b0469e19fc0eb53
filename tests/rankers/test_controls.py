import numpy as np
import pandas as pd
import pytest

from psmbench.confidence.assign import accepted
from psmbench.evaluation.audit import estimate_errors, judge, tally_errors
from psmbench.evaluation.errors import Witness
from psmbench.rankers.best_feature import BestFeature
from psmbench.rankers.controls import Leaky, Random
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.tables.psms import PsmTable
from tests.helpers.competitions import ENTRAPMENT, competition


@pytest.fixture(scope="module")
def search():
    results, truth = competition(0, correct=6000, wrong=12_000)
    frame = results[["run", "scan", "sequence", "proteins", "is_decoy"]].reset_index(drop=True)
    frame = frame.assign(precursor=0, charge=2, rank=1, peptide=frame["sequence"], xcorr=results["score"].to_numpy())
    return PsmTable(frame), truth


def verdict(ranked, witness):
    return judge(estimate_errors([tally_errors(ranked.psms, "psm", witness, (0.01,))]), 0.01)["verdict"]


def test_the_leaky_ranker_finds_more_and_the_audit_calls_it_invalid(search):
    table, truth = search
    honest, leaky = rescore_table(table, BestFeature()), rescore_table(table, Leaky())
    assert leaky.protocol == "trained-on-all"
    assert len(accepted(leaky.psms)) > 1.2 * len(accepted(honest.psms))
    for witness in (Witness(truth), ENTRAPMENT):
        assert verdict(honest, witness) != "invalid" == verdict(leaky, witness)


def test_cross_fitting_closes_the_leak(search):
    table, truth = search
    closed = rescore_table(table, Leaky(cross_fit=True))
    assert verdict(closed, Witness(truth)) != "invalid"
    assert len(accepted(closed.psms)) == pytest.approx(
        len(accepted(rescore_table(table, BestFeature()).psms)), rel=0.02
    )


def test_the_random_ranker_finds_nothing_and_depends_on_the_seed_alone(search):
    table, _ = search
    ranked = rescore_table(table, Random())
    assert accepted(ranked.psms).empty
    assert abs(np.corrcoef(ranked.scores, table.frame["is_decoy"])[0, 1]) < 0.03
    backwards = rescore_table(PsmTable(table.frame.iloc[::-1].reset_index(drop=True)), Random())
    pd.testing.assert_series_equal(pd.Series(backwards.scores[::-1]), pd.Series(ranked.scores))
    assert not np.array_equal(rescore_table(table, Random(), seed=1).scores, ranked.scores)
