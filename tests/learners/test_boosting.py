import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.learners.boosting import Pairs, Stumps, bagged_rank_boost, rank_boost
from psmbench.support.errors import TooLittleData


def ordered_pairs(quality, count, random):
    first, second = random.integers(len(quality), size=(2, count))
    is_ahead = quality[first] > quality[second]
    return Pairs(np.where(is_ahead, first, second), np.where(is_ahead, second, first))


def misordered(scores, pairs):
    return (scores[pairs.better] <= scores[pairs.worse]).mean()


@given(st.integers(0, 1000))
def test_the_first_rule_is_the_one_that_an_exhaustive_search_picks(seed):
    random = np.random.default_rng(seed)
    features = random.integers(5, size=(120, 3)).astype(float)
    pairs = ordered_pairs(features @ random.normal(size=3) + random.normal(size=120), 300, random)
    smoothing, rules = 1 / len(set(pairs.better)), {}
    for column in range(3):
        for threshold in (0.5, 1.5, 2.5, 3.5):
            fires = features[:, column] > threshold
            right = (fires[pairs.better] & ~fires[pairs.worse]).mean() + smoothing
            wrong = (~fires[pairs.better] & fires[pairs.worse]).mean() + smoothing
            rules[column, threshold] = ((right**0.5 - wrong**0.5) ** 2, 0.3 * np.log(right / wrong) / 2)

    model = rank_boost(features, pairs, pairs, rounds=1)
    gain, weight = rules[model.feature.item(), model.threshold.item()]
    assert gain == pytest.approx(max(rules.values())[0])
    assert model.weight.item() == pytest.approx(weight)


@given(st.integers(0, 1000))
def test_scores_are_the_sum_of_the_rules_that_fire(seed):
    random = np.random.default_rng(seed)
    model = Stumps(random.integers(4, size=30), random.integers(5, size=30).astype(float), random.normal(size=30))
    features = random.integers(5, size=(20, 4)).astype(float)
    assert model(features) == pytest.approx((features[:, model.feature] > model.threshold) @ model.weight)


def test_it_learns_a_preference_that_no_linear_model_could_and_ignores_noise():
    random = np.random.default_rng(0)
    features = np.column_stack([random.normal(size=(3000, 2)), np.ones(3000)])
    quality = -np.abs(features[:, 0])
    pairs, third = ordered_pairs(quality, 9000, random), np.arange(3000) % 3
    model = bagged_rank_boost(features, pairs, third, bags=2, rounds=200)
    assert misordered(model(features), ordered_pairs(quality, 5000, random)) < 0.1
    importances = model.importances(["wanted", "noise", "constant"])
    assert importances.get("noise", 0) < importances["wanted"] / 20
    assert "constant" not in importances


def test_early_stopping_keeps_no_rule_that_the_validation_pairs_contradict():
    random = np.random.default_rng(0)
    features = random.normal(size=(500, 1))
    pairs = ordered_pairs(features[:, 0], 2000, random)
    assert len(rank_boost(features, pairs, pairs, rounds=50).weight) == 50
    assert len(rank_boost(features, pairs, Pairs(pairs.worse, pairs.better), rounds=50).weight) == 0


def test_from_starting_scores_it_learns_what_they_lack():
    random = np.random.default_rng(0)
    features = random.normal(size=(2000, 2))
    pairs = ordered_pairs(features.sum(axis=1), 6000, random)
    model = rank_boost(features, pairs, pairs, rounds=20, start=features[:, 0])
    assert next(iter(model.importances(["known", "lacking"]))) == "lacking"


def test_it_refuses_pairs_that_leave_none_for_validation():
    with pytest.raises(TooLittleData):
        bagged_rank_boost(np.eye(2), Pairs(np.array([0]), np.array([1])), np.array([1, 2]), bags=1, rounds=5)
