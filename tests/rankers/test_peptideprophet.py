from dataclasses import replace
from math import log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit

from psmbench.confidence.assign import accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_truth
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import read_spectra
from psmbench.rankers.best_feature import BestFeature
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.core.sequest_scores import PUBLISHED, charge_class, discriminant_terms
from psmbench.rankers.peptideprophet.charge_rules import (
    choose_between_charges,
    prior_corrections,
    share_between_charges,
)
from psmbench.rankers.peptideprophet.mixture import Mixture, fit_mixture, predicted_sensitivity_and_error
from psmbench.rankers.peptideprophet.ranker import PeptideProphet
from psmbench.search.engine import search
from psmbench.support.errors import InputError
from tests.helpers.protein_evidence import in_table_order, psm_table

# The shares of termini are those of the paper's training data.
KNOWN = Mixture(0.2, 4.0, 1.5, 8.0, 0.35, -4.0, (0.03, 0.23, 0.74), (0.8, 0.19, 0.01))


def drawn(count, decoys=0):
    random = np.random.default_rng(0)
    correct = np.append(random.random(count) < KNOWN.prior, np.zeros(decoys, dtype=bool))
    size = len(correct)
    wrong_values = KNOWN.shift + random.gamma(KNOWN.shape, KNOWN.scale, size)
    ntt = np.where(correct, *(random.choice(3, size, p=p) for p in (KNOWN.ntt_correct, KNOWN.ntt_incorrect)))
    return np.where(correct, random.normal(KNOWN.mean, KNOWN.sd, size), wrong_values), ntt, np.arange(size) >= count


def test_the_discriminant_is_that_of_table_1():
    table = psm_table(
        sequence=["A" * 10, "A" * 20, "A" * 20, "A" * 30],
        charge=[2, 2, 3, 3],
        xcorr=3.0,
        delta_cn=0.2,
        ln_sp_rank=log(5),
        abs_delta_mass=0.5,
    )
    terms, kind = in_table_order(table, discriminant_terms), in_table_order(table, charge_class)
    double = [8.362 * log(3) / log(ions) + 7.386 * 0.2 - 0.194 * log(5) - 0.314 * 0.5 - 0.959 for ions in (20, 30)]
    triple = [9.933 * log(3) / log(ions) + 11.149 * 0.2 - 0.201 * log(5) - 0.277 * 0.5 - 1.46 for ions in (80, 100)]
    assert (terms * PUBLISHED[kind, :-1]).sum(axis=1) + PUBLISHED[kind, -1] == pytest.approx(double + triple)


@pytest.mark.parametrize("rule", [share_between_charges, choose_between_charges])
def test_two_certain_charges_get_one_half_each(rule):
    assert expit(rule(np.array([200.0, 200.0, 2.0]), np.array([0, 0, 1]))) == pytest.approx([0.5, 0.5, expit(2)])


@given(st.floats(0.001, 0.999), st.floats(0.001, 0.999))
def test_the_charge_rules_match_their_formulas(two, three):
    p, spectrum = np.array([two, three]), np.zeros(2, dtype=int)
    assert expit(share_between_charges(logit(p), spectrum)) == pytest.approx(p * (two + three - two * three) / p.sum())
    odds = p / (1 - p)
    assert expit(choose_between_charges(logit(p), spectrum)) == pytest.approx(odds / (1 + odds.sum()))


def test_corrected_priors_give_back_the_true_shares():
    """Of 10,000 spectra 50% are right as 2+, 30% as 3+ and 20% not at all; a score that says nothing must agree."""
    shares = np.tile([0.5, 0.3], 10_000)
    spectrum, charges = np.arange(20_000) // 2, np.tile([2, 3], 10_000)
    random = np.random.default_rng(0)
    is_right = np.repeat(random.choice([2, 3, 0], 10_000, p=[0.5, 0.3, 0.2]), 2) == charges
    evidence = 2.5 * (random.normal(size=20_000) + 2.5 * is_right) - 2.5**2 / 2
    corrections = prior_corrections(logit(shares) + evidence, spectrum, charges, np.zeros(20_000, dtype=bool))
    assert expit(choose_between_charges(logit(shares) + [corrections[z] for z in charges], spectrum))[:2] == (
        pytest.approx([0.5, 0.3], abs=0.02)
    )


def test_probabilities_follow_equation_8():
    values, ntt = np.array([0.0, 1.0, 2.5, 4.0]), np.array([0, 1, 2, 0])
    correct = KNOWN.prior * stats.norm.pdf(values, KNOWN.mean, KNOWN.sd) * np.take(KNOWN.ntt_correct, ntt)
    wrong = 0.8 * stats.gamma.pdf(values, KNOWN.shape, KNOWN.shift, KNOWN.scale) * np.take(KNOWN.ntt_incorrect, ntt)
    assert expit(KNOWN.log_odds(values, ntt)) == pytest.approx(correct / (correct + wrong), rel=1e-3)


