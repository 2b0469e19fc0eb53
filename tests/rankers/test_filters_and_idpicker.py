from math import log

import numpy as np
import pytest

from psmbench.confidence.assign import accepted
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.idpicker import IdPicker
from tests.helpers.competitions import letters
from tests.helpers.protein_evidence import in_table_order, psm_table

CASES = [  # charge, XCorr, deltaCn, Sp rank, termini: the filters that it passes
    (2, 2.0, 0.1, 50, 2, "2345"),
    (2, 2.3, 0.1, 1, 1, "123"),
    (2, 3.0, 0.2, 1, 0, "1"),
    (3, 2.2, 0.2, 1, 2, "35"),
    (3, 3.8, 0.2, 51, 2, "1"),
    (3, 3.8, 0.2, 1, 0, ""),
    (1, 1.9, 0.2, 1, 2, "1"),
    (1, 2.0, 0.2, 1, 1, "23"),
    (2, 5.0, 0.09, 1, 2, ""),
]


@pytest.mark.parametrize("number", "12345")
def test_the_five_filters_pass_what_their_thresholds_say(number):
    charge, xcorr, delta_cn, rank, termini, passed = zip(*CASES, strict=True)
    ends = {"enz_n": np.greater(termini, 0), "enz_c": np.greater(termini, 1)}
    table = psm_table(charge=charge, xcorr=xcorr, delta_cn=delta_cn, ln_sp_rank=list(map(log, rank)), **ends)
    assert in_table_order(table, resolve_ranker(f"filter-{number}").passes).tolist() == [number in p for p in passed]


def test_a_filter_ranks_its_passing_top_hits_first():
    table = psm_table(
        scan=[1, 2, 2], sequence=["AK", "CK", "DK"], proteins=["a", "decoy_b", "c"], xcorr=[2.0, 5.0, 4.0],
        delta_cn=[0.3, 0.05, 0.5],
    )  # fmt: skip
    psms = rescore_table(table, resolve_ranker("filter-3")).psms
    assert psms[["sequence", "passes"]].to_numpy().tolist() == [["AK", True], ["CK", False]]


def test_idpicker_gives_each_charge_its_own_weights_and_threshold():
    random, count = np.random.default_rng(0), 6000
    correct, charge = random.random(count) < 0.3, random.choice([2, 3], count)
    table = psm_table(
        sequence=letters(range(count)),
        charge=charge,
        is_decoy=~correct & (random.random(count) < 0.5),
        xcorr=random.normal(size=count) + 4 * (correct & (charge == 2)) + 3 * (charge == 3),
        delta_cn=random.normal(size=count) + 4 * (correct & (charge == 3)),
    )
    result = rescore_table(table, IdPicker())
    weights = result.details[0]["partitions"]
    assert weights["charge 2, 2 termini"]["xcorr"] > 0.5 and weights["charge 3, 2 termini"]["delta_cn"] > 0.5
    found = correct[accepted(result.psms, 0.05).index]
    assert found.sum() > 0.9 * correct.sum() and found.mean() > 0.92
