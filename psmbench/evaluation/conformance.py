"""Parent-protein conformance (Lin et al. 2014): does a peptide's protein have the mass of its gel slice?"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from psmbench.chemistry.enzymes import Enzyme
from psmbench.chemistry.masses import mass_by_byte, water_mass
from psmbench.confidence.qvalues import q_values
from psmbench.tables.design import Design
from psmbench.tables.proteome import Proteome, target_accession
from psmbench.tables.psms import merge_isoleucine

UNKNOWN_ABUNDANCE = "unknown"
_BINS = {  # the paper's table 3
    "log_abundance": ([-np.inf, 3, 4, 5, np.inf], ["≤ 3", "3 to 4", "4 to 5", "> 5"]),
    "distance": ([-np.inf, 1, 3, 5, 7, np.inf], ["≤ 1", "1 to 3", "3 to 5", "5 to 7", "> 7"]),
}
_UNKNOWN_RESIDUE = 110.0


def protein_kda(proteome: Proteome) -> dict[str, float]:
    """Average masses, by accession."""
    table = mass_by_byte("average")
    table[list(b"BJXZ")] = _UNKNOWN_RESIDUE
    return {
        accession: float(table[np.frombuffer(sequence.encode(), np.uint8)].sum() + water_mass("average")) / 1000
        for accession, sequence in zip(proteome.accessions, proteome.sequences, strict=True)
    }


def conforming_range(slice_kda: tuple[float, float], margin: float) -> tuple[float, float]:
    return slice_kda[0] * (1 - margin), slice_kda[1] * (1 + margin)


def slice_peptides(
    psms: pd.DataFrame,
    design: Design,
    kda: Mapping[str, float],
    enzyme: Enzyme,
    *,
    q: float = 0.05,
    margin: float = 0.1,
) -> pd.DataFrame:
    """`run sequence protein is_decoy conforms log_abundance distance`, once per run, after the paper's filters.

    Matches with a missed cleavage are dropped before the threshold is set, and peptides of several proteins after it.
    `distance` is the score above the threshold, in tenfold steps of the decoys' exponential tail.
    """
    ranges = {name: conforming_range(run.slice_kda, margin) for name, run in design.runs.items() if run.slice_kda}
    cut_inside = [sequence for sequence in psms["sequence"].unique() if len(enzyme.sites(sequence))]
    kept = psms[psms["run"].isin(ranges) & ~psms["sequence"].isin(cut_inside)]
    scores, is_decoy = kept["score"].to_numpy(), kept["is_decoy"].to_numpy()
    passed = kept[q_values(scores, is_decoy) <= q].sort_values("score", ascending=False, kind="stable")
    parents = passed["proteins"].map(target_accession).astype("str")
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
