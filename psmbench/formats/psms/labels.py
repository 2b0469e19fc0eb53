"""Which PSMs are decoys, and which file of targets a file of decoys belongs to."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from psmbench.formats.text.strings import as_text, matches
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.psms import PsmTable

DECOY_PATTERN = re.compile(r"^(?:decoy|rev|reverse|reversed|xxx|random_seq)[_\-|]|^###REV###", re.IGNORECASE)


def decoy_proteins(proteins: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """For each row, whether any of its proteins has a decoy prefix, and whether all have."""
    lists = pc.split_pattern(as_text(proteins), ";")
    offsets = lists.offsets.to_numpy()
    decoys = np.diff(np.append(0, np.cumsum(matches(lists.values, f"(?i){DECOY_PATTERN.pattern}")))[offsets])
    return decoys > 0, decoys == np.diff(offsets)


def settle_shared_peptides(frame: pd.DataFrame) -> int:
    """Make a target of each decoy PSM whose peptide is also in a target protein. Returns how many there were."""
    is_decoy = frame["is_decoy"].to_numpy()
    some, every = decoy_proteins(frame["proteins"])
    mixed = is_decoy & some & ~every
    in_target = mixed | (~is_decoy & ~every)
    sequences, distinct = pd.factorize(frame["sequence"])
    elsewhere = is_decoy & ~mixed & (np.bincount(sequences[in_target], minlength=len(distinct)) > 0)[sequences]
    if elsewhere.any():
        sources = in_target & np.isin(sequences, sequences[elsewhere])
        targets = frame[sources].groupby("sequence")["proteins"].min()
        frame.loc[elsewhere, "proteins"] = frame.loc[elsewhere, "sequence"].map(targets)
    if "partner" in frame:
        frame["partner"] = frame["partner"].mask(mixed | elsewhere, frame["sequence"])
    frame["is_decoy"] = is_decoy & ~mixed & ~elsewhere
    return int((mixed | elsewhere).sum())


def refuse_mislabelled_decoys(frame: pd.DataFrame, subject: str) -> None:
    """Raise if no row is labelled as a decoy although some match decoy proteins only."""
    if frame["is_decoy"].any():
        return
    only_decoys = frame["proteins"][decoy_proteins(frame["proteins"])[1]]
    if len(only_decoys):
        prefix = only_decoys.str.extract(f"({DECOY_PATTERN.pattern})", flags=re.IGNORECASE)[0].mode()[0]
        raise InputError(
            f"{subject}: every PSM is labelled as a target, but {len(only_decoys):,} match only proteins with the "
            f"decoy prefix '{prefix}'; give the search engine that prefix, or label them as decoys (-1 in a PIN)"
        )


def require_decoys(table: PsmTable) -> None:
    """Raise an InputError, naming the protein prefixes seen, unless the table has both decoys and targets."""
    frame = table.frame
    if not len(frame):
        raise InputError("there are no PSMs")
    if frame["is_decoy"].all():
        raise InputError("every PSM is a decoy; after separate searches, give the target file too")
    refuse_mislabelled_decoys(frame, "no decoys")
    if not frame["is_decoy"].any():
        prefixes = frame["proteins"].str.extract(r"^([^A-Za-z]*[A-Za-z]+[_|:#-]*)")[0].value_counts().index[:3]
        raise InputError(
            f"no decoys among {len(frame):,} PSMs, so error rates cannot be estimated: the proteins start with "
            f"{', '.join(map(repr, prefixes)) or 'no prefix'}, none with a decoy prefix such as '{DECOY_PREFIX}', "
            "'rev_' or 'XXX_'; search with decoys, or after separate searches give the decoy file too"
        )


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
