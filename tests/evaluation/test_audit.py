from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

from psmbench.chemistry.enzymes import ENZYMES
from psmbench.confidence.entrapment import add_entrapment
from psmbench.evaluation.audit import TALLY_COLUMNS, estimate_errors, judge, tally_errors
from psmbench.evaluation.errors import Witness
from psmbench.tables.design import ProteinSet, Truth
from psmbench.tables.proteome import Proteome
from tests.helpers.competitions import ENTRAPMENT, competition


def tally(accepted, **wrong):
    rows = [
        (name, 0.01, accepted, count, count * unit, accepted // 100, accepted // 100, unit)
        for name, count in wrong.items()
        for unit in [2 if name == "combined" else 1]
    ]
    return pd.DataFrame(rows, columns=TALLY_COLUMNS)


def verdict(*tallies, samples=None):
    return judge(estimate_errors(tallies, samples), 0.01)["verdict"]


def table(rows):
    frame = pd.DataFrame(rows, columns=["sequence", "proteins", "score", "q_value"])
    return frame.assign(is_decoy=False, run="run", scan=frame.index)


def test_the_three_entrapment_estimates_on_a_worked_example():
    originals = ["ACDEFGHK", "NQSTVWYR", "GASDFHMK", "WYTEVNMR"]
    built = add_entrapment(Proteome(("p",), ("".join(originals),)), ENZYMES["trypsin"])
    traps = [built.proteome.sequences[1][start : start + 8] for start in range(0, 32, 8)]
    results = table(
        [
            (originals[0], "p", 9, 0.001),
            (traps[0], "entrap_p", 8, 0.001),  # below its accepted partner
            (traps[1], "entrap_p", 7, 0.001),  # above its accepted partner
            (originals[1], "p", 6, 0.001),
            (traps[2], "entrap_p", 5, 0.001),  # its partner is accepted only at 5%
            ("AAAAAAK", "entrap_p;p", 4, 0.001),  # shared, so original
            (originals[2], "p", 3, 0.03),
        ]
    )
    witness = Witness(None, built.proteins, built.ratio, built)
    errors = estimate_errors([tally_errors(results, "peptide", witness, (0.01, 0.05))]).set_index(["q", "estimator"])
    assert errors.loc[0.01, "error"].to_dict() == {"lower": 3 / 6, "combined": 1.0, "paired": (3 + 1 + 2 * 1) / 6}
    wrong = tally_errors(results, "peptide", witness, (0.05,)).set_index("estimator")["wrong"]
    assert wrong.to_dict() == {"lower": 3, "combined": 6, "paired": 3 + 0 + 2 * 2}
    assert "paired" not in set(tally_errors(results, "psm", witness, (0.01,))["estimator"])


def test_proteins_pair_by_accession_and_a_larger_entrapment_counts_for_less():
    built = add_entrapment(Proteome(("a", "b"), ("ACDEFGHK", "NQSTVWYR")), ENZYMES["trypsin"])
    results = table([("", "x;a", 3, 0.0), ("", "entrap_a", 2, 0.0), ("", "entrap_b", 1, 0.0)])
    paired = tally_errors(results, "protein", Witness(None, built.proteins, 1.0, built), (0.01,))
    assert paired.set_index("estimator")["wrong"]["paired"] == 1 + 2
    ninefold = tally_errors(results, "protein", Witness(None, built.proteins, 9.0), (0.01,))
    assert ninefold.set_index("estimator")["wrong"]["combined"] == pytest.approx(2 * (1 + 1 / 9))


def test_truth_is_read_at_each_level():
    results = table([("AIK", "a", 3, 0.0), ("CCK", "b;a", 2, 0.0), ("DDK", "b", 1, 0.0)])
    made = pd.DataFrame({"run": "run", "scan": [0, 2], "sequence": ["ALK", "CCK"]})
    witness = Witness(Truth(made, ProteinSet(frozenset("a"))))
    wrong = {level: tally_errors(results, level, witness, (0.01,))["wrong"].item() for level in ("psm", "peptide")}
    assert wrong == {"psm": 2, "peptide": 1}
    assert tally_errors(results, "protein", witness, (0.01,))["wrong"].item() == 1
    assert tally_errors(results, "protein", Witness(Truth(made)), (0.01,)).empty


def test_each_verdict_can_come_out():
    assert verdict(tally(10_000, true=100)) == "valid"
    assert verdict(tally(10_000, true=160)) == "invalid"
    assert verdict(tally(300, true=3)) == "inconclusive"
    assert verdict(tally(0, true=0)) == "inconclusive"


def test_the_lower_bound_can_only_show_failure_and_the_upper_only_success():
    assert verdict(tally(100_000, lower=900, combined=1800)) == "inconclusive"
    assert verdict(tally(100_000, lower=1300, combined=2600)) == "invalid"
    assert verdict(tally(100_000, lower=500, combined=1000)) == "valid"


def test_seeds_on_the_same_spectra_narrow_nothing_and_new_samples_do():
    once = tally(500, true=5)
    pd.testing.assert_frame_equal(estimate_errors([once] * 20), estimate_errors([once]))
    assert verdict(*[once] * 20) == "inconclusive"
    assert verdict(*[once] * 20, samples=range(20)) == "valid"


@pytest.mark.parametrize("decoys", [1, 5, 20, 100])
def test_invalid_begins_where_the_negative_binomial_tail_is_one_percent(decoys):
    first = int(nbinom.isf(0.01, decoys, 0.5)) + 1
    assert verdict(tally(100 * decoys, true=first)) == "invalid"
    assert verdict(tally(100 * decoys, true=first - 1)) != "invalid"


def verdicts(trials, use_truth, **model):
    found = Counter()
    for seed in range(trials):
        results, truth = competition(seed, **model)
        found[verdict(tally_errors(results, "psm", Witness(truth) if use_truth else ENTRAPMENT, (0.01,)))] += 1
    return found


@pytest.mark.parametrize("use_truth", [True, False])
def test_an_honest_method_is_mostly_valid_and_a_leak_invalid(use_truth):
    honest = verdicts(12, use_truth, correct=6000, wrong=6000)
    assert honest["valid"] >= 8 and not honest["invalid"]
    assert verdicts(4, use_truth, target_bonus=1.0) == {"invalid": 4}


@pytest.mark.slow
def test_repeated_spectra_of_one_peptide_do_not_make_an_honest_method_invalid():
    assert verdicts(100, True, correct=600, wrong=1200, repeats=8)["invalid"] <= 4


@pytest.mark.slow
def test_the_limits_cover_the_rate_of_a_method_that_errs_at_twice_its_claim():
    tallies = []
    for seed in range(150):
        results, truth = competition(seed, target_bonus=0.28)
        tallies.append(tally_errors(results, "psm", Witness(truth), (0.01,)))
    each = pd.concat([estimate_errors([one]) for one in tallies])
    rate = each["error"].mean()
    assert 0.018 < rate < 0.026
    assert np.mean((each["low"] <= rate) & (rate <= each["high"])) >= 0.9


def test_a_foreign_peptide_that_equals_an_original_with_i_for_l_is_original():
    own, other = Proteome(("own",), ("MKSAMPLLNGK",)), Proteome(("other",), ("MRSAMPLINGKWANDERK",))
    built = add_entrapment(own, ENZYMES["trypsin"], foreign=other)
    found = pd.DataFrame({"sequence": ["SAMPLINGK", "WANDER"], "proteins": "entrap_other", "is_decoy": False})
    witness = Witness(None, built.proteins, built.ratio, built)
    tallied = tally_errors(found.assign(score=1.0, q_value=0.0), "peptide", witness, [0.01])
    assert tallied.set_index("estimator").loc["lower", "wrong"] == 1
