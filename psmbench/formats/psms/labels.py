"""Which PSMs are decoys."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from psmbench.formats.text.strings import as_text, matches
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import DECOY_PREFIX, NO_TAG, DecoyTag, DecoyTags, tags_of_matched
from psmbench.tables.psms import PsmTable, accessions_in, decoy_tags_of

_ROWS_THAT_SHOW_TAGS = 10_000
_FEWEST_MISLABELLED = 5  # proteins; fewer may be real ones with unlucky names, such as REV_HV1H2


def tagged_proteins(proteins: pd.Series, tags: DecoyTags) -> tuple[np.ndarray, np.ndarray]:
    """For each row, whether any of its proteins has a decoy tag, and whether all have."""
    lists = pc.split_pattern(as_text(proteins), ";")
    offsets = lists.offsets.to_numpy()
    decoys = np.diff(np.append(0, np.cumsum(matches(lists.values, tags.pattern)))[offsets])
    return decoys > 0, decoys == np.diff(offsets)


def label_files(
    frames: Sequence[pd.DataFrame], paths: Sequence[Path], stated: str | None
) -> tuple[DecoyTags, list[str]]:
    """Give `is_decoy` to the files that lack it, and hold that of the others against their proteins' names.

    Returns the decoy tags, and notes.
    """
    shown = [frame["proteins"] if stated else _some_of(frame["proteins"]) for frame in frames]
    named = [accessions_in(proteins, only_tagged=stated is None) for proteins in shown]
    if stated is None:
        counts = [proteins.nunique() if len(proteins) < 1000 else len(proteins) for proteins in shown]
        tags = tags_of_matched(set().union(*named), sum(counts))
    else:
        tags = DecoyTags(() if stated == NO_TAG else (DecoyTag.stated(stated, set().union(*named)),))
    notes = []
    for place, (frame, path) in enumerate(zip(frames, paths, strict=True)):
        own = tags
        if (
            stated is None and len(frames) > 1 and len(named[place]) >= len(shown[place]) / 20
        ):  # it may be another engine's
            own = tags | tags_of_matched(named[place], counts[place])
        if "is_decoy" in frame:
            _refuse_mislabelled(frame, own, path)
            continue
        frame["is_decoy"] = tagged_proteins(frame["proteins"], own)[1]
        is_named_decoy = re.search(r"(?i)decoy", path.name) and not re.search(r"(?i)target", path.name)
        if is_named_decoy and len(frames) > 1 and not frame["is_decoy"].any():
            frame["is_decoy"] = True
            frame["proteins"] = DECOY_PREFIX + frame["proteins"].str.replace(";", f";{DECOY_PREFIX}")
            notes.append(f"{path.name} is read as decoys because of its name; its proteins have no decoy prefix")
    return tags, notes


def _some_of(proteins: pd.Series) -> pd.Series:
    """Enough rows to show any tag that marks a file's decoys."""
    return proteins.sample(_ROWS_THAT_SHOW_TAGS, random_state=0) if len(proteins) > _ROWS_THAT_SHOW_TAGS else proteins


def _refuse_mislabelled(frame: pd.DataFrame, tags: DecoyTags, path: Path) -> None:
    """An engine that was told the wrong tag labels its decoys as targets."""
    is_decoy = frame["is_decoy"].to_numpy()
    targets = frame["proteins"][~is_decoy]
    for tag in tags.tags:
        some = targets[matches(as_text(targets), tag.text.split("*")[0] and re.escape(tag.text.split("*")[0]))]
        doubtful = some[tagged_proteins(some, DecoyTags((tag,)))[1]]
        is_many = len(doubtful) >= 0.05 * (is_decoy.sum() or len(frame) / 5)
        is_spread = doubtful.nunique() >= (
            _FEWEST_MISLABELLED if is_decoy.any() else min(_FEWEST_MISLABELLED, len(frame) / 4)
        )
        if len(doubtful) and is_many and is_spread:
            raise InputError(
                f"{path}: {len(doubtful):,} PSMs are labelled as targets, but match only proteins with the decoy "
                f"{tag.place} '{tag.text}'; give the search engine that {tag.place}, or label them as decoys (-1 in a "
                "PIN). If those proteins are targets, state the real tag with --decoy-tag"
            )


def settle_shared_peptides(frame: pd.DataFrame, tags: DecoyTags) -> int:
    """Make a target of each decoy PSM whose peptide is also in a target protein. Returns how many there were."""
    is_decoy = frame["is_decoy"].to_numpy()
    some, every = tagged_proteins(frame["proteins"], tags)
    if not some[is_decoy].all():
        some, every = tagged_proteins(frame["proteins"], tags | decoy_tags_of(frame))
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


def require_decoys(table: PsmTable) -> None:
    """Raise an InputError, naming the protein prefixes seen, unless the table has both decoys and targets."""
    frame = table.frame
    if not len(frame):
        raise InputError("there are no PSMs")
    if frame["is_decoy"].all():
        raise InputError(f"{table.source()}every PSM is a decoy; after separate searches, give the target file too")
    if not frame["is_decoy"].any():
        prefixes = frame["proteins"].str.extract(r"^([^A-Za-z]*[A-Za-z]+[_|:#-]*)")[0].value_counts().index[:3]
        raise InputError(
            f"{table.source()}no decoys among {len(frame):,} PSMs, so error rates cannot be estimated: the proteins "
            f"start with {', '.join(map(repr, prefixes)) or 'no prefix'}; search with decoys, state their tag with "
            "--decoy-tag, or after separate searches give the decoy file too"
        )
