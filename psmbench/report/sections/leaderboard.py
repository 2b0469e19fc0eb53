"""Counts, each beside its verdict."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from psmbench.evaluation.measures.equal_error import EQUAL_ERROR
from psmbench.report.blocks import MISSING, Section, Table, percent, shown
from psmbench.report.view import NOUNS, View

_HEADINGS = {"psm": ("PSMs", "PSM audit"), "peptide": ("Peptides", "Peptide audit"), "protein": ("Groups", "Audit")}


def section(view: View) -> Section | None:
    tables = [_table(view, "leaderboard", ("psm", "peptide")), _table(view, "leaderboard-proteins", ("protein",))]
    return Section("Leaderboard", kept) if (kept := [table for table in tables if table]) else None


def _table(view: View, name: str, levels: tuple[str, ...]) -> Table | None:
    records = list(_records(view, levels))
    if not records:
        return None
    frame = pd.DataFrame([_cells(view, record, levels) for record in records])
    if all(record["dataset"] == view.datasets[record["dataset"]].name for record in records):
        frame = frame.drop(columns="Search")
    if (frame["As audited"] == MISSING).all():
        frame = frame.drop(columns="As audited")
    caption = (
        f"Accepted {' and '.join(NOUNS[level] for level in levels)}: mean ± standard deviation over seeds, with the "
        f"audit's verdict on the claimed error rate. Methods that it rejects come last. Gain is in {NOUNS[levels[-1]]} "
        "over the baseline, with a paired 95% interval and what that interval shows."
    )
    if any(str(cell).endswith("†") for level in levels for cell in frame[_HEADINGS[level][1]]):
        caption += " † Audited on the same search with entrapment proteins added."
    if "As audited" in frame:
        caption += f" As audited gives the {NOUNS[levels[-1]]} at that audited error, with a 95% interval."
    if any(record["waived"] for record in records):
        caption += " A count marked as waived rests on a premise that failed its check, so its error rate may not hold."
    formats = {"Seconds": "{:.1f}", "Gain": "{}", "As audited": "{}"} | {_HEADINGS[level][0]: "{}" for level in levels}
    verdicts = [_HEADINGS[level][1] for level in levels]
    return Table(name, caption, frame, formats, "Dataset", verdicts, pd.DataFrame(records))


def _records(view: View, levels: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """The plain numbers, with all searches of one dataset together."""
    equal = view.table(EQUAL_ERROR, level=levels[-1]).to_dict("records")
    audited = {(row["dataset"], row["method"]): row for row in equal}
    sources = list(dict.fromkeys(dataset.source for dataset in view.datasets.values()))
    for label, dataset in sorted(view.datasets.items(), key=lambda item: sources.index(item[1].source)):
        methods = view.methods(label, levels[-1])
        methods.sort(key=lambda method: (view.is_invalid(label, method), -view.count(label, method, levels[-1])))
        for method in methods:
            jobs, baseline = view.entries[label, method], view.baseline(label, levels[-1])
            record: dict[str, Any] = {"dataset": label, "simulated": dataset.simulated, "q": dataset.read_at_q}
            record |= {"method": method, "protocol": ", ".join(dict.fromkeys(job.protocol or "" for job in jobs))}
            for level in levels:
                counts, audit = view.counts(label, method, level), view.audit(label, method, level) or {}
                record |= {f"{level}s": counts.mean(), f"{level}s_sd": counts.std(ddof=1) if len(jobs) > 1 else np.nan}
                record |= {f"{level}_{name}": audit.get(name) for name in ("verdict", "error", "audited_on")}
            record |= {
                f"audited_{name}": audited.get((label, method), {}).get(name) for name in ("count", "low", "high")
            }
            gain = view.comparison(label, method, baseline, levels[-1]) or {}
            record |= {"baseline": baseline} | {
                f"gain_{name}": gain.get(name) for name in ("difference", "low", "high", "call")
            }
            record["waived"] = ", ".join(view.waived(label, method))
            seconds = pd.Series([job.seconds for job in jobs], dtype=float).mean()
            yield record | {"seeds": len(jobs), "seconds": seconds, "gain_verdict": gain.get("verdict")}


def _cells(view: View, record: dict[str, Any], levels: tuple[str, ...]) -> dict[str, Any]:
    dataset = view.datasets[record["dataset"]]
    kind = ("simulated" if dataset.simulated else "real") + (", for timing only" if dataset.timing_only else "")
    cells = {
        "Dataset": f"{dataset.name} ({kind}), q ≤ {percent(dataset.read_at_q)}",
        "Search": dataset.label.removeprefix(dataset.name).lstrip("/") or "default",
        "Method": record["method"] + (f" (waived: {record['waived']})" if record["waived"] else ""),
        "Training": record["protocol"].replace("no-learning", "none").replace("trained-on-all", "on all PSMs"),
    }
    for level in levels:
        spread, borrowed = record[f"{level}s_sd"], record[f"{level}_audited_on"] not in (None, dataset.label)
        cells[_HEADINGS[level][0]] = shown(record[f"{level}s"]) + ("" if np.isnan(spread) else f" ± {shown(spread)}")
        cells[_HEADINGS[level][1]] = (record[f"{level}_verdict"] or MISSING) + "†" * borrowed
    if record["gain_call"] is None:
        gain = "baseline" if record["method"] == record["baseline"] else MISSING
    else:
        gain = "{:+,.0f} ({:+,.0f} to {:+,.0f})".format(*(record[f"gain_{x}"] for x in ("difference", "low", "high")))
    audited = "{audited_count:,.0f} ({audited_low:,.0f} to {audited_high:,.0f})"
    cells["As audited"] = MISSING if record["audited_count"] is None else audited.format(**record)
    return cells | {"Gain": gain, "Verdict": record["gain_verdict"] or MISSING, "Seconds": record["seconds"]}
