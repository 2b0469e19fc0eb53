"""The user's own measures in the gate."""

import pytest

from psmbench.harness.gate.baseline import Baseline, read_baseline, write_baseline
from psmbench.harness.gate.compare import compare
from psmbench.harness.gate.output import as_text

STEADY, NOISY = (0.5, 0.501, 0.499), (0.5, 0.6, 0.4)


def figures(values, **measure):
    job = {"dataset": "d", "method": "m", "seeds": (0, 1, 2)}
    measures = [{**job, "name": "x.y", "seeds": range(len(values)), "values": values, **measure}] if values else []
    results = [{**job, "level": "psm", "ids": (900, 910, 905), "protocols": ["cross-fitted"]}]
    return Baseline(suite="s", datasets=[{"label": "d", "data": "0"}], results=results, measures=measures)


@pytest.mark.parametrize(
    ("before", "after", "options", "call", "status"),
    [
        (STEADY, (0.499, 0.498, 0.499), {"better": "higher"}, "ok", 0),
        (STEADY, (0.45,) * 3, {"better": "higher"}, "worse", 1),
        (STEADY, (0.45,) * 3, {"better": "lower"}, "better", 0),
        (STEADY, (0.55,) * 3, {"better": "lower"}, "worse", 1),
        (STEADY, (0.55,) * 3, {}, "changed", 1),
        (STEADY, (0.45,) * 3, {"better": "higher", "tolerance": 0.2}, "ok", 0),
        (NOISY, (0.45,) * 3, {"better": "higher"}, "ok", 0),
        ((-2.0,) * 3, (-2.5,) * 3, {"better": "higher"}, "worse", 1),
        (STEADY, (), {}, "missing", 1),
        (STEADY, STEADY[:2], {}, "missing", 1),
        (STEADY, STEADY, {"settings": ["cut = 2"]}, "differs", 2),
        ((), STEADY, {}, "new", 0),
    ],
)
def test_a_measure_is_judged_by_its_direction_and_its_noise(tmp_path, before, after, options, call, status):
    write_baseline(figures(before, better="lower", tolerance=9), tmp_path / "baseline.toml")
    comparison = compare(read_baseline(tmp_path / "baseline.toml"), figures(after, **options))
    assert [(each.measure, each.call) for each in comparison.findings] == [
        ("identifications", "ok"),
        ("measure.x.y", call),
    ]
    assert comparison.exit_status == status and "measure.x.y" in as_text(comparison)
