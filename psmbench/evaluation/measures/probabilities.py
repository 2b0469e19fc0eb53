"""Whether a method's probabilities are right (Keller et al. 2002, figures 1 and 3 to 5)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, ndtr

from psmbench.confidence.qvalues import tally_by_score
from psmbench.evaluation.measure import Measure, Metrics, Tables, has_psms
from psmbench.evaluation.outcome import Outcome

CORRECT_AT_ERROR, CALIBRATION = "correct_at_error", "calibration"
PREDICTED_RATES, MIXTURES = "predicted_rates", "mixtures"
WINDOW = 100
_POINTS = 50
_DRAWS = 200
_ERRORS = np.arange(301) / 1000
_MINIMUM_PROBABILITIES = np.arange(1, 100) / 100


def sliding_calibration(probability: np.ndarray, is_correct: np.ndarray) -> pd.DataFrame:
    """`point computed actual`: means in windows of 100 matches, sorted by probability, at even steps from 0 to 1."""
    order, window = np.argsort(probability, kind="stable"), min(WINDOW, len(probability))
    sums = (np.cumsum(np.append(0.0, values[order])) for values in (probability, is_correct))
    computed, actual = ((total[window:] - total[:-window]) / window for total in sums)
    wanted = np.linspace(0, 1, _POINTS + 1)
    nearest = np.minimum(np.searchsorted(computed, wanted), len(computed) - 1)
    return pd.DataFrame({"point": wanted, "computed": computed[nearest], "actual": actual[nearest]})


def calibration_gap(probability: np.ndarray, is_correct: np.ndarray) -> float:
    """The distance between computed and actual probability, averaged over the tenths of the range that hold matches."""
    tenth = np.minimum(probability * 10, 9).astype(np.int64)
    sizes = np.bincount(tenth)
    return float(np.mean(np.abs(np.bincount(tenth, probability - is_correct))[sizes > 0] / sizes[sizes > 0]))


def decile_gap(probability: np.ndarray, is_correct: np.ndarray) -> float:
    """The same over ten groups of equal size. Most matches lie near 0 or 1, so this is the milder test."""
    misses = (probability - is_correct)[np.argsort(probability, kind="stable")]
    return float(np.mean([abs(group.mean()) for group in np.array_split(misses, min(10, len(misses)))]))


def gap_limits(probability: np.ndarray) -> dict[str, float]:
    """The gaps that these probabilities would exceed once in 20 times if they were exactly right."""
    random, ordered = np.random.default_rng(0), np.sort(probability)
    draws = (random.random(len(ordered)) < ordered for _ in range(_DRAWS))
    gaps = [(calibration_gap(ordered, drawn), decile_gap(ordered, drawn)) for drawn in draws]
    return dict(zip(("calibration_gap_limit", "decile_gap_limit"), np.quantile(gaps, 0.95, axis=0), strict=True))


def predicted_and_observed(probability: np.ndarray, is_correct: np.ndarray) -> pd.DataFrame:
    """By `minimum` probability, the `sensitivity` and `error`, and the `predicted_` ones of equations 13 and 14."""
    passes = probability >= _MINIMUM_PROBABILITIES[:, None]
    table = pd.DataFrame({"minimum": _MINIMUM_PROBABILITIES})
    for prefix, correct in (("predicted_", probability), ("", is_correct.astype(np.float64))):
        found = pd.Series(passes @ correct)
        table[f"{prefix}sensitivity"] = found / correct.sum()
        table[f"{prefix}error"] = 1 - found / passes.sum(axis=1)
    return table


def correct_at_error(scores: np.ndarray, is_correct: np.ndarray) -> pd.DataFrame:
    """`error correct`: the most correct matches that any score threshold accepts without erring more."""
    _, right, wrong = (np.cumsum(counts) for counts in tally_by_score(scores, ~is_correct))
    reachable = np.minimum.accumulate((wrong / (right + wrong))[::-1])[::-1]
    return pd.DataFrame(
        {"error": _ERRORS, "correct": np.append(0, right)[np.searchsorted(reachable, _ERRORS, "right")]}
    )


def mixture_misfit(bins: pd.DataFrame) -> dict[str, float]:
    """Kolmogorov's distance of each fitted curve from what it should describe, from a `mixture_histogram`."""
    sides = {
        "all": (bins["targets"], bins["fitted_correct"] + bins["fitted_incorrect"]),
        "correct": (bins["correct"], bins["fitted_correct"]),
        "incorrect": (bins["targets"] - bins["correct"], bins["fitted_incorrect"]),
    }
    return {
        side: float((observed.cumsum() / observed.sum() - fitted.cumsum() / fitted.sum()).abs().max())
        for side, (observed, fitted) in sides.items()
    }


