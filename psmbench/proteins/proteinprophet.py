"""ProteinProphet (Nesvizhskii et al. 2003): the chance that at least one of a protein's peptides is correct."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import isotonic_regression

from psmbench.proteins.base import Evidence, ProteinMethod, ScoredGroups
from psmbench.proteins.graph import links_of
from psmbench.proteins.grouping import absorb_subsets, merge_identical, subsets_column

_LARGEST_PROBABILITY = 0.999
_LEAST_CONTRIBUTION = 0.1  # a peptide whose adjusted probability is lower adds nothing to a protein
_NEVER_RAISED_BELOW = 0.45
_LARGEST_RAISE = 0.3
_UNSHARED_WEIGHT = 5.0  # in the first apportioning of shared peptides
_SIBLING_EDGES = np.array([0.1, 0.25, 0.5, 1, 2, 5, 15])
_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class _Links:
    """One entry for each group and each of its peptides."""

    group: np.ndarray
    peptide: np.ndarray

    def sum_by_group(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.group, values)

    def apportion(self, claims: np.ndarray) -> np.ndarray:
        """Each peptide's weight of 1, split in proportion to its groups' `claims`."""
        claim = claims[self.group] + 1e-12
        return claim / np.bincount(self.peptide, claim)[self.peptide]


class ProteinProphet(ProteinMethod):
    """Peptide probabilities, adjusted for their siblings and apportioned among proteins, combined as independent."""

    min_probability: float = Field(0.05, ge=0, lt=1)  # of a PSM that is used at all
    siblings: bool = True
    iterations: int = Field(100, ge=1)
    # Once the weights have settled, only the peptides that reach both of these count.
    min_final_weight: float = Field(0.5, ge=0, le=1)
    min_final_probability: float = Field(0.2, ge=0, lt=1)

    def score(self, evidence: Evidence, seed: int) -> ScoredGroups:
        graph, psms = evidence.graph, evidence.psms
        probabilities = psms["probability"] if "probability" in psms else 1 - psms["pep"]
        best = np.minimum(graph.best_per_peptide(probabilities.to_numpy()), _LARGEST_PROBABILITY)
        groups = absorb_subsets(merge_identical(graph.restricted_to(best > self.min_probability), seed))
        if not groups:
            return ScoredGroups(
                pd.Series(dtype=float), notes=(f"no PSM has a probability over {self.min_probability}",)
            )
        links = _Links(*links_of([group.peptides for group in groups]))
        p = adjusted = best[links.peptide]
        is_unshared = np.bincount(links.peptide)[links.peptide] == 1
        weights = links.apportion(links.sum_by_group(p * np.where(is_unshared, _UNSHARED_WEIGHT, 1)))
        ratios = np.ones(len(_SIBLING_EDGES) + 1)
        for _ in range(self.iterations):
            previous = weights * adjusted
            if self.siblings:
                bins = np.digitize(links.sum_by_group(weights * p)[links.group] - weights * p, _SIBLING_EDGES)
                ratios = sibling_ratios(bins, weights, adjusted)
                adjusted = adjust_for_siblings(p, ratios[bins])
            scores = -links.sum_by_group(np.log1p(-weights * adjusted * (adjusted >= _LEAST_CONTRIBUTION)))
            weights = links.apportion(-np.expm1(-scores))
            if np.abs(weights * adjusted - previous).max() < _TOLERANCE:
                break
        is_sure = adjusted >= max(self.min_final_probability, _LEAST_CONTRIBUTION)
        contributes = is_sure & (weights >= self.min_final_weight - _TOLERANCE)
        scores = -links.sum_by_group(np.log1p(-weights * adjusted * contributes))
        columns = {
            "probability": -np.expm1(-scores),
            "n_peptides": links.sum_by_group(contributes).astype(np.int64),
            **subsets_column(groups),
        }
        details = {"sibling_edges": _SIBLING_EDGES.tolist(), "sibling_ratios": ratios.tolist()}
        # The score is -ln(1 - P), which keeps an order where P itself has rounded to 1.
        return ScoredGroups(pd.Series(scores, [group.name for group in groups]), columns, (details,))


def sibling_ratios(bins: np.ndarray, weights: np.ndarray, p: np.ndarray) -> np.ndarray:
    """f+ / f- for each bin of the expected number of sibling peptides: smoothed, and never falling."""
    histograms = []
    for share in (p, 1 - p):
        counts = np.bincount(bins, weights * share, minlength=len(_SIBLING_EDGES) + 1)
        histograms.append(np.convolve(np.pad(counts, 1, mode="edge"), [0.25, 1, 0.25], mode="valid"))
    overall = histograms[0] + histograms[1] + 1e-9
    # Pseudocounts follow the overall histogram, so a bin with few peptides tends to a ratio of 1.
    correct, wrong = (counts + overall / overall.sum() for counts in histograms)
    log_ratios = np.log(correct / correct.sum()) - np.log(wrong / wrong.sum())
    return np.exp(isotonic_regression(log_ratios, weights=overall).x)


def adjust_for_siblings(p: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """p f+ / (p f+ + (1 - p) f-), without lifting a doubtful peptide, or any peptide far."""
    ceiling = np.minimum(p + _LARGEST_RAISE * (p >= _NEVER_RAISED_BELOW), _LARGEST_PROBABILITY)
    return np.minimum(p * ratios / (p * ratios + 1 - p), ceiling)
