"""Agreement between replicate runs (Spivak et al. 2012, figure 3). Each takes `peptides_by_run` of one group."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from psmbench.evaluation.measure import Q_GRID, Measure, Metrics, Tables, has_psms, rank_grid
from psmbench.evaluation.outcome import Outcome

REPLICATED, TIME_DIFFERENCES = "replicated_peptides", "time_differences"


def replicated_peptides(peptides: pd.DataFrame, thresholds: np.ndarray) -> pd.DataFrame:
    """`q peptides`: how many are accepted in two or more runs."""
    second_best = peptides.sort_values("q_value").groupby("peptide")["q_value"].nth(1).to_numpy()
    return pd.DataFrame({"q": thresholds, "peptides": np.searchsorted(second_best, thresholds, side="right")})


def time_differences(peptides: pd.DataFrame) -> pd.DataFrame:
    """`minutes rank q_value`, for each pair of runs that share a peptide. Rank and q-value are the worse of the two."""
    timed = peptides[["peptide", "run", "rank", "q_value", "retention_time"]].dropna()
    pairs = timed.merge(timed, on="peptide").query("run_x < run_y")
    return pd.DataFrame(
        {
            "minutes": (pairs["retention_time_x"] - pairs["retention_time_y"]).abs() / 60,
            "rank": np.maximum(pairs["rank_x"], pairs["rank_y"]),
            "q_value": np.maximum(pairs["q_value_x"], pairs["q_value_y"]),
        }
    )


def time_differences_by_rank(peptides: pd.DataFrame) -> pd.DataFrame:
    """`rank minutes chance`: the mean difference among the top of each run's list, and that of unrelated peptides."""
    pairs = time_differences(peptides).sort_values("rank")
    ranks = rank_grid(int(peptides["rank"].max()) if len(peptides) else 0)
    within = np.searchsorted(pairs["rank"], ranks, side="right")
    sums = np.append(0.0, pairs["minutes"].cumsum())[within]
    times = np.sort(peptides["retention_time"].dropna().to_numpy()) / 60
    # The mean absolute difference of all pairs, from their order statistics.
    chance = (2 * np.arange(len(times)) - len(times) + 1) @ times / max(len(times) * (len(times) - 1) / 2, 1)
    return pd.DataFrame({"rank": ranks, "minutes": sums / np.maximum(within, 1), "chance": chance})[within > 0]


def has_replicates(outcome: Outcome) -> bool:
    return bool(outcome.experiment.design.replicate_groups)


class Replicates(Measure):
    needs = (has_psms, has_replicates)
    tables = (REPLICATED, TIME_DIFFERENCES)

    def job_tables(self, outcome: Outcome) -> Tables:
        for group, peptides in _peptides_by_group(outcome):
            yield REPLICATED, replicated_peptides(peptides, Q_GRID).assign(group=group)
            if "retention_time" in peptides:
                yield TIME_DIFFERENCES, time_differences_by_rank(peptides).assign(group=group)

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        q, groups = outcome.experiment.q, [peptides for _, peptides in _peptides_by_group(outcome)]
        replicated = sum(replicated_peptides(peptides, np.array([q]))["peptides"].item() for peptides in groups)
        pairs = [time_differences(peptides) for peptides in groups if "retention_time" in peptides]
        minutes = pd.concat(pairs).query(f"q_value <= {q}")["minutes"].mean() if pairs else np.nan
        return {"replicated_peptides": replicated, "replicate_minutes_apart": minutes}


def _peptides_by_group(outcome: Outcome) -> Iterator[tuple[str, pd.DataFrame]]:
    for group, runs in outcome.experiment.design.replicate_groups.items():
        yield group, outcome.run_peptides[outcome.run_peptides["run"].isin(runs)]
