"""Parent-protein conformance (Lin et al. 2014): does a peptide's protein have the mass of its gel slice?"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from psmbench.chemistry.enzymes import Enzyme, enzyme_named
from psmbench.confidence.qvalues import q_values
from psmbench.evaluation.agreement import PEPTIDE, conformance_of_subsets
from psmbench.evaluation.measure import Measure, Metrics, Tables, has_psms_or_a_list
from psmbench.evaluation.outcome import Jobs, Outcome
from psmbench.support.hashing import digest
from psmbench.tables.design import Design
from psmbench.tables.psms import decoy_tags_of, merge_isoleucine

SLICE_PEPTIDES, SUBSETS, TRENDS = "slice_peptides", "conformance_subsets", "conformance_trends"
_SCREENS = {"by": "b/y", "aby": "a/b/y"}
UNKNOWN_ABUNDANCE = "unknown"
_BINS = {  # the paper's table 3
    "log_abundance": ([-np.inf, 3, 4, 5, np.inf], ["≤ 3", "3 to 4", "4 to 5", "> 5"]),
    "distance": ([-np.inf, 1, 3, 5, 7, np.inf], ["≤ 1", "1 to 3", "3 to 5", "5 to 7", "> 7"]),
}


def conforming_range(slice_kda: tuple[float, float], margin: float) -> tuple[float, float]:
    return slice_kda[0] * (1 - margin), slice_kda[1] * (1 + margin)


def slice_peptides(
    psms: pd.DataFrame,
    design: Design,
    kda: Mapping[str, float],
    enzyme: Enzyme,
    *,
    q: float | None = 0.05,
    margin: float = 0.1,
) -> pd.DataFrame:
    """`run sequence protein is_decoy conforms log_abundance distance`, once per run, after the paper's filters.

    Matches with a missed cleavage are dropped before the threshold is set, and peptides of several proteins after it.
    `distance` is the score above the threshold, in tenfold steps of the decoys' exponential tail. Without `q`, every
    row is accepted already.
    """
    ranges = {name: conforming_range(run.slice_kda, margin) for name, run in design.runs.items() if run.slice_kda}
    cut_inside = [sequence for sequence in psms["sequence"].unique() if len(enzyme.sites(sequence))]
    kept = psms[psms["run"].isin(ranges) & ~psms["sequence"].isin(cut_inside)]
    scores, is_decoy = kept["score"].to_numpy(), kept["is_decoy"].to_numpy()
    passed = kept if q is None else kept[q_values(scores, is_decoy) <= q]
    passed = passed.sort_values("score", ascending=False, kind="stable")
    parents = (
        passed["proteins"].mask(passed["is_decoy"], passed["proteins"].map(decoy_tags_of(psms).target_of)).astype("str")
    )
    mass = parents.map(kda).to_numpy(dtype=np.float64)
    low, high = np.array([ranges[run] for run in passed["run"]]).reshape(-1, 2).T
    peptides = pd.DataFrame(
        {
            "run": passed["run"],
            "sequence": merge_isoleucine(passed["sequence"]),
            "protein": passed["proteins"],
            "is_decoy": passed["is_decoy"],
            "conforms": (low <= mass) & (mass <= high),
            "log_abundance": np.log10(parents.map(design.abundances).astype(np.float64)),
            "distance": (passed["score"] - passed["score"].min()) / _tenfold_step(scores[is_decoy]),
        }
    )
    has_one_parent = ~np.isnan(mass)  # a cell that joins several accessions has no mass
    return peptides[has_one_parent].drop_duplicates(["run", "sequence"]).reset_index(drop=True)


def _tenfold_step(decoy_scores: np.ndarray) -> float:
    tail = np.sort(decoy_scores)[-max(len(decoy_scores) // 10, 10) :]
    return float(np.log(10) * (tail[1:] - tail[0]).mean()) or np.nan if len(tail) > 1 else np.nan


def conformance_scores(peptides: pd.DataFrame) -> dict[str, float]:
    """The paper's table 2, in percent."""
    targets, decoys = (peptides["conforms"][side] for side in (~peptides["is_decoy"], peptides["is_decoy"]))
    return {
        "slice_peptides": len(targets),
        "conforming_peptides": int(targets.sum()),
        "conformance": 100 * targets.mean(),
        "decoy_conformance": 100 * decoys.mean(),
    }


