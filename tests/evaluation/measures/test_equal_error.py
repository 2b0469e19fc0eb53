import numpy as np
import pytest

from psmbench.confidence.assign import accepted
from psmbench.evaluation.errors import Witness
from psmbench.evaluation.uncertainty import Count, mean_count, paired_difference
from tests.helpers.competitions import ENTRAPMENT, competition


@pytest.mark.parametrize("use_truth", [True, False])
def test_the_audited_count_is_the_longest_list_within_the_error(use_truth):
    results, truth = competition(3)
    targets = results[~results["is_decoy"]]
    wrong = (~targets["is_correct"] if use_truth else 2 * (targets["proteins"] == "entrap_p")).tolist()
    longest = max(size for size in range(1, 4000) if 100 * sum(wrong[:size]) <= size)
    count = Count.audited(results, "psm", 0.01, Witness(truth) if use_truth else ENTRAPMENT)
    found = mean_count([count])
    assert count.observed == longest and found["low"] < longest < found["high"] < 1.1 * longest


def test_a_method_that_only_claims_less_error_gains_nothing_at_equal_error():
    honest, _ = competition(0)
    bold = honest.assign(q_value=honest["q_value"] / 3)
    assert len(accepted(bold)) > 1.05 * len(accepted(honest))
    counts = [{0: Count.audited(results, "psm", 0.01, ENTRAPMENT)} for results in (bold, honest)]
    assert paired_difference(*counts)["difference"] == 0


def test_the_interval_holds_the_mean_count_of_other_experiments():
    found = [
        mean_count([Count.audited(competition(seed, correct=1500, wrong=3000)[0], "psm", 0.01, ENTRAPMENT)])
        for seed in range(30)
    ]
    mean = np.mean([one["count"] for one in found])
    assert sum(one["low"] <= mean <= one["high"] for one in found) >= 25


def test_a_level_that_the_truth_does_not_reach_has_no_audited_count():
    results, truth = competition(0, correct=300, wrong=300)
    assert Count.audited(results, "protein", 0.01, Witness(truth)) is None
