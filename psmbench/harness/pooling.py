"""The evaluations that span several jobs: verdicts over seeds, and comparisons between methods and searches."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from psmbench.evaluation.agreement import conformance_of_subsets, conformance_trends
from psmbench.evaluation.audit import AUDITED_Q, estimate_errors, judge
from psmbench.evaluation.contrasts import Entry, compare_entries
from psmbench.evaluation.grids import q_grid_with
from psmbench.evaluation.measures import Tables
from psmbench.evaluation.overlap import protein_overlap
from psmbench.evaluation.uncertainty import Count
from psmbench.harness.records import DatasetRecord, Job
from psmbench.harness.results import Results
from psmbench.support.hashing import digest

_ENTRY = ["dataset", "method", "level"]
_SCREENS = {"by": "b/y", "aby": "a/b/y"}


def pooled_tables(results: Results, tables: Mapping[str, pd.DataFrame]) -> Tables:
    """Further tables from those of single jobs, and more rows for `metrics`."""
    jobs = {job.id: job for job in results.done()}
    if "error_tallies" in tables:
        yield from _audit(results, jobs, tables["error_tallies"])
    if "counts" in tables:
        yield from _comparisons(results, jobs, tables["counts"])
    if "accepted_proteins" in tables:
        yield from _overlaps(results, tables["accepted_proteins"])
    if "slice_peptides" in tables:
        yield from _agreement(results, tables["slice_peptides"])


def _audit(results: Results, jobs: Mapping[tuple, Job], tallies: pd.DataFrame) -> Tables:
    verdicts: dict[tuple[str, str, str], list[dict[str, Any]]] = {}
    for (dataset, method, level), rows in tallies.groupby(_ENTRY, sort=False):
        by_seed = dict(iter(rows.groupby("seed")))
        samples = [results.draw(jobs[dataset, method, seed]).simulation_seed for seed in by_seed]
        estimates, read_at = estimate_errors(list(by_seed.values()), samples), results.datasets[dataset].read_at_q
        yield "errors", estimates.assign(dataset=dataset, method=method, level=level)
        about = {"dataset": dataset, "method": method, "level": level, "audited_on": dataset}
        judged = [about | judge(estimates, q) | {"is_read": q == read_at} for q in sorted({read_at, *AUDITED_Q})]
        verdicts[dataset, method, level] = judged
    ran = {job.id[:2] for job in jobs.values()}
    for (dataset, method, level), judged in list(verdicts.items()):
        for plain in _searches_without_entrapment(results, results.datasets[dataset]):
            if (plain, method) in ran:
                verdicts.setdefault((plain, method, level), [row | {"dataset": plain} for row in judged])
    yield "verdicts", pd.DataFrame([row for judged in verdicts.values() for row in judged])


def _searches_without_entrapment(results: Results, entrapped: DatasetRecord) -> Iterator[str]:
    for other in results.datasets.values() if entrapped.entrapment else ():
        same = all(getattr(other, name) == getattr(entrapped, name) for name in ("source", "search", "engine"))
        if same and not other.entrapment:
            yield other.label


def _comparisons(results: Results, jobs: Mapping[tuple, Job], counts: pd.DataFrame) -> Tables:
    entries: dict[str, list[Entry]] = {}
    for (label, method, level), rows in counts.groupby(_ENTRY, sort=False):
        dataset, job = results.datasets[label], jobs[label, method, rows["seed"].iloc[0]]
        settings = job.params | {f"search.{key}": value for key, value in (dataset.search or {}).items()}
        settings["subject"] = (job.kind, job.name, job.ranker, dataset.engine, dataset.entrapment, dataset.data_hash)
        by_seed = {row.seed: Count(row.observed, row.resampled) for row in rows.itertuples()}
        entries.setdefault(dataset.source, []).append(Entry(label, method, level, settings, by_seed))
    for same_data in entries.values():
        compared = compare_entries(same_data)
        yield "comparisons", compared
        for row in compared[compared["setting"] != ""].itertuples() if len(compared) else ():
            name = f"{row.level}_percent_change_by_{row.setting.removeprefix('search.')}"
            yield _for_each_seed(results, row.dataset, row.method, {name: row.percent})


def _overlaps(results: Results, listed: pd.DataFrame) -> Tables:
    for dataset, rows in listed.groupby("dataset", sort=False):
        read_at = results.datasets[dataset].read_at_q
        by_method = dict(iter(rows[rows["seed"] == rows["seed"].min()].groupby("method", sort=False)))
        for number, (first, second) in enumerate(combinations(by_method, 2)):
            overlap = protein_overlap(by_method[first], by_method[second], q_grid_with(read_at))
            yield "protein_overlaps", overlap.assign(dataset=dataset, method=first, against=second)
            if number < len(by_method) - 1:
                shared = overlap["both"][overlap["q"] == read_at].item()
                yield _for_each_seed(results, dataset, second, {"proteins_shared_with_first_method": shared})


def _agreement(results: Results, peptides: pd.DataFrame) -> Tables:
    """Searches of one set of gel slices, each under its first seed."""
    first_seed = peptides["seed"] == peptides.groupby(["dataset", "method"])["seed"].transform("min")
    by_source: dict[str, list[pd.DataFrame]] = {}
    for (label, method), rows in peptides[first_seed & ~peptides["is_decoy"]].groupby(
        ["dataset", "method"], sort=False
    ):
        dataset = results.datasets[label]
        search = dict(dataset.search or {})
        score, screen = search.pop("score", dataset.engine), _SCREENS.get(search.pop("ions", None), "default ions")
        found = rows.assign(score_name=score or method, screen=screen, parameters=digest(search, dataset.entrapment))
        by_source.setdefault(dataset.source, []).append(found)
    for searches in by_source.values():
        found = pd.concat(searches, ignore_index=True)
        has_rivals = found.groupby("score_name")["method"].transform("nunique") > 1
        found["scorer"] = found["score_name"].mask(has_rivals, found["score_name"] + " then " + found["method"])
        label, method = found["dataset"].iloc[0], found["method"].iloc[0]
        yield "conformance_subsets", conformance_of_subsets(found).assign(dataset=label)
        yield "conformance_trends", conformance_trends(found).assign(dataset=label)
        union = found.drop_duplicates(["run", "sequence"])["conforms"]
        yield _for_each_seed(
            results, label, method, {"union_peptides": len(union), "union_conformance": 100 * union.mean()}
        )


def _for_each_seed(
    results: Results, dataset: str, method: str, values: Mapping[str, float]
) -> tuple[str, pd.DataFrame]:
    rows = [
        {"name": name, "value": float(value), "dataset": dataset, "method": method, "seed": job.seed, "job": ""}
        for job in results.done(dataset, method)
        for name, value in values.items()
        if pd.notna(value)
    ]
    return "metrics", pd.DataFrame(rows)
