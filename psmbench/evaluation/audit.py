"""The FDR audit: is the error that a method claims the error that it has?

With n accepted at a claimed q, the threshold sits at about K = qn decoys. If the claim holds, the wrong targets above
it are the heads before a fair coin's K-th tail: negative binomial, with twice a Poisson count's variance. The limits
here invert that distribution, as a ratio of two gamma variables, so they are limits on the method's error *rate* and
not only on this one list. Repeated spectra of one peptide count as one larger event.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri

from psmbench.confidence.assign import accepted
from psmbench.evaluation.errors import Witness, error_weights, sampling_units

AUDITED_Q = (0.01, 0.05, 0.1)
CURVE_Q = (0.002, 0.004, 0.006, 0.008, 0.015, 0.02, 0.03, 0.04, 0.06, 0.07, 0.08, 0.09)  # further points of a figure
# A report holds many verdicts, so calling one invalid takes more evidence than a single test would ask for.
LOW_CONFIDENCE, HIGH_CONFIDENCE = 0.99, 0.95
MARGIN = 2.0  # a calibrated method's error is q itself, so no amount of data could show that it is below q
TALLY_COLUMNS = ("estimator", "q", "accepted", "wrong", "wrong_squares", "decoys", "decoy_squares", "unit")
ESTIMATE_COLUMNS = ("estimator", "q", "accepted", "error", "low", "high")
_SUMMED = ["accepted", "wrong", "wrong_squares", "decoys", "decoy_squares"]
UPPER_ESTIMATORS = ("true", "paired", "combined")  # the tightest first
_LOWER_ESTIMATORS = ("true", "lower")


def tally_errors(results: pd.DataFrame, level: str, witness: Witness, thresholds: Sequence[float]) -> pd.DataFrame:
    """For one result table, a row per estimator and claimed q: how many are accepted, and how many of them wrong."""
    claimed = np.asarray(thresholds, dtype=np.float64)
    targets = accepted(results, claimed.max())
    decoys = results[results["is_decoy"] & (results["q_value"] <= claimed.max())]
    decoy_is_in = decoys["q_value"].to_numpy() <= claimed[:, None]
    common = {
        "q": claimed,
        "accepted": (targets["q_value"].to_numpy() <= claimed[:, None]).sum(axis=1),
        "decoys": decoy_is_in.sum(axis=1),
        "decoy_squares": _squared_unit_sums(decoy_is_in, pd.factorize(sampling_units(decoys, level))[0]),
    }
    units = pd.factorize(sampling_units(targets, level))[0]
    parts = [
        pd.DataFrame(
            {
                **common,
                "estimator": estimator,
                "wrong": weights.sum(axis=1),
                "wrong_squares": _squared_unit_sums(weights, units),
                "unit": witness.unit_weight(estimator),
            }
        )
        for estimator, weights in error_weights(targets, level, witness, claimed).items()
    ]
    return pd.concat(parts)[list(TALLY_COLUMNS)] if parts else pd.DataFrame(columns=list(TALLY_COLUMNS))


def _squared_unit_sums(weights: np.ndarray, units: np.ndarray) -> np.ndarray:
    return np.array([np.square(np.bincount(units, row)).sum() for row in weights], dtype=np.float64)


def estimate_errors(
    tallies: Sequence[pd.DataFrame],
    samples: Sequence[Any] | None = None,
    *,
    decoys_listed: bool = True,
    draws: int = 1,
    new_entrapment: bool = True,
    new_decoys: float = 1.0,
) -> pd.DataFrame:
    """Pool the tallies of several seeds: `estimator q accepted error low high`, and what the limits rest on.

    Tallies with equal `samples` come from the same spectra, as by default all do. Different samples add up. The
    tallies of one sample are averaged, and narrow the limits only if they are of several `draws` of the database:
    each with `new_entrapment` or not, and with a share of `new_decoys`. The wrong original targets are the same in
    every draw. Without `decoys_listed`, the decoys are taken to have come in clusters like the wrong targets'.
    """
    stacked = pd.concat(
        [tally.assign(sample=sample) for tally, sample in zip(tallies, samples or [0] * len(tallies), strict=True)]
    ).astype(dict.fromkeys([*_SUMMED, "q", "unit"], np.float64))
    by_sample = stacked.groupby(["estimator", "q", "sample"])[[*_SUMMED, "unit"]].mean().groupby(["estimator", "q"])
    pooled = by_sample[_SUMMED].sum().assign(unit=by_sample["unit"].mean()).reset_index()

    n = pooled["accepted"].where(pooled["accepted"] > 0)
    wrong_size = (pooled["wrong_squares"] / pooled["wrong"] / pooled["unit"]).clip(lower=1.0)
    decoy_size = (pooled["decoy_squares"] / pooled["decoys"] if decoys_listed else wrong_size).fillna(1.0)
    # Where no wrong one was seen, the next would come in a cluster like the decoys'.
    event_size = (pooled["wrong_squares"] / pooled["wrong"]).fillna(pooled["unit"] * decoy_size)
    event_size /= np.where((pooled["estimator"] != "true") & new_entrapment, draws, 1)
    basis = {
        "events": pooled["wrong"] / event_size,
        "decoy_events": np.maximum(pooled["q"] * n / decoy_size, 1.0) * effective_draws(draws, new_decoys),
        "step": event_size / n,
    }
    low, high = limits(pooled["wrong"] / n, **basis)
    bounded = {name: x.clip(upper=1.0) for name, x in {"error": pooled["wrong"] / n, "low": low, "high": high}.items()}
    ratio = 1 / (pooled["unit"][pooled["estimator"] == "combined"].mean() - 1)
    return pooled[["estimator", "q", "accepted"]].assign(**bounded, **basis, ratio=ratio)


def effective_draws(draws: int, new_share: float) -> float:
    """How many independent sets of decoys the draws are worth, if the rest of the decoys are the same in all."""
    return 1 / (1 - new_share + new_share / draws)


def limits(error: Any, events: Any, decoy_events: Any, step: Any) -> tuple[Any, Any]:
    """Of an `error` that rests on so many independent `events`, of which one more would add `step`."""
    low = error * fdtri(2 * np.where(events > 0, events, 1.0), 2 * decoy_events, 1 - LOW_CONFIDENCE)
    return low, (error + step) * fdtri(2 * events + 2, 2 * decoy_events, HIGH_CONFIDENCE)


def judge(estimates: pd.DataFrame, q: float) -> dict[str, Any]:
    """The verdict on a claimed `q`, with the `estimator`, `error`, `low` and `high` that it rests on.

    invalid       the true error, or else the lower bound, has its lower limit above q
    valid         the true error, or else the paired or combined estimate, has its lower limit at or below q and its
                  upper limit at or below `MARGIN` times q
    inconclusive  anything else, a list with nothing accepted included
    """
    lower, upper = deciding_rows(estimates, q)
    return {"verdict": verdict_of(lower, upper, q), **{name: upper[name] for name in ESTIMATE_COLUMNS}}


def deciding_rows(estimates: pd.DataFrame, q: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """The estimate that can show that a claim of `q` fails, and the one that can show that it holds."""
    rows = {row["estimator"]: row for row in estimates[estimates["q"] == q].to_dict("records")}
    lower, upper = (
        next(rows[name] for name in names if name in rows) for names in (_LOWER_ESTIMATORS, UPPER_ESTIMATORS)
    )
    return lower, upper


def verdict_of(lower: Mapping[str, Any], upper: Mapping[str, Any], q: float) -> str:
    if lower["low"] > q:
        return "invalid"
    return "valid" if upper["low"] <= q and upper["high"] <= MARGIN * q else "inconclusive"
