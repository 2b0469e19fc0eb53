from types import SimpleNamespace

import numpy as np
import pytest

from psmbench.datasets.catalogue import load_manifest
from psmbench.evaluation.measures.probabilities import calibration_gap, gap_limits
from psmbench.proteins.builtin import PROTEIN_METHODS
from psmbench.rankers.builtin import RANKERS
from psmbench.report.claims.base import Finding, checked, gain_finding, loss_finding, overall
from psmbench.report.claims.keller import calibration_agreement
from psmbench.report.contents import METHOD_PAPERS, REFERENCES, check_claims
from psmbench.report.sections.claims import unlike_the_papers
from psmbench.support.errors import InputError

VIEW = SimpleNamespace(
    datasets={name: SimpleNamespace(simulated=name.startswith("sim")) for name in ("a", "sim-a", "sim-b")}
)


def comparison(difference, low, high):
    call = "more" if low > 0 else "fewer" if high < 0 else "noise"
    return {"difference": difference, "low": low, "high": high, "percent": difference / 10, "call": call}


@pytest.mark.parametrize(
    ("interval", "agreement"),
    [
        ((150, 100, 200), "agrees"),
        ((50, 20, 80), "partly"),
        ((50, -30, 130), "inconclusive"),
        ((10, -30, 50), "disagrees"),  # no gain, and no room for one of the claimed size
        ((-10, -60, 140), "inconclusive"),
        ((-50, -80, -20), "disagrees"),
    ],
)
def test_a_claimed_change_of_a_tenth_is_judged_by_its_interval(interval, agreement):
    difference, low, high = interval
    assert gain_finding("a", comparison(*interval), 10).agreement == agreement
    assert loss_finding("a", comparison(-difference, -high, -low), 10).agreement == agreement


def test_simulated_data_has_a_row_of_its_own_and_no_verdict():
    findings = [
        Finding("sim-a", "agrees", [12.0]),
        Finding("a", "disagrees", [-3.0]),
        Finding("sim-b", "disagrees", [1.0]),
    ]
    claims = checked(VIEW, "More.", "10%", "{:+.0f}%", findings)
    assert [(claim.datasets, claim.ours, claim.agreement) for claim in claims] == [
        (["a"], "-3%", "disagrees"),
        (["sim-a", "sim-b"], "+12 and +1%", "simulation only"),
    ]


def test_a_dataset_too_small_to_tell_does_not_outvote_one_that_can():
    assert overall(["inconclusive", "disagrees", "inconclusive"]) == "disagrees"
    assert overall(["inconclusive", "agrees"]) == "agrees"
    assert overall(["inconclusive", "agrees", "disagrees"]) == "partly"
    assert overall(["inconclusive", "inconclusive"]) == "inconclusive"


def test_what_was_not_measured_is_not_checked():
    (claim,) = checked(VIEW, "More.", "10%", "{}", [Finding("a", "disagrees", [np.nan])])
    assert claim.agreement == "not checked"


def test_a_misspelt_paper_is_refused():
    with pytest.raises(InputError, match="did you mean 'lin-2014'"):
        check_claims(["lin-2041"])


def test_a_calibrated_model_passes_the_keller_claim_and_a_miscalibrated_one_does_not():
    rng = np.random.default_rng(0)
    probability = rng.beta(0.05, 0.15, 2500)  # a few dozen in each middling tenth
    limit = gap_limits(probability)["calibration_gap_limit"]
    honest = np.array([calibration_gap(probability, rng.random(2500) < probability) for _ in range(200)])
    assert (honest > 0.05).mean() > 0.1  # what a fixed limit would make of them
    assert np.mean([calibration_agreement(gap, limit) == "agrees" for gap in honest]) > 0.9
    assert calibration_agreement(calibration_gap(probability, rng.random(2500) < probability**3), limit) == "disagrees"
    few = np.linspace(0.05, 0.95, 20)
    assert calibration_agreement(0.1, gap_limits(few)["calibration_gap_limit"]) == "inconclusive"


@pytest.mark.parametrize(
    ("name", "traits"),
    [
        ("human-tmt", ["high-resolution fragments", "isobaric labels"]),
        ("denovo", ["high-resolution fragments"]),
        ("bsa", []),
        ("worm-mzid", []),
        ("yeast-pin", ["instrument not stated"]),
    ],
)
def test_data_of_another_kind_than_the_papers_is_said_to_be(name, traits):
    manifest = load_manifest(name)
    record = SimpleNamespace(**{**vars(manifest), "search": manifest.search.model_dump() if manifest.spectra else None})
    assert unlike_the_papers(record) == traits


def test_every_method_from_a_paper_cites_it():
    our_own = {"search-score", "best-feature", "adaptive", "scores", "random", "leaky", "natural"}
    assert set(METHOD_PAPERS) == {*RANKERS, *PROTEIN_METHODS} - our_own
    assert set(METHOD_PAPERS.values()) <= set(REFERENCES)
