"""The methods text, generated from what ran."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from psmbench.harness.results.records import DatasetRecord, Job
from psmbench.report.blocks import Block, Cite, Paragraph, Section, Table, counted, listed
from psmbench.report.contents import METHOD_PAPERS
from psmbench.report.view import View

_TERMINI = {2: "fully specific", 1: "semi-specific"}
_PROTOCOLS = {
    "cross-fitted": "were cross-fitted, so that nothing was scored by a model that had seen its label",
    "trained-on-all": "scored the data that they were trained on, which can flatter their counts",
    "fallback": "could not be trained in some job, as its notes say, and fell back to a simpler method",
    "outside": "came from an outside program, which saw the labels and was not cross-fitted here",
}


def section(view: View) -> Section | None:
    done = view.results.done()
    if not done:
        return None
    searches: dict[str, list[DatasetRecord]] = {}
    for label in dict.fromkeys(job.dataset for job in done):
        searches.setdefault(view.datasets[label].source, []).append(view.datasets[label])
    table = _methods_table(done)
    blocks: list[Block] = [Paragraph(_data_text(view, variants)) for variants in searches.values()]
    counting = [Paragraph(_counting_text(view))] if view.entries else []
    return Section("Methods", [*blocks, _ranking_text(done, table), *counting, table])


def _data_text(view: View, variants: list[DatasetRecord]) -> str:
    first = variants[0]
    about = "; ".join(filter(None, (first.description.rstrip("."), first.organism, first.instrument)))
    sentences = [
        f"{first.name} ({'simulated' if first.simulated else 'real'}){f': {about}' if about else ''}.",
        first.credit,
    ]
    if first.search:
        sentences.append(f"{f'In {first.label}, spectra' if len(variants) > 1 else 'Spectra'} {_search_text(first)}")
    elif any(job.kind != "study" for job in view.results.done(first.label)):
        sentences.append("Its own PSMs were used.")
    for variant in variants[1:]:
        ours, theirs = (_all_settings(dataset) for dataset in (variant, first))
        changes = settings_text({key: value for key, value in ours.items() if value != theirs.get(key)})
        sentences.append(f"{variant.label} has {changes or 'the same settings'}.")
    for name, drawn in (("simulation_seed", "simulation"), ("decoy_seed", "draw of decoys and entrapment")):
        if any(len({getattr(draw, name) for draw in variant.draws.values()}) > 1 for variant in variants):
            sentences.append(f"Seeds differ in their {drawn}.")
    return " ".join(filter(None, sentences))


def _all_settings(dataset: DatasetRecord) -> dict[str, Any]:
    return {**(dataset.search or {}), "engine": dataset.engine, "entrapment": dataset.entrapment}


def _search_text(dataset: DatasetRecord) -> str:
    search = dataset.search or {}
    if search.get("auto"):
        added = f", with {dataset.entrapment} entrapment proteins" if dataset.entrapment else ""
        return f"were searched with settings that were learned from them{added}; the notes on the jobs list those."
    if search["score"] == "xcorr":
        heights = f" and the heights {settings_text(search['peak_heights'])}" if search["peak_heights"] else ""
        bins = f"bins of {search['bin_width']:g} at offset {search['bin_offset']:g}"
        scoring = f"XCorr ({bins}, {search['peaks']} peaks{heights})"
    else:
        scoring = f"the {search['score']} score (fragments within {search['fragment_tolerance']})"
    mods = [f"{kind} {listed(search[f'{kind}_mods'])}" for kind in ("fixed", "variable") if search[f"{kind}_mods"]]
    decoys = {"reverse": "reversed", "shuffle": "shuffled", "none": "no added"}[search["decoys"]]
    missed = f"up to {counted(search['missed_cleavages'], 'missed cleavage')}".replace("up to 0", "no")
    digest = (
        f"{_TERMINI[search['termini']]} {search['enzyme']} digest ({missed})"
        if search["termini"]
        else "non-specific digest"
    )
    entrapment = f", with {dataset.entrapment} entrapment proteins" if dataset.entrapment else ""
    return (
        f"were searched by {dataset.engine or scoring}, against a {digest} and {decoys} decoys{entrapment}. "
        f"The precursor window was ±{search['precursor_tolerance']}, modifications were {'; '.join(mods) or 'none'}, "
        f"and the top {search['top']} per spectrum and charge were kept."
    )


def _ranking_text(done: list[Job], table: Table) -> Paragraph:
    parts: list[str | Cite | Table] = [table, " lists the methods."]
    rebuilt = list(dict.fromkeys(job.name for job in done if job.name in METHOD_PAPERS and job.kind != "program"))
    if ours := [name for name in rebuilt if name != "xcorr"]:  # that one ranks by a column, whoever computed it
        parts.append(
            f" These are psmbench's own implementations, written from the papers, and not the authors' programs: "
            f"{listed(ours)}."
        )
    for paper in dict.fromkeys(map(METHOD_PAPERS.__getitem__, rebuilt)):
        parts += [f" For {listed([name for name in rebuilt if METHOD_PAPERS[name] == paper])}, see ", Cite(paper), "."]
    for protocol, meaning in _PROTOCOLS.items():
        if labels := list(dict.fromkeys(job.method for job in done if job.protocol == protocol)):
            parts.append(f" These {meaning}: {listed(labels)}.")
    return Paragraph(*parts)


def _counting_text(view: View) -> str:
    seeds = listed([str(seed) for seed in sorted({job.seed for job in view.results.done()})])
    return (
        "Methods gave scores, and one procedure counted for all of them. Each spectrum kept its best match, target or "
        "decoy, with ties broken by a hash that does not know which. A peptide took the score of its best surviving "
        "match and, where partners are known, competed with its decoy. The FDR at a threshold with T targets and D "
        "decoys above it was taken as (D + 1) / T, and a q-value as the least FDR at which the match is accepted. "
        f"Seeds: {seeds}."
    )


def _methods_table(done: list[Job]) -> Table:
    rows = {
        (job.method, job.name): {"Method": job.method, "What it is": job.summary}
        | {"Parameters": settings_text(({"name": job.name} if job.name != job.method else {}) | job.params)}
        for job in done
    }
    for job in done:
        if job.ranker:
            rankers = dict.fromkeys(other.ranker for other in done if other.method == job.method and other.ranker)
            rows[job.method, job.name]["What it is"] = f"{job.summary} PSMs from {listed(list(rankers))}."
    return Table("methods", "The methods, with every parameter.", pd.DataFrame(rows.values()))


def settings_text(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_value_text(value)}" for key, value in settings.items())


def _value_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({settings_text(value)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value_text, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
