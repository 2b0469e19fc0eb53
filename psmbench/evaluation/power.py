"""How much more an audit needs: to reach a verdict, or to reach a precision."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from psmbench.evaluation.audit import deciding_rows, effective_draws, limits, verdict_of

_TIMES = (2, 3, 5, 10, 20, 50, 100)
_RATIOS = (2, 4, 9)
_MOST_TIMES_AT_ONE_RATIO = 10  # beyond it, a larger entrapment is the cheaper way


def what_would_settle(estimates: pd.DataFrame, q: float) -> str:
    """For an inconclusive claim, the least change that would give it a verdict if the estimates stayed as they are."""
    lower, upper = deciding_rows(estimates, q)
    if verdict_of(lower, upper, q) != "inconclusive":
        return ""
    if not upper["accepted"]:
        return "nothing is accepted; judge a looser threshold"
    ratio = None if upper["estimator"] == "true" else lower["ratio"]
    times = next((n for n in _TIMES if _is_settled(_scaled(lower, n), _scaled(upper, n), q)), None)
    if ratio and (times is None or times > _MOST_TIMES_AT_ONE_RATIO):
        for n, larger in ((n, larger) for n in (1, *_TIMES[:4]) for larger in _RATIOS if larger > ratio):
            # More entrapment catches a larger share of the wrong matches, so the lower bound nears the estimate.
            bound = upper["error"] * larger / (1 + larger)
            caught = {"error": bound, "events": lower["events"] * bound / (lower["error"] or np.inf)}
            if _scaled({**lower, **caught}, n)["low"] > q:
                return f"a size ratio of {larger}" + (f" and {n} times the data" if n > 1 else "")
    if times is None:
        return "the error is too near the claim for any feasible audit to tell them apart"
    return f"{times} times the data" + (": more spectra, or draws of shuffled entrapment and decoys" if ratio else "")


def _scaled(row: Mapping[str, Any], times: float) -> dict[str, float]:
    low, high = limits(row["error"], times * row["events"], times * row["decoy_events"], row["step"] / times)
    return {"low": float(low), "high": float(high)}


def _is_settled(lower: Mapping[str, float], upper: Mapping[str, float], q: float) -> bool:
    return verdict_of(lower, upper, q) != "inconclusive"


def precision_of(accepted: float, q: float, ratio: float, draws: int, new_decoys: float) -> float:
    """How far above a true claim of `q` its upper limit is expected to lie. See `estimate_errors` for the rest."""
    events = draws * q * accepted * ratio / (1 + ratio)
    decoys = max(q * accepted, 1.0) * effective_draws(draws, new_decoys)
    return float(limits(q, events, decoys, q / events)[1]) - q


def draws_for(precision: float, accepted: float, q: float, ratio: float, new_decoys: float, most: int) -> int:
    """The fewest draws that reach `precision`, or else `most`. No observed error enters, so stopping biases none."""
    reach = (draws for draws in range(1, most) if precision_of(accepted, q, ratio, draws, new_decoys) <= precision)
    return next(reach, most)
