"""What moved between a baseline and a run, and whether that is more than noise."""

from collections.abc import Iterator, Sequence
from math import sqrt
from statistics import fmean

from psmbench.harness.gate.baseline import Baseline, DatasetFigures, Figures
from psmbench.harness.gate.conditions import conditions
from psmbench.harness.gate.findings import Call, Comparison, Finding, differing
from psmbench.harness.gate.measures import measure_findings
from psmbench.harness.gate.noise import allowance, reference
from psmbench.harness.results.records import CONTROLS, Job

TOLERANCE = 0.01  # of a count: a smaller fall always passes
_FALSE_ALARMS = 0.05  # the nominal chance that noise alone fails a whole check, shared among its comparisons
_PRIOR_SPREAD = 0.3  # between seeds, as a share of a count's Poisson spread
_ERROR_TOLERANCE = 0.25  # of the claimed FDR: a smaller rise always passes
_ABSENT: dict[str, Call] = {"skipped": "missing", "stale": "stale"}  # by the status of the job


def compare(baseline: Baseline, now: Baseline, jobs: Sequence[Job] = (), tolerance: float = TOLERANCE) -> Comparison:
    """`now` holds the run's finished results; its `jobs` say why any others are absent."""
    current = {figures.id: figures for figures in now.results}
    old_data, new_data = ({entry.label: entry for entry in side.datasets} for side in (baseline, now))
    # The first seed that failed speaks for a method, or else the first that was skipped.
    absent = sorted((job for job in jobs if job.status != "done"), key=lambda job: job.status == "skipped")
    unfinished = {(job.dataset, job.method): job for job in reversed(absent)}
    risk = _FALSE_ALARMS / (sum(1 + bool(figures.errors) for figures in baseline.results) + len(baseline.measures))
    controls = {(job.dataset, job.method) for job in jobs if job.name in CONTROLS}
    findings = []
    for old in baseline.results:
        new, before = current.pop(old.id, None), fmean(old.ids)
        if job := unfinished.get((old.dataset, old.method)):
            call = _ABSENT.get(job.status, "failed")
            findings.append(Finding(*old.id, call, before=before, note=_why_absent(job)))
        elif new is None:
            findings.append(Finding(*old.id, "missing", before=before, note="the run has no such result"))
        elif changes := _changes(old_data[old.dataset], new_data[old.dataset], old, new):
            findings.append(Finding(*old.id, "differs", note=f"not compared: {'; '.join(changes)}"))
        else:
            marks = _marks(old, new, is_control=old.id[:2] in controls)
            # Counts that were made another way are not the method's, be they higher or lower.
            is_comparable = all(mark.call != "changed" for mark in marks)
            findings += [*(_moves(old, new, old_data[old.dataset].q, tolerance, risk) if is_comparable else ()), *marks]
    compared = {(each.dataset, each.method) for each in findings if each.allowed is not None}
    findings += measure_findings(baseline, now, compared, tolerance, risk)
    for new in current.values():
        findings += [Finding(*new.id, "new", after=fmean(new.ids), note="not in the baseline"), *_marks(None, new)]
    known = {old.id[:2] for old in baseline.results}
    for job in reversed(unfinished.values()):
        if (job.dataset, job.method) not in known:
            call = "skipped" if job.status == "skipped" else _ABSENT.get(job.status, "failed")
            findings.append(Finding(job.dataset, job.method, "", call, note=f"not in the baseline; {_why_absent(job)}"))
    return Comparison(baseline.suite, tuple(findings))


def _why_absent(job: Job) -> str:
    return f"seed {job.seed} {job.status}: {job.reason}"


def _marks(old: Figures | None, new: Figures, *, is_control: bool = False) -> list[Finding]:
    marks = []
    for measure, is_expected, note in conditions(old, new, is_control=is_control):
        call: Call = "noted" if is_expected else "invalid" if measure == "audit verdict" else "changed"
        marks.append(Finding(*new.id, call, measure, note=note))
    return marks


def _changes(old_data: DatasetFigures, new_data: DatasetFigures, old: Figures, new: Figures) -> list[str]:
    changes = ["the data differ from the baseline's"] if old_data.data != new_data.data else []
    before, after = ((f"q = {data.q}", *data.settings) for data in (old_data, new_data))
    return changes + differing("the dataset's", before, after) + differing("the method's", old.settings, new.settings)


def _moves(old: Figures, new: Figures, q: float, tolerance: float, risk: float) -> Iterator[Finding]:
    def means_and_noise(before: Sequence[float], after: Sequence[float], prior_sd: float) -> tuple[float, float, float]:
        by_seed = (dict(zip(old.seeds, before, strict=True)), dict(zip(new.seeds, after, strict=True)))
        noise = 0.0 if old.deterministic else allowance(*by_seed, prior_sd=prior_sd, risk=risk)
        return fmean(reference(*by_seed)), fmean(after), noise

    count, now, noise = means_and_noise(old.ids, new.ids, _PRIOR_SPREAD * sqrt(fmean(old.ids)))
    allowed = max(tolerance * count, noise)
    yield Finding(*old.id, _call(count - now, allowed), "identifications", count, now, allowed)
    if old.errors and new.errors:
        accepted = max(count, 1)
        wrong = max(fmean(old.errors), q) * accepted
        error, now, noise = means_and_noise(old.errors, new.errors, 2 * _PRIOR_SPREAD * sqrt(wrong) / accepted)
        # The error is a count of a few wrong matches, so two more of them are never a trend.
        allowed = max(_ERROR_TOLERANCE * q, 2.01 / accepted, noise)
        yield Finding(*old.id, _call(now - error, allowed), "audited error", error, now, allowed)
    elif old.errors and all(new.ids):
        yield Finding(*old.id, "missing", "audited error", fmean(old.errors), note="the run was not audited")


def _call(loss: float, allowed: float) -> Call:
    return "worse" if loss > allowed else "better" if -loss > allowed else "ok"
