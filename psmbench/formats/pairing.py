"""Giving the target and the decoy file of a separate search the same run."""

import re
from collections.abc import Sequence

import pandas as pd

_KIND = re.compile(r"(?i)target|forward|normal|decoy|reversed?|shuffled?|random|(?<![a-z])(?:rev|fwd)(?![a-z])")
_PURE = 0.95  # a decoy search can match a few peptides that targets also have
_FEWEST_SHARED = 0.5


def _stem(name: str) -> str:
    return re.sub(r"[\W_]+", "", _KIND.sub("", name)).lower()


def _shared(target: pd.DataFrame, decoy: pd.DataFrame) -> float:
    """The share of the smaller file's spectra that are in the other too."""
    keys = [name for name in ("scan", "exp_mass") if name in target and name in decoy]
    first, second = (frame[keys].round(1).drop_duplicates() for frame in (target, decoy))
    return len(first.merge(second)) / min(len(first), len(second))


def pair_separate_searches(frames: Sequence[pd.DataFrame], names: Sequence[str]) -> list[str]:
    """Rename the run of each file of decoys to that of its file of targets. Returns notes on what was done.

    Files pair by name (`x.target`, `x.decoy`) or by having mostly the same spectra. The only two files always pair.
    """
    decoy_share = [frame["is_decoy"].mean() for frame in frames]
    targets = [place for place, share in enumerate(decoy_share) if share <= 1 - _PURE]
    decoys = [place for place, share in enumerate(decoy_share) if share >= _PURE]
    if not targets or not decoys:
        return []
    runs = [set(frame["run"].unique()) for frame in frames]
    target_runs = set().union(*(runs[place] for place in targets))
    notes = []
    for decoy in (place for place in decoys if not runs[place] & target_runs):
        fits = {
            target: (_stem(names[target]) == _stem(names[decoy]), _shared(frames[target], frames[decoy]))
            for target in targets
            if len(runs[target]) == len(runs[decoy]) == 1
        }
        best = max(fits, key=lambda target: (fits[target], names[target]), default=None)
        if best is not None and (fits[best][0] or fits[best][1] >= _FEWEST_SHARED or len(frames) == 2):
            (frames[decoy]["run"],) = runs[best]
            notes.append(f"{names[decoy]} is read as the decoys of {names[best]}")
        else:
            notes.append(f"{names[decoy]} holds decoys only, and no file of targets has the same spectra")
    return notes
