"""Protein lists against each other and against other assays (Spivak et al. 2012, Barista, figures 2 and 3)."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.evaluation.measure import Q_GRID, Measure, Metrics, Tables, q_grid_with, rank_grid
from psmbench.evaluation.outcome import Jobs, Outcome
from psmbench.tables.design import Design, ProteinSet

ACCEPTED, GOLD_STANDARD, OVERLAPS = "accepted_proteins", "gold_standard", "protein_overlaps"


def gold_standard(design: Design) -> ProteinSet:
    """As in the paper, the proteins of more than average abundance; without abundances, those known to be present."""
    if not design.abundances:
        return design.present
    average = np.mean(list(design.abundances.values()))
    return ProteinSet(frozenset(name for name, copies in design.abundances.items() if copies > average))


def confirmed_proteins(proteins: pd.DataFrame, gold: ProteinSet) -> pd.DataFrame:
    """`rank confirmed`: how many of the best target groups hold a protein of `gold`. `proteins` is best first."""
    confirmed = np.cumsum(gold.holds_any(proteins["proteins"][~proteins["is_decoy"]]))
    ranks = rank_grid(len(confirmed))
    return pd.DataFrame({"rank": ranks, "confirmed": confirmed[ranks - 1]})


def one_hit_proteins(proteins: pd.DataFrame, q: float) -> dict[str, float]:
    """Their number, their percentage of the accepted groups, and the mean length of them and of the rest.

    As in the paper, each method says which peptides support a group: see `n_peptides`.
    """
    found = accepted(proteins, q)
    is_single = found["n_peptides"] <= 1
    return {
        "one_hit_proteins": int(is_single.sum()),
        "one_hit_percent": 100 * is_single.mean(),
        "one_hit_length": found["length"][is_single].mean(),
        "multi_hit_length": found["length"][~is_single].mean(),
    }


def protein_overlap(first: pd.DataFrame, second: pd.DataFrame, thresholds: np.ndarray) -> pd.DataFrame:
    """`q both first_only second_only`, and how many of the last two are `is_gold`, for two tables of target groups.

    Methods group proteins differently, so a group counts as found by the other method if any member is. `both` counts
    the first method's groups.
    """
    counts = {"q": thresholds}
    for side, ours, theirs in (("first", first, second), ("second", second, first)):
        is_accepted = ours["q_value"].to_numpy() <= thresholds[:, None]
        is_shared = _best_q_of_members(ours, theirs) <= thresholds[:, None]
        counts.setdefault("both", (is_accepted & is_shared).sum(axis=1))
        counts[f"{side}_only"] = (is_accepted & ~is_shared).sum(axis=1)
        counts[f"{side}_only_gold"] = (is_accepted & ~is_shared & ours["is_gold"].to_numpy(dtype=bool)).sum(axis=1)
    return pd.DataFrame(counts)


def _best_q_of_members(ours: pd.DataFrame, theirs: pd.DataFrame) -> np.ndarray:
    best: dict[str, float] = {}
    for cell, q in zip(theirs["proteins"], theirs["q_value"], strict=True):
        for accession in cell.split(";"):
            best[accession] = min(q, best.get(accession, np.inf))
    return np.array([min(best.get(name, np.inf) for name in cell.split(";")) for cell in ours["proteins"]])


def has_proteins(outcome: Outcome) -> bool:
    return "protein" in outcome.tables


class ProteinLists(Measure):
    needs = (has_proteins,)
    tables = (ACCEPTED, GOLD_STANDARD, OVERLAPS)

    def job_tables(self, outcome: Outcome) -> Tables:
        proteins, gold = outcome.tables["protein"], gold_standard(outcome.experiment.design)
        listed = accepted(proteins, max(outcome.experiment.q, Q_GRID[-1]))[["proteins", "q_value"]]
        yield ACCEPTED, listed.assign(is_gold=gold.holds_any(listed["proteins"]))
        if gold:
            yield GOLD_STANDARD, confirmed_proteins(proteins, gold)

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        q, listed = outcome.experiment.q, tables[ACCEPTED]
        gold = {"gold_proteins": listed["is_gold"][listed["q_value"] <= q].sum()} if GOLD_STANDARD in tables else {}
        return one_hit_proteins(outcome.tables["protein"], q) | gold

    def pooled_tables(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Tables:
        for dataset, rows in tables[ACCEPTED].groupby("dataset", sort=False) if ACCEPTED in tables else ():
            by_method = dict(iter(rows[rows["seed"] == rows["seed"].min()].groupby("method", sort=False)))
            for first, second in combinations(by_method, 2):
                overlap = protein_overlap(by_method[first], by_method[second], q_grid_with(jobs.datasets[dataset].q))
                yield OVERLAPS, overlap.assign(dataset=dataset, method=first, against=second)

    def pooled_metrics(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, Metrics]]:
        for dataset, rows in tables[OVERLAPS].groupby("dataset", sort=False) if OVERLAPS in tables else ():
            read = rows[(rows["method"] == rows["method"].iloc[0]) & (rows["q"] == jobs.datasets[dataset].q)]
            for row in read.itertuples():
                yield dataset, row.against, {"proteins_shared_with_first_method": row.both}
