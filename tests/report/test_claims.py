from types import SimpleNamespace

import numpy as np
import pytest

from psmbench.report.claims.base import Finding, checked, gain_finding, loss_finding, overall
from psmbench.report.contents import check_claims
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


def test_real_and_simulated_data_never_share_a_row():
    findings = [
        Finding("sim-a", "agrees", [12.0]),
        Finding("a", "disagrees", [-3.0]),
        Finding("sim-b", "disagrees", [1.0]),
    ]
    claims = checked(VIEW, "More.", "10%", "{:+.0f}%", findings)
    assert [(claim.datasets, claim.ours, claim.agreement) for claim in claims] == [
        (["a"], "-3%", "disagrees"),
        (["sim-a", "sim-b"], "+12 and +1% (agrees: 1, disagrees: 1)", "partly"),
    ]


def test_findings_that_do_not_agree_go_by_the_majority():
    assert overall(["inconclusive", "disagrees", "inconclusive"]) == "inconclusive"
    assert overall(["inconclusive", "disagrees"]) == "disagrees"
    assert overall(["inconclusive", "agrees"]) == "partly"


def test_what_was_not_measured_is_not_checked():
    (claim,) = checked(VIEW, "More.", "10%", "{}", [Finding("a", "disagrees", [np.nan])])
    assert claim.agreement == "not checked"


def test_a_misspelt_paper_is_refused():
    with pytest.raises(InputError, match="did you mean 'lin-2014'"):
        check_claims(["lin-2041"])
