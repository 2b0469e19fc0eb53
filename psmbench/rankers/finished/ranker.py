"""The method itself."""

import logging
import os
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from psmbench.confidence.assign import Identifications, accepted, assign_confidence
from psmbench.rankers.core.candidates import candidates_of
from psmbench.rankers.core.rescoring import OutsideRanker, Rescored
from psmbench.rankers.core.training import starting_scores
from psmbench.rankers.finished.joining import Joined, described, join
from psmbench.rankers.finished.listing import read_listing
from psmbench.rankers.finished.soundness import faults
from psmbench.support.errors import InputError
from psmbench.support.settings import ReadsFiles
from psmbench.tables.psms import PsmTable

logger = logging.getLogger(__name__)


class FinishedScores(OutsideRanker, ReadsFiles):
    """Scores that were computed elsewhere, joined on spectrum and peptide."""

    file: tuple[str, ...] = Field(min_length=1)  # one table, or several, such as one of targets and one of decoys
    score: str = "score"  # the column to rank by
    higher_is_better: bool = True

    chooses_features: ClassVar[bool] = False

    @field_validator("file", mode="before")
    @classmethod
    def _one_or_several(cls, files: Any) -> Any:
        named = files if isinstance(files, list | tuple) else [files]
        return [os.fspath(file) if isinstance(file, os.PathLike) else file for file in named]

    def rank(self, table: PsmTable, seed: int) -> Rescored:
        source, listing = ", ".join(self.file), self._listing()
        joined = join(table.frame, listing, source)
        is_scored = ~np.isnan(joined.scores)
        if not is_scored.any():
            ours, theirs = (described(rows.iloc[0], joined.keys) for rows in (table.frame, listing))
            raise InputError(f"{source}: no row joins a PSM; its first is {theirs}, and the first PSM is {ours}")
        if not (is_scored & table.frame["is_decoy"]).any():
            raise InputError(f"{source}: no decoy gets a score, so errors cannot be counted; give the decoys' rows too")
        found = _counted(table, joined.scores, seed)
        self._refuse_backwards(source, found, _counted(table, -joined.scores, seed))

        candidates, order = candidates_of(table, table.features(), seed)
        first = starting_scores(candidates, table.frame["is_decoy"].to_numpy(dtype=bool)[order])[np.argsort(order)]
        searched = assign_confidence(table.frame, first, seed=seed).psms
        notes, details = _what_did_not_join(table, joined, len(listing), len(searched) - len(found.psms))
        failed = faults(table, joined, found.psms, searched)
        if failed and "balance" not in table.waive:
            raise InputError(f"{source}: {failed[0]}. To count anyway, with the result marked, use --waive balance")
        notes += [f"the premise 'balance' is waived, so the counts may be wrong: {fault}" for fault in failed]
        for note in notes:
            logger.warning(note)
        waived = ("balance",) if failed else ()
        return Rescored(found.psms, found.peptides, joined.scores, "outside", (details,), tuple(notes), waived)

    def _listing(self) -> pd.DataFrame:
        parts = [read_listing(self._folder / name, self.score) for name in self.file]
        if differing := set.union(*map(set, parts)) - set.intersection(*map(set, parts)):
            raise InputError(f"only some of {', '.join(self.file)} have a {min(differing)} column")
        listing = pd.concat(parts, ignore_index=True)
        scores = listing["score"].to_numpy() * (1 if self.higher_is_better else -1)
        finite = scores[np.isfinite(scores)]
        # An infinite score, such as the logarithm of a PEP of 0, lies just past all others.
        return listing.assign(score=scores.clip(finite.min(initial=0) - 1, finite.max(initial=0) + 1))

    def _refuse_backwards(self, source: str, stated: Identifications, opposite: Identifications) -> None:
        count, other = (len(accepted(found.psms, 0.05)) for found in (stated, opposite))
        if other > 2 * count:
            raise InputError(
                f"{source}: the column {self.score} runs backwards, since its opposite accepts {other:,} PSMs at "
                f"q = 0.05 against {count:,}; set higher_is_better = {str(not self.higher_is_better).lower()}"
            )


def _counted(table: PsmTable, scores: np.ndarray, seed: int) -> Identifications:
    """Only PSMs with a score compete. The index is still their place in the whole table."""
    rows = np.flatnonzero(~np.isnan(scores))
    found = assign_confidence(table.frame.iloc[rows], scores[rows], seed=seed)
    return Identifications(*(frame.set_axis(rows[frame.index]) for frame in (found.psms, found.peptides)))


def _what_did_not_join(table: PsmTable, joined: Joined, rows: int, spectra: int) -> tuple[list[str], dict[str, Any]]:
    unscored = table.frame[np.isnan(joined.scores)]
    reasons = {
        "name a spectrum that the PSMs lack": joined.foreign,
        "name a peptide that is no candidate for their spectrum": joined.strays,
    }
    notes = [
        f"{len(some):,} of {rows:,} scores are not used, since they {reason}, "
        f"such as {described(some.iloc[0], joined.keys)}"
        for reason, some in reasons.items()
        if len(some)
    ]
    if len(unscored):
        decoys = int(unscored["is_decoy"].sum())
        notes.append(
            f"{len(unscored):,} of {len(table):,} PSMs have no score and do not compete ({len(unscored) - decoys:,} "
            f"targets and {decoys:,} decoys); {spectra:,} spectra are left without any"
        )
    counts = {"rows": rows, "unknown_spectra": len(joined.foreign), "unknown_peptides": len(joined.strays)}
    return notes, {
        "joined_on": [*joined.keys, "peptide"],
        **counts,
        "unscored_psms": len(unscored),
        "unscored_spectra": spectra,
    }
