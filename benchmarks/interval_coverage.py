"""How often the paired interval holds two methods' true difference: `python benchmarks/interval_coverage.py`.

Each case draws many independent experiments from one model. The true difference is their mean difference, which no
interval sees. A wrong match is a decoy half of the time, and two methods see the same matches through their own noise.
"""

import numpy as np
import pandas as pd

from psmbench.confidence.assign import with_confidence
from psmbench.evaluation.uncertainty import Count, paired_difference

EXPERIMENTS = 300
# Right matches, wrong matches, and each method's (separation of right from wrong, own noise).
CASES = {
    "equal methods": (1400, 8000, (3.6, 0.4), (3.6, 0.4)),
    "close methods": (1400, 8000, (3.7, 0.2), (3.6, 0.2)),
    "a strong and a weak method": (1400, 8000, (3.6, 0.4), (3.6, 0.8)),
    "a small experiment": (400, 2000, (3.6, 0.4), (3.6, 0.8)),
    "a large experiment": (6000, 12000, (3.6, 0.4), (3.6, 0.8)),
}


def experiment(seed: int, right: int, wrong: int, *methods: tuple[float, float]) -> list[Count]:
    random = np.random.default_rng(seed)
    is_right = np.arange((found := random.poisson(right)) + random.poisson(wrong)) < found
    size = len(is_right)
    matches = pd.DataFrame({"is_decoy": ~is_right & (random.random(size) < 0.5)})
    matches["sequence"] = (seed * 10**6 + matches.index).astype(str)
    shared = random.normal(size=size)
    scores = (shared + separation * is_right + random.normal(0, noise, size) for separation, noise in methods)
    return [
        Count.of(with_confidence(matches.assign(score=score), np.arange(size)), "peptide", 0.01) for score in scores
    ]


def coverage(case: tuple, experiments: int = EXPERIMENTS) -> dict[str, float]:
    pairs = (experiment(seed, *case) for seed in range(experiments))
    found = pd.DataFrame(paired_difference({0: ours}, {0: theirs}) for ours, theirs in pairs)
    truth = found["difference"].mean()
    return {
        "count": found["base"].mean(),
        "true difference": truth,
        "covered (%)": 100 * ((found["low"] <= truth) & (truth <= found["high"])).mean(),
        "width": (found["high"] - found["low"]).mean(),
        "width of the differences": np.ptp(found["difference"].quantile([0.025, 0.975])),
        "told apart (%)": 100 * (found["call"] != "noise").mean(),
    }


if __name__ == "__main__":
    print(pd.DataFrame({name: coverage(case) for name, case in CASES.items()}).T.round(1).to_string())