def conformance_by(targets: pd.DataFrame, column: str) -> pd.DataFrame:
    """`bin conforming nonconforming conformance p` by `log_abundance` or `distance`; p tests the whole table."""
    edges, labels = _BINS[column]
    bins = pd.cut(targets[column], edges, labels=labels).cat.set_categories([UNKNOWN_ABUNDANCE, *labels])
    groups = targets["conforms"].groupby(bins.fillna(UNKNOWN_ABUNDANCE), observed=True)
    counts = pd.DataFrame({"conforming": groups.sum(), "nonconforming": groups.size() - groups.sum()})
    table = counts.assign(conformance=100 * groups.mean(), p=chi_square_p(counts.to_numpy()))
    return table.set_axis(table.index.astype("str")).rename_axis("bin").reset_index()


def chi_square_p(counts: np.ndarray) -> float:
    """Pearson's test of independence, without continuity correction. NaN if a margin is empty."""
    if len(counts) < 2 or not (counts.sum(axis=0).all() and counts.sum(axis=1).all()):
        return np.nan
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(chdtrc((counts.shape[0] - 1) * (counts.shape[1] - 1), ((counts - expected) ** 2 / expected).sum()))


def conformance_trends(found: pd.DataFrame) -> pd.DataFrame:
    """`scorer by` and `conformance_by`'s columns, over the union of each scorer's searches."""
    tables = [
        conformance_by(part.drop_duplicates(PEPTIDE), column).assign(scorer=scorer, by=column)
        for scorer, searches in found.groupby("scorer", sort=False)
        for part in [searches.sort_values("distance", ascending=False, kind="stable")]
        for column in ("log_abundance", "distance")
        if part[column].notna().any()
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def has_gel_slices(outcome: Outcome) -> bool:
    experiment = outcome.experiment
    return bool(experiment.proteome) and any(run.slice_kda for run in experiment.design.runs.values())


class Conformance(Measure):
    needs = (has_psms_or_a_list, has_gel_slices)
    tables = (SLICE_PEPTIDES, SUBSETS, TRENDS)

    def job_tables(self, outcome: Outcome) -> Tables:
        experiment, options = outcome.experiment, outcome.experiment.options
        enzyme = enzyme_named(experiment.search.enzyme if experiment.search else "trypsin")
        known = (experiment.design, experiment.protein_kda, enzyme)
        if (listed := outcome.listed) is not None:
            rows, q = listed.assign(is_decoy=False, score=np.nan), None
        else:
            rows, q = outcome.tables["psm"], options.conformance_q
        yield SLICE_PEPTIDES, slice_peptides(rows, *known, q=q, margin=options.gel_margin)

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        peptides = tables[SLICE_PEPTIDES]
        targets = peptides[~peptides["is_decoy"]]
        tests = {f"conformance_p_by_{column}": conformance_by(targets, column)["p"].min() for column in _BINS}
        return conformance_scores(peptides) | tests

    def pooled_tables(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Tables:
        for found in _searches_of_each_gel(jobs, tables[SLICE_PEPTIDES]):
            yield SUBSETS, conformance_of_subsets(found).assign(dataset=found["dataset"].iloc[0])
            yield TRENDS, conformance_trends(found).assign(dataset=found["dataset"].iloc[0])

    def pooled_metrics(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, Metrics]]:
        for found in _searches_of_each_gel(jobs, tables[SLICE_PEPTIDES]):
            union = found.drop_duplicates(PEPTIDE)["conforms"]
            metrics = {"union_peptides": len(union), "union_conformance": 100 * union.mean()}
            yield found["dataset"].iloc[0], found["method"].iloc[0], metrics


def _searches_of_each_gel(jobs: Jobs, peptides: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The targets of all searches of one set of slices, each under its first seed, as `agreement` takes them."""
    first_seed = peptides["seed"] == peptides.groupby(["dataset", "method"])["seed"].transform("min")
    targets = peptides[first_seed & ~peptides["is_decoy"]]
    by_source: dict[str, list[pd.DataFrame]] = {}
    for (label, method), rows in targets.groupby(["dataset", "method"], sort=False):
        dataset = jobs.datasets[label]
        search = dict(dataset.search or {})
        score, screen = search.pop("score", dataset.engine), _SCREENS.get(search.pop("ions", None), "default ions")
        found = rows.assign(score_name=score or method, screen=screen, parameters=digest(search, dataset.entrapment))
        by_source.setdefault(dataset.source, []).append(found)
    for searches in by_source.values():
        found = pd.concat(searches, ignore_index=True)
        has_rivals = found.groupby("score_name")["method"].transform("nunique") > 1
        yield found.assign(
            scorer=found["score_name"].mask(has_rivals, found["score_name"] + " then " + found["method"])
        )
