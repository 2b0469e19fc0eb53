"""A fitted mixture over the histogram of its discriminant (Keller et al. 2002, figures 1 and 3)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, ndtr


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
