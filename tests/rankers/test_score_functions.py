import re

import jax.numpy as jnp
import numpy as np
import pytest

import psmbench
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.rankers import ion_score
from psmbench.rankers.adaptive import sampling
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.testing.contract import check_ranker
from psmbench.testing.examples import null_run, searched_run
from tests.docs.runner import python_of
from tests.helpers.naive_search import indexed_peptides, random_proteome, spectra_of

BRIEF = {"rounds": 1, "steps": 20, "cross_fit": False}


def heights(weights, ions):
    return psmbench.xcorr(weights, ions)


def ranked(function, run=None, **params):
    run = run or searched_run()
    return rescore_table(run.table, resolve_ranker(function, params), spectra=run.spectra)


def test_heights_are_learned_from_the_spectra():
    """With the b ions of every spectrum absent, y ions must come out far taller."""
    proteome, settings = random_proteome(0, proteins=150), SearchSettings(max_length=13, precursor_tolerance="30Da")
    peptides = indexed_peptides(proteome, settings).query("not is_decoy").sample(300, random_state=0)["peptide"]
    spectra = spectra_of(peptides, [2] * 300, 0, series="y")
    found = rescore_table(search(spectra, proteome, settings), resolve_ranker(heights, {"folds": 2}), spectra=spectra)
    assert found.protocol == "cross-fitted" and len(psmbench.accepted(found.psms)) > 250
    for fold in found.details:
        assert fold["peak_heights"]["y"] == 50 and fold["peak_heights"]["b"] < 25
        assert len(fold["trained"]["weights"]) == 8


@pytest.mark.slow
def test_a_function_of_ions_keeps_the_contract():
    check_ranker(heights, {"rounds": 1, "steps": 20, "folds": 2})


@pytest.mark.slow
def test_a_large_run_is_trained_on_a_sample_and_every_psm_still_gets_its_own_score(monkeypatch):
    monkeypatch.setattr(sampling, "SHARED_SPECTRA", 250)
    monkeypatch.setattr(ion_score, "_ENOUGH_EXAMPLES", 50)
    monkeypatch.setattr(ion_score, "_PSMS_AT_ONCE", 700)
    run, found = searched_run(), ranked(heights, **BRIEF)
    by_hand = psmbench.xcorr(found.details[0]["trained"]["weights"], psmbench.fragment_ions(run.table, run.spectra))
    assert np.corrcoef(found.scores, by_hand)[0, 1] > 1 - 1e-9
    monkeypatch.setattr(ion_score, "_ENOUGH_EXAMPLES", 5000)
    assert ranked(heights, **BRIEF).details != found.details


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda weights, ions: weights[0] * ions.intensity, r"shape \(64, \d+\) for 64 PSMs"),
        (lambda weights, features: features @ weights[:, None], r"shape \(\d+, 1\) for \d+ PSMs"),
        (lambda ions: ions.length, r"must be \(weights, ions\)"),
        pytest.param(
            lambda weights, ions: heights(weights, ions) + (ions.intensity + 0.01).sum(axis=1),
            "change with the padding",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_faulty_function_is_refused(function, message):
    with pytest.raises(psmbench.InputError, match=message):
        ranked(function, cross_fit=False)


def test_a_failure_to_converge_is_told_from_too_little_data():
    def says_nothing(weights, features):
        return 0 * (features @ weights)

    for function, run, note in [
        (says_nothing, searched_run(), r"training did not converge \(after round 1, 0 .* against \d{3} at the start"),
        (lambda weights, features: jnp.log(features @ weights), searched_run(), r"training did not converge \(.*NaN"),
        (says_nothing, null_run(), "too little data to train"),
    ]:
        found = ranked(function, run, cross_fit=False)
        assert found.protocol == "fallback" and re.match(note, found.notes[-1])


@pytest.mark.slow
def test_the_manuals_network_trains_on_yeast_with_the_defaults(data):
    names = {}
    exec(next(block for block in python_of("plugins.md") if "def network" in block), names)
    table = psmbench.read_psms(data / "yeast-pin/percolatorTab")
    alone = len(psmbench.accepted(rescore_table(table, resolve_ranker("best-feature")).psms))
    found = rescore_table(table, resolve_ranker(names["network"]))
    assert found.protocol == "cross-fitted" and len(psmbench.accepted(found.psms)) > alone
