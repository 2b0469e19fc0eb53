import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.evaluation.measures.probabilities import (
    calibration_gap,
    correct_at_error,
    decile_gap,
    mixture_histogram,
    mixture_misfit,
    predicted_and_observed,
    sliding_calibration,
)

RNG = np.random.default_rng(0)
PROBABILITY = RNG.random(20_000)
IS_CORRECT = RNG.random(20_000) < PROBABILITY


def test_true_probabilities_are_calibrated_and_squared_ones_are_not():
    assert calibration_gap(PROBABILITY, IS_CORRECT) < 0.015
    assert calibration_gap(PROBABILITY**2, IS_CORRECT) == pytest.approx(1 / 6, abs=0.02)
    curve = sliding_calibration(PROBABILITY**2, IS_CORRECT)
    assert np.abs(curve["actual"] - np.sqrt(curve["computed"])).mean() < 0.05
    assert len(sliding_calibration(PROBABILITY[:5], IS_CORRECT[:5]).dropna()) == len(curve)


def test_deciles_hide_a_poor_middle_that_the_range_shows():
    probability = np.repeat([0.0, 0.5, 1.0], [495, 10, 495])
    assert calibration_gap(probability, probability > 0) == pytest.approx(0.5 / 3)
    assert decile_gap(probability, probability > 0) == pytest.approx(0.005)


def test_equations_13_and_14():
    found = predicted_and_observed(np.array([0.9, 0.6, 0.3, 0.2]), np.array([True, False, True, True]))
    assert found.set_index("minimum").loc[0.5].to_dict() == pytest.approx(
        {"predicted_sensitivity": 0.75, "predicted_error": 0.25, "sensitivity": 1 / 3, "error": 0.5}
    )


@given(st.lists(st.tuples(st.integers(0, 12), st.sampled_from([True, True, True, False])), min_size=1, max_size=60))
def test_the_most_correct_at_each_error_is_that_of_the_best_threshold(matches):
    scores, is_correct = map(np.array, zip(*matches, strict=True))
    for error, correct in correct_at_error(scores, is_correct).to_numpy()[::20]:
        lists = (is_correct[scores >= threshold] for threshold in set(scores))
        assert correct == max((kept.sum() for kept in lists if (~kept).sum() / len(kept) <= error), default=0)


def test_a_mixture_is_drawn_on_the_scale_of_its_histogram():
    correct, wrong = RNG.normal(4, 1, 20_000), RNG.gamma(6, 0.4, 60_000) - 3
    targets, edges = np.histogram(np.r_[correct, wrong], 30)
    mixture = {"prior": 0.25, "mean": 4, "sd": 1, "shape": 6, "scale": 0.4, "shift": -3}
    bins = mixture_histogram(mixture | {"histogram": {"edges": edges, "targets": targets}}, correct)
    for fitted, observed in (
        (bins["fitted_correct"], bins["correct"]),
        (bins["fitted_incorrect"], targets - bins["correct"]),
    ):
        assert (np.abs(fitted - observed) < 4 * np.sqrt(fitted) + 2).all()
    assert max(mixture_misfit(bins).values()) < 0.01
    shifted = mixture_histogram(mixture | {"mean": 3.5, "histogram": {"edges": edges, "targets": targets}}, correct)
    assert mixture_misfit(shifted)["correct"] == pytest.approx(
        0.197, abs=0.015
    )  # of two Gaussians half a deviation apart
