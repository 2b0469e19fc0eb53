import numpy as np
import pytest

from psmbench.confidence.assign import accepted, with_confidence
from psmbench.evaluation import uncertainty
from psmbench.evaluation.errors import sampling_units
from psmbench.evaluation.uncertainty import RESAMPLES, Count, paired_difference
from psmbench.support.hashing import hash_rows
from tests.helpers.competitions import competition


def rescored(results, scores):
    return with_confidence(results.assign(score=scores), results["scan"].to_numpy())


def blurred(results, seed, spread):
    noise = np.random.default_rng(seed).normal(0, spread, len(results))
    return Count.of(rescored(results, results["score"] + noise), "psm", 0.01)


def test_a_resample_counts_what_repeating_its_rows_would(monkeypatch):
    monkeypatch.setattr(uncertainty, "_ROWS_AT_ONCE", 300)
    results, _ = competition(0, correct=500, wrong=500, repeats=2)
    results = rescored(results, results["score"].round(1))
    count = Count.of(results, "psm", 0.05)
    weights = uncertainty._poisson_weights(hash_rows(sampling_units(results, "psm")))
    assert weights.mean() == pytest.approx(1, abs=0.01) and weights.var() == pytest.approx(1, abs=0.02)
    for draw in range(5):
        repeated = results.iloc[np.repeat(np.arange(len(results)), weights[draw])]
        assert count.resampled[draw] == len(accepted(rescored(repeated, repeated["score"]), 0.05))


def test_a_method_does_not_differ_from_itself_and_a_weakened_one_does():
    results, _ = competition(1)
    same = {0: Count.of(results, "psm", 0.01)}
    nothing = {"difference": 0, "low": 0, "high": 0, "percent": 0, "call": "noise", "verdict": "about the same"}
    assert paired_difference(same, same) == nothing | {"base": same[0].observed}
    weak = {0: blurred(results, 0, 1.0)}
    assert paired_difference(weak, same)["call"] == "fewer"
    assert paired_difference(same, weak)["call"] == "more"


def test_disagreement_between_seeds_widens_the_interval():
    def counts(*observed):
        return {seed: Count(value, np.full(RESAMPLES, value)) for seed, value in enumerate(observed)}

    found = paired_difference(counts(110, 120, 130), counts(100, 100, 100, 7))
    assert (found["low"], found["high"]) == pytest.approx((20 - 24.84, 20 + 24.84), abs=0.01)  # Student's t, 2 d.f.
    assert (found["call"], found["verdict"]) == ("noise", "too few seeds to tell")


@pytest.mark.parametrize(
    ("gain", "spread", "verdict"),
    [
        (245, 300, "too little data to tell"),
        (0, 40, "too little data to tell"),
        (5, 20, "about the same"),
        (9, 5, "more"),
    ],
)
def test_a_wide_interval_is_not_taken_for_sameness(gain, spread, verdict):
    ours = Count(602 + gain, 602 + gain + np.linspace(-spread, spread, RESAMPLES))
    assert paired_difference({0: ours}, {0: Count(602, np.full(RESAMPLES, 602))})["verdict"] == verdict


def test_an_empty_list_counts_nothing():
    results, _ = competition(2, correct=0, wrong=50)
    assert Count.of(results, "psm", 0.01).observed == Count.of(results.iloc[:0], "psm", 0.01).resampled.sum() == 0


@pytest.mark.slow
def test_equally_good_methods_are_seldom_told_apart():
    calls = []
    for seed in range(100):
        results, _ = competition(seed, correct=1500, wrong=3000)
        calls.append(
            paired_difference({0: blurred(results, seed + 1000, 0.4)}, {0: blurred(results, seed + 2000, 0.4)})
        )
    assert sum(call["call"] != "noise" for call in calls) <= 9
