"""The answer first: each method's gain over the baseline, and the findings in a few sentences."""

from collections import Counter

import numpy as np

from psmbench.evaluation.measures.audit import VERDICTS
from psmbench.evaluation.uncertainty import ALIKE_PERCENT, percent_limits
from psmbench.harness.results.records import CONTROLS
from psmbench.report.blocks import Block, Figure, Paragraph, Section, counted, listed, percent, shown
from psmbench.report.gain_figure import Gain, Group, gain_figure
from psmbench.report.view import NOUNS, View

_LEVELS = ("peptide", "protein")
_MOST_NAMED = 4
_MOST_LINES = 62  # of a figure that fits a journal's page
_MARKS = {
    "†": "Audited on the same search with entrapment proteins added.",
    "‡": "A premise of the count was waived.",
    "§": "Scored on its training data.",
}


def section(view: View) -> Section:
    findings = [_waived(view), *(_leaders(view, level) for level in _LEVELS), _audit(view) if view.entries else ""]
    blocks: list[Block] = [*_figures(view), *map(Paragraph, filter(None, (*findings, _scope(view))))]
    return Section("Summary", blocks)


def _figures(view: View) -> list[Figure]:
    groups = [
        _group(view, label, level)
        for level in _LEVELS
        for label, dataset in view.datasets.items()
        if view.methods(label, level) and len(view.whole.methods(label, level)) > 1 and not dataset.timing_only
    ]
    parts: list[list[Group]] = []
    for group in groups:
        if not parts or sum(len(each.gains) + 1.5 for each in (*parts[-1], group)) > _MOST_LINES:
            parts.append([])
        parts[-1].append(group)
    return [Figure("gains", _caption(view, part), gain_figure(part), gain_figure(part, narrow=True)) for part in parts]


def _group(view: View, label: str, level: str) -> Group:
    """The baseline is always there, since every other row is measured from it."""
    run, dataset, baseline = view.whole, view.datasets[label], view.baseline(label, level)
    gains = []
    for method in dict.fromkeys((baseline, *view.methods(label, level))):
        found, job = run.comparison(label, method, baseline, level), run.job(label, method)
        low, high = percent_limits(found) if found else (np.nan, np.nan)
        audit = run.audit(label, method, level) or {}
        marks = "‡" * bool(run.waived(label, method)) + "§" * (job.protocol == "trained-on-all")
        gain = Gain(
            method=f"{method} {marks}".strip(),
            colour=view.styles.get(method, {}).get("color", "black"),
            count=run.count(label, method, level),
            verdict="baseline" if method == baseline else found["verdict"] if found else "no shared seed",
            percents=(low, found["percent"] if found else np.nan, high),
            audit=audit.get("verdict", ""),
            audit_mark="†" * (audit.get("audited_on", label) != label),
            sets_scale=job.name not in CONTROLS and not run.is_invalid(label, method),
        )
        gains.append(gain)
    detail = f"{NOUNS[level]} at q ≤ {percent(dataset.read_at_q)}"
    return Group(label + " [simulated]" * dataset.simulated, detail, gains)


def _caption(view: View, groups: list[Group]) -> str:
    caption = (
        "How many more identifications each method accepts than the baseline, with paired 95% intervals. The verdict "
        "is more or fewer where the interval leaves out zero, and about the same where it lies within "
        f"±{ALIKE_PERCENT}%; any other is too wide to tell. An arrowhead marks one that runs off the scale. The audit "
        "checks the claimed error rate, and a gain means nothing where that is invalid."
    )
    if any(len(jobs) == 1 and jobs[0].protocol != "no-learning" for jobs in view.entries.values()):
        caption += " With one seed, an interval cannot show how much training varies."
    ends = "".join(gain.method[-2:] + gain.audit_mark for group in groups for gain in group.gains)
    return " ".join((caption, *(f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in ends)))


def _waived(view: View) -> str:
    methods: dict[tuple[str, str], list[str]] = {}
    for dataset, method in view.entries:
        if premises := view.waived(dataset, method):
            methods.setdefault((dataset, listed(premises)), []).append(method)
    cases = [f"{premises} for {listed(names)} on {view.marked(on)}" for (on, premises), names in methods.items()]
    opening = "Some counts rest on a premise that failed its check and was waived, so their error rates may not hold"
    return f"{opening}: {'; '.join(cases)}." if cases else ""


