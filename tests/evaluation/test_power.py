import numpy as np
import pandas as pd
import pytest

from psmbench.evaluation.audit import estimate_errors, judge
from psmbench.evaluation.power import draws_for, precision_of, what_would_settle
from tests.helpers.audit_model import Design, audits


def tally(accepted, error, ratio=1):
    traps, decoys = accepted * error * ratio / (1 + ratio), accepted / 100
    weights = pd.Series({"lower": 1, "combined": 1 + 1 / ratio}).rename_axis("estimator")
    columns = {"wrong": weights * traps, "wrong_squares": weights**2 * traps, "unit": weights}
    return pd.DataFrame(columns).reset_index().assign(q=0.01, accepted=accepted, decoys=decoys, decoy_squares=decoys)


def verdict(*tallies, **draws):
    return judge(estimate_errors(tallies, **draws), 0.01)


def test_new_draws_narrow_the_limits_as_more_spectra_would_but_only_as_far_as_they_are_new():
    once = tally(1000, 0.01)
    pooled, larger = verdict(*[once] * 8, draws=8), verdict(tally(8000, 0.01))
    assert (pooled["low"], pooled["high"]) == pytest.approx((larger["low"], larger["high"]))
    highs = [
        verdict(*[once] * 8, draws=8, **what)["high"]
        for what in ({}, {"new_decoys": 0.5}, {"new_decoys": 0}, {"new_decoys": 0, "new_entrapment": False})
    ]
    assert (np.diff(highs) > 0).all() and highs[-1] == pytest.approx(verdict(once)["high"])


def test_wrong_original_targets_are_the_same_in_every_draw():
    true = tally(1000, 0.02).iloc[:1].assign(estimator="true")
    assert estimate_errors([true] * 8, draws=8)["events"].item() == estimate_errors([true])["events"].item() == 10


@pytest.mark.parametrize(
    ("accepted", "error", "advice", "settling", "outcome"),
    [
        (1000, 0.01, "2 times the data", (2000, 0.01), "valid"),
        (300, 0.05, "3 times the data", (900, 0.05), "invalid"),
        (10_000, 0.02, "a size ratio of 4", (10_000, 0.02, 4), "invalid"),
    ],
)
def test_doing_what_an_inconclusive_audit_asks_for_settles_it(accepted, error, advice, settling, outcome):
    estimates = estimate_errors([tally(accepted, error)])
    assert judge(estimates, 0.01)["verdict"] == "inconclusive"
    assert what_would_settle(estimates, 0.01).startswith(advice)
    assert verdict(tally(*settling))["verdict"] == outcome
    assert what_would_settle(estimate_errors([tally(*settling)]), 0.01) == ""


def test_an_empty_list_cannot_be_settled_by_more_of_it():
    assert "nothing is accepted" in what_would_settle(estimate_errors([tally(0, 0.01)]), 0.01)


@pytest.mark.parametrize(("ratio", "new_decoys"), [(1, 1.0), (3, 0.75)])
def test_the_draws_for_a_precision_are_the_fewest_that_reach_it(ratio, new_decoys):
    draws = draws_for(0.004, 3000, 0.01, ratio, new_decoys, most=50)
    reached = [
        verdict(tally(3000, 0.01, ratio), draws=count, new_decoys=new_decoys)["high"] - 0.01
        for count in (draws, draws - 1)
    ]
    assert reached[0] <= 0.004 < reached[1]
    assert precision_of(3000, 0.01, ratio, draws, new_decoys) == pytest.approx(reached[0])


@pytest.mark.slow
def test_twice_the_claimed_error_is_caught_and_an_honest_one_is_not():
    honest, doubled = (audits(Design(error, ratio=4, draws=3), 100) for error in (0.01, 0.02))
    assert (honest["true"].mean(), doubled["true"].mean()) == pytest.approx((0.01, 0.02), rel=0.05)
    assert (doubled["verdict"] == "invalid").mean() >= 0.8
    assert (honest["verdict"] == "invalid").mean() <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("reversed_decoys", [False, True])
def test_the_limits_of_pooled_draws_cover_the_error_rate(reversed_decoys):
    found = audits(Design(0.01, accepted=2000, draws=10, reversed_decoys=reversed_decoys), 150)
    rate = found["true"].mean()
    assert ((found["low"] <= rate) & (rate <= found["high"])).mean() >= 0.9
