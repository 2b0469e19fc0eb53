"""The user's own measures against a baseline's."""

from collections.abc import Container, Iterator
from statistics import fmean

from psmbench.harness.gate.baseline import Baseline, MeasureFigures
from psmbench.harness.gate.findings import Call, Finding, differing
from psmbench.harness.gate.noise import allowance, reference
from psmbench.harness.results.records import MEASURE_PREFIX

_ROUNDING = 1e-9


def measure_findings(
    baseline: Baseline, now: Baseline, compared: Container[tuple[str, str]], tolerance: float, risk: float
) -> Iterator[Finding]:
    """`compared` are the datasets and methods whose counts were. Other findings say why the rest were not."""
    current = {figures.id: figures for figures in now.measures}
    seeds = {figures.id[:2]: figures.seeds for figures in now.results}
    steady = {figures.id[:2] for figures in baseline.results if figures.deterministic}
    for old in baseline.measures:
        new, job = current.pop(old.id, None), old.id[:2]
        if job not in compared:
            continue
        if new is None or set(seeds[job]) & set(old.seeds) - set(new.seeds):
            yield _finding(old, "missing", before=fmean(old.values), note="the run gave no value, for some seed or all")
        elif changes := differing("the measure's", old.settings, new.settings):
            yield _finding(old, "differs", note=f"not compared: {changes[0]}")
        else:
            is_steady = job in steady and len(set(old.values)) == 1
            yield _move(old, new, tolerance if new.tolerance is None else new.tolerance, None if is_steady else risk)
    for new in current.values():
        yield _finding(new, "new", after=fmean(new.values), note="not in the baseline")


def _move(old: MeasureFigures, new: MeasureFigures, tolerance: float, risk: float | None) -> Finding:
    """Nothing is known of a measure's noise beforehand, so its tolerance stands in for the prior spread."""
    by_seed = [dict(zip(side.seeds, side.values, strict=True)) for side in (old, new)]
    before, after = fmean(reference(*by_seed)), fmean(new.values)
    floor = max(tolerance, _ROUNDING) * abs(before)
    allowed = max(floor, allowance(*by_seed, prior_sd=floor / 2, risk=risk) if risk else 0)
    call: Call = "ok"
    if abs(after - before) > allowed:
        call = "changed" if not new.better else "better" if (after > before) == (new.better == "higher") else "worse"
    note = "the suite does not say which way is `better`" * (call == "changed")
    return _finding(old, call, before=before, after=after, allowed=allowed, note=note)


def _finding(
    figures: MeasureFigures,
    call: Call,
    *,
    before: float | None = None,
    after: float | None = None,
    allowed: float | None = None,
    note: str = "",
) -> Finding:
    return Finding(
        figures.dataset, figures.method, "", call, MEASURE_PREFIX + figures.name, before, after, allowed, note
    )