def _scope(view: View) -> str:
    done = view.results.done()
    sources = {view.datasets[job.dataset].source: view.datasets[job.dataset].simulated for job in done}
    simulated = sum(sources.values())
    kinds = f"{len(sources) - simulated} real, {simulated} simulated"
    text = (
        f"This report covers {counted(len({job.method for job in done}), 'method')} on "
        f"{counted(len(sources), 'dataset')} ({kinds}), over {counted(len({job.seed for job in done}), 'seed')}."
    )
    if simulated:
        text += " Simulated data shows whether error rates hold; that one method beats another takes real data."
    statuses = Counter(job.status for job in view.results.jobs if job.status != "done")
    if statuses:
        missing = listed([f"{count:,} {status}" for status, count in statuses.items()])
        text += f" Of {counted(len(view.results.jobs), 'job')}, some gave no result ({missing}): see Provenance."
    return text


def _leaders(view: View, level: str) -> str:
    """Who accepts most, among the methods that the audit does not reject, and where that lead is beyond doubt."""
    led: dict[str, dict[str, str]] = {}  # each dataset's label, and its text
    leads: dict[bool, dict[str, str]] = {True: {}, False: {}}
    usable = [label for label, dataset in view.datasets.items() if not dataset.timing_only]
    for label in usable:
        best, *others = view.contenders(label, level) or [""]
        if best and (count := view.count(label, best, level)):
            led.setdefault(best, {})[label] = f"{view.marked(label)} ({shown(count)})".replace(") (", ", ")
            calls = {(view.comparison(label, best, other, level) or {}).get("call") for other in others}
            if calls:
                leads[calls == {"more"}][label] = view.marked(label)
    if not led:
        ran = any(view.methods(label, level) for label in usable)
        return f"No method accepts any {NOUNS[level]}, leaving aside controls and those that the audit rejects." * ran
    if not (leads[True] or leads[False]):
        return " ".join(
            f"{method} accepts {NOUNS[level]} on {_few(datasets, view)}." for method, datasets in led.items()
        )
    leaders = "; ".join(f"{method} on {_few(datasets, view)}" for method, datasets in led.items())
    text = f"Leaving aside controls and methods that the audit rejects, the most {NOUNS[level]} come from {leaders}."
    if leads[True]:
        text += f" On {_few(leads[True], view)}, the leader accepts more than every other method, beyond noise."
    if leads[False]:
        text += f" On {_few(leads[False], view)}, the data does not tell the leader from every other method."
    return text


def _few(texts: dict[str, str], view: View) -> str:
    return listed(list(texts.values())) if len(texts) <= _MOST_NAMED else _how_many(list(texts), view)


def _how_many(labels: list[str], view: View) -> str:
    """Variants of one dataset share their spectra, so they must not read as independent evidence."""
    sources = len({view.datasets[label].source for label in labels})
    return f"{len(labels):,} variants of " * (len(labels) > sources) + counted(sources, "dataset")


def _audit(view: View) -> str:
    verdicts = view.table(VERDICTS, is_read=True)
    if verdicts.empty:
        return "No dataset has known truth or entrapment proteins, so every count rests on the decoys alone."
    verdicts = verdicts[verdicts["dataset"] == verdicts["audited_on"]]
    tally = listed([f"{(verdicts['verdict'] == name).sum()} {name}" for name in ("valid", "invalid", "inconclusive")])
    text = f"The audit checked {counted(len(verdicts), 'claimed error rate')}: {tally}."
    rejected = verdicts[verdicts["verdict"] == "invalid"].groupby("method", sort=False)["dataset"].unique()
    names = [
        f"{method}{' (a control)' if view.job(datasets[0], method).name in CONTROLS else ''} on "
        + (view.marked(datasets[0]) if len(datasets) == 1 else _how_many(list(datasets), view))
        for method, datasets in rejected.items()
    ]
    return f"{text} It rejects {listed(names)}." if names else text