def test_the_ranking_keeps_rising_where_probabilities_have_reached_0_and_1():
    odds = KNOWN.log_odds(np.linspace(-10, 60, 5000), np.full(5000, 2))
    assert (np.diff(odds) > 0).all()
    assert expit(KNOWN.log_odds(np.array([-1.21]), np.array([2]))) < 1e-20  # below the gamma's mean


@pytest.mark.parametrize(("curve_fit", "decoys"), [("moments", 0), ("moments", 16_000), ("flanks", 16_000)])
def test_em_recovers_a_known_mixture(curve_fit, decoys):
    values, ntt, is_decoy = drawn(20_000, decoys)
    fitted = fit_mixture(values, ntt, is_decoy, curve_fit)
    assert (fitted.prior, fitted.mean, fitted.sd) == pytest.approx((KNOWN.prior, KNOWN.mean, KNOWN.sd), rel=0.06)
    assert fitted.ntt_correct + fitted.ntt_incorrect == pytest.approx(KNOWN.ntt_correct + KNOWN.ntt_incorrect, abs=0.03)
    assert np.abs(expit(fitted.log_odds(values, ntt)) - expit(KNOWN.log_odds(values, ntt))).mean() < 0.01


def test_predicted_sensitivity_and_error_follow_equations_13_and_14():
    sensitivity, error = predicted_sensitivity_and_error(np.array([0.5, 0.9, 0.1]), np.array([0, 0.5, 0.95]))
    assert sensitivity == pytest.approx([1, 1.4 / 1.5, 0])
    assert error == pytest.approx([0.5, 0.3, 0])


def without_decoys(table):
    return replace(table, frame=table.frame[~table.frame["is_decoy"]].reset_index(drop=True))


def test_too_few_psms_and_no_decoys_are_refused():
    with pytest.raises(InputError, match=r"too little data .* no decoys"):
        rescore_table(psm_table(xcorr=[1.0, 2.0], delta_cn=0.1), PeptideProphet())


@pytest.fixture(scope="module")
def sequest(data):
    return read_psms([data / "yeast-sqt/target.sqt", data / "yeast-sqt/reverse.sqt"])


@pytest.mark.parametrize("discriminant", ["published", "refitted", "extended"])
def test_it_far_outdoes_any_one_score_on_a_no_enzyme_search(sequest, discriminant):
    result = rescore_table(sequest, PeptideProphet(discriminant=discriminant, cross_fit=False))
    assert len(accepted(result.psms, 0.05)) > 1.5 * len(accepted(rescore_table(sequest, BestFeature()).psms, 0.05))
    mixture = result.details[0]["mixtures"]["2"]
    assert np.argmax(mixture["ntt_correct"]) == 2 and np.argmax(mixture["ntt_incorrect"]) == 0


def test_without_decoys_it_accepts_what_decoys_would_confirm(sequest):
    modelled = rescore_table(without_decoys(sequest), PeptideProphet())
    found = accepted(modelled.psms)
    confirmed = accepted(rescore_table(sequest, PeptideProphet()).psms, 0.05)
    assert len(found) > 300 and found["scan"].isin(confirmed["scan"]).mean() > 0.97
    assert found["q_value"].max() == pytest.approx(1 - found["probability"].mean())
    assert "no decoys" in modelled.notes[-1]


@pytest.mark.slow
def test_probabilities_match_the_truth_on_the_simulated_control_mix():
    dataset = open_dataset(load_manifest("sim-control-mix"))
    table = search(read_spectra(dataset.spectra), dataset.read_proteome(), dataset.search)
    as_published = PeptideProphet(curve_fit="moments", charge_rule="paper", use_decoys=False, cross_fit=False)
    cases = {
        "default": (table, PeptideProphet()),
        "no decoys": (without_decoys(table), PeptideProphet()),
        "as published": (table, as_published),
    }
    for name, (psms, ranker) in cases.items():
        targets = accepted(rescore_table(psms, ranker).psms, 1.0)
        gaps = targets["probability"] - read_truth(dataset).is_correct(targets)
        by_count = gaps.groupby(np.arange(len(gaps)) * 10 // len(gaps)).mean().abs().mean()
        bins = gaps.groupby(np.minimum(targets["probability"] * 10 // 1, 9))
        by_width, sizes = bins.mean().abs().mean(), bins.size().tolist()
        print(f"{name}: mean gap {by_count:.3f} over deciles, {by_width:.3f} over bins 0.1 wide that hold {sizes}")
        assert by_count < 0.05
