"""The findings in a few sentences, all generated from the results."""

from collections import Counter

from psmbench.evaluation.measures.audit import VERDICTS
from psmbench.harness.results.records import CONTROLS
from psmbench.report.blocks import Block, Paragraph, Section, counted, listed, percent, shown
from psmbench.report.view import NOUNS, View

_MOST_NAMED = 8


def section(view: View) -> Section:
    blocks: list[Block] = [Paragraph(_scope(view))]
    for label in _named_datasets(view):
        findings = [_leader(view, label, level) for level in ("peptide", "protein")]
        if any(findings):
            opening = f"On {view.marked(label)} at q ≤ {percent(view.datasets[label].read_at_q)},"
            blocks.append(Paragraph(f"{opening} {' Among protein methods, '.join(filter(None, findings))}"))
    if waived := _waived(view):
        blocks.insert(1, Paragraph(waived))
    if view.entries:
        blocks.append(Paragraph(_audit(view)))
    return Section("Summary", blocks)


def _waived(view: View) -> str:
    methods: dict[tuple[str, str], list[str]] = {}
    for dataset, method in view.entries:
        if premises := view.waived(dataset, method):
            methods.setdefault((dataset, listed(premises)), []).append(method)
    cases = [f"{premises} for {listed(names)} on {view.marked(on)}" for (on, premises), names in methods.items()]
    opening = "Some counts rest on a premise that failed its check and was waived, so their error rates may not hold"
    return f"{opening}: {'; '.join(cases)}." if cases else ""


def _named_datasets(view: View) -> list[str]:
    """Each dataset's first search and, if there is room, its others on which methods compete."""
    sizes = {label: max(len(view.methods(label, level)) for level in ("peptide", "protein")) for label in view.datasets}
    usable = [dataset for dataset in view.datasets.values() if sizes[dataset.label] and not dataset.timing_only]
    firsts = {dataset.source: dataset.label for dataset in reversed(usable)}.values()
    more = [
        dataset.label
        for dataset in usable
        if dataset.label in firsts or (sizes[dataset.label] > 1 and not dataset.entrapment)
    ]
    return more if len(more) <= _MOST_NAMED else [label for label in more if label in firsts][:_MOST_NAMED]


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


def _leader(view: View, dataset: str, level: str) -> str:
    """The best count among the methods that the audit does not reject, and whether its lead is real."""
    methods = [method for method in view.methods(dataset, level) if view.job(dataset, method).name not in CONTROLS]
    sound = [method for method in methods if not view.is_invalid(dataset, method)]
    if not sound:
        return "the audit rejects every method." if methods else ""
    best, *others = sorted(sound, key=lambda method: -view.count(dataset, method, level))
    if not view.count(dataset, best, level):
        return f"no method accepts any {NOUNS[level]}."
    audit = view.audit(dataset, best, level)
    remarks = [f"audit: {audit['verdict']}" if audit else "not audited"]
    if view.job(dataset, best).protocol == "trained-on-all":
        remarks.append("scored on its training data")
    if waived := view.waived(dataset, best):
        remarks.append(f"waived: {listed(waived)}")
    text = f"{best} accepts {shown(view.count(dataset, best, level))} {NOUNS[level]} ({'; '.join(remarks)})"
    if not others:
        return f"{text}."
    text += ", the most of any method" + (" that the audit does not reject." if len(sound) < len(methods) else ".")
    calls = {other: (view.comparison(dataset, best, other, level) or {}).get("call") for other in others}
    if tied := [other for other, call in calls.items() if call != "more"]:
        names = listed(tied) if len(tied) <= 4 else f"{len(tied)} others"
        return f"{text} Its lead over {names} is within noise."
    runner_up = f"{others[0]} with {shown(view.count(dataset, others[0], level))}"
    return f"{text} Its lead over the next, {runner_up}, is more than noise."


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
        + (view.marked(datasets[0]) if len(datasets) == 1 else counted(len(datasets), "dataset"))
        for method, datasets in rejected.items()
    ]
    return f"{text} It rejects {listed(names)}." if names else text
