"""The features that best tell one group of PSMs from another."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

FEWEST_PSMS = 5
_CONTRASTS = (("gained", "lost"), ("gained", "rejected"), ("gained", "same"), ("lost", "same"))
_COLUMNS = ("group", "against", "feature", "median", "against_median", "auc", "is_clear")
_SIGNIFICANCE = 0.05  # for all the features of one contrast together


def differing_features(groups: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """For each pair of groups, the features that both have, with the most different first.

    `auc` is the chance that a PSM of `group` has a higher value than one of `against`, so 0.5 is no difference.
    """
    from scipy.stats import mannwhitneyu

    rows = []
    for first, second in _CONTRASTS:
        if first not in groups or second not in groups:
            continue
        names, found = groups[first].columns.intersection(groups[second].columns), []
        for name in names:
            one, other = (groups[group][name].dropna().to_numpy(dtype=np.float64) for group in (first, second))
            if min(len(one), len(other)) >= FEWEST_PSMS and len(np.unique(np.append(one, other))) > 1:
                test = mannwhitneyu(one, other, method="asymptotic")
                auc, is_clear = test.statistic / (len(one) * len(other)), test.pvalue < _SIGNIFICANCE / len(names)
                found.append((first, second, name, np.median(one), np.median(other), auc, bool(is_clear)))
        rows += sorted(found, key=lambda row: -abs(row[5] - 0.5))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype({"is_clear": bool})