def mixture_histogram(mixture: Mapping[str, Any], correct: np.ndarray | None, share: float = 1.0) -> pd.DataFrame:
    """Per bin: `discriminant targets`, the `fitted_correct` and `fitted_incorrect` counts, and the `correct` ones.

    `mixture` is one charge's entry in PeptideProphet's details. `correct` holds the discriminants of the matches known
    to be right, if any are, and `share` is the part of the data that the mixture was fitted to.
    """
    edges, targets = (np.asarray(mixture["histogram"][name], dtype=np.float64) for name in ("edges", "targets"))
    gaussian = np.diff(ndtr((edges - mixture["mean"]) / mixture["sd"]))
    gamma = np.diff(gammainc(mixture["shape"], np.maximum(edges - mixture["shift"], 0) / mixture["scale"]))
    return pd.DataFrame(
        {
            "discriminant": (edges[:-1] + edges[1:]) / 2,
            "targets": targets,
            "fitted_correct": targets.sum() * mixture["prior"] * gaussian,
            "fitted_incorrect": targets.sum() * (1 - mixture["prior"]) * gamma,
            "correct": np.nan if correct is None else share * np.histogram(correct, edges)[0],
        }
    )


class Probabilities(Measure):
    needs = (has_psms,)
    tables = (CORRECT_AT_ERROR, CALIBRATION, PREDICTED_RATES, MIXTURES)

    def job_tables(self, outcome: Outcome) -> Tables:
        targets, correct = outcome.targets, outcome.is_correct
        if correct is not None and correct.any():
            yield CORRECT_AT_ERROR, correct_at_error(targets["score"].to_numpy(), correct)
            if "probability" in targets:
                yield CALIBRATION, sliding_calibration(_probability(targets), correct)
                yield PREDICTED_RATES, predicted_and_observed(_probability(targets), correct)
        if outcome.details and "discriminant" in targets:
            for charge, mixture in outcome.details[0].get("mixtures", {}).items():
                if not mixture["pooled"]:
                    right = (
                        None
                        if correct is None
                        else targets["discriminant"][correct & (targets["charge"] == int(charge))]
                    )
                    bins = mixture_histogram(mixture, right, 1 - 1 / len(outcome.details) or 1.0)
                    yield MIXTURES, bins.assign(charge=int(charge))

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        targets, correct = outcome.targets, outcome.is_correct
        metrics: dict[str, float] = {}
        if correct is not None and correct.any():
            metrics["correct_winners"] = correct.sum()
            if "passes" in targets:
                passed = pd.Series(correct[targets["passes"].to_numpy(dtype=bool)])
                metrics |= {"filter_correct": passed.sum(), "filter_error": 1 - passed.mean()}
            if (rates := tables.get(PREDICTED_RATES)) is not None:
                for rate in ("sensitivity", "error"):
                    metrics[f"{rate}_gap"] = (rates[rate] - rates[f"predicted_{rate}"]).abs().mean()
                metrics["calibration_gap"] = calibration_gap(_probability(targets), correct)
                metrics["decile_gap"] = decile_gap(_probability(targets), correct)
                metrics |= gap_limits(_probability(targets))
        for charge, bins in tables[MIXTURES].groupby("charge", sort=False) if MIXTURES in tables else ():
            metrics |= {f"mixture_misfit_{charge}_{side}": gap for side, gap in mixture_misfit(bins).items()}
        return metrics


def _probability(targets: pd.DataFrame) -> np.ndarray:
    return targets["probability"].to_numpy(dtype=np.float64).clip(0, 1)
