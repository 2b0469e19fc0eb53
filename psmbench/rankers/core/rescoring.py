"""Run one ranker on one PSM table, and count what it finds."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, Literal

import numpy as np
import pandas as pd

from psmbench.confidence.assign import assign_confidence
from psmbench.confidence.overview import overview_of
from psmbench.confidence.premises import check_premises
from psmbench.confidence.qvalues import with_modelled_confidence
from psmbench.formats.psms import require_decoys
from psmbench.rankers.best_feature import BestFeature
from psmbench.rankers.core.base import Ranker
from psmbench.rankers.core.candidates import candidates_of
from psmbench.rankers.core.crossfit import cross_fit, fit_once
from psmbench.support.compute import use_compilation_cache
from psmbench.support.display import Overview, Shown
from psmbench.support.errors import InputError, TooLittleData, Unavailable, unknown_name
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

Protocol = Literal["cross-fitted", "no-learning", "trained-on-all", "fallback", "outside"]


@dataclass(frozen=True, eq=False, repr=False)
class Rescored(Shown):
    """What a ranker made of a PSM table."""

    psms: pd.DataFrame  # winners of competition, decoys included, best first
    peptides: pd.DataFrame
    scores: np.ndarray  # of every row of the table
    protocol: Protocol
    details: tuple[Mapping[str, Any], ...]  # one per fitted model
    notes: tuple[str, ...]
    waived: tuple[str, ...] = ()  # the premises of the count that failed, and that the user waived

    def _overview(self) -> Overview:
        return overview_of({"PSMs": self.psms, "peptides": self.peptides}, self.protocol, self.waived, self.notes)


class OutsideRanker(Ranker):
    """Brings scores that psmbench did not train. It sees the whole table, and its results are marked `outside`."""

    def rank(self, table: PsmTable, seed: int) -> Rescored:
        raise NotImplementedError


def rescore_table(table: PsmTable, ranker: Ranker, *, seed: int = 0, spectra: Spectra | None = None) -> Rescored:
    """Cross-fit `ranker`, then compete and assign confidence. Too little data falls back to the best feature."""
    if not len(table):
        raise InputError("there are no PSMs to rank")
    if table.is_ranked:
        raise InputError(
            "these PSMs are ranked already, and their q-values give away their labels; give the search's output"
        )
    if ranker.needs_decoys():
        require_decoys(table)
    if ranker.spectra_use == "required" and not table.has_sequences:
        raise Unavailable("needs the peptides' sequences, and these PSMs have only names for some or all")
    if ranker.spectra_use == "required" and spectra is None:
        raise Unavailable("needs the spectra: give them with --spectra")
    features = chosen_features(table, ranker)
    premises = check_premises(table, features if ranker.chooses_features else ())
    notes = (*table.notes, *premises.notes)
    if isinstance(ranker, OutsideRanker):
        outside = ranker.rank(table, seed)
        waived = tuple(dict.fromkeys((*premises.waived, *outside.waived)))
        return replace(outside, notes=(*notes, *outside.notes), waived=waived)
    if spectra is not None and not table.has_sequences:
        spectra, notes = None, (*notes, "the spectra are not used, since the peptides have no sequences")
        logger.warning(notes[-1])
    use_compilation_cache()
    candidates, order = candidates_of(table, features, seed)
    is_decoy = table.frame["is_decoy"].to_numpy(dtype=bool)[order]
    protocol: Protocol = ("cross-fitted" if ranker.cross_fit else "trained-on-all") if ranker.learns else "no-learning"
    try:
        prepared = ranker.prepare(candidates, spectra, seed)
        fitted = (cross_fit if protocol == "cross-fitted" else fit_once)(ranker, prepared, is_decoy, seed)
    except TooLittleData as reason:
        if not is_decoy.any():
            raise InputError(f"{reason.CAUSE} ({reason}), and no decoys to count errors by") from None
        fitted, protocol = fit_once(BestFeature(), candidates, is_decoy, seed), "fallback"
        notes = (*notes, f"{reason.CAUSE} ({reason}); ranked by '{fitted.details[0]['feature']}' instead")
        logger.warning(notes[-1])
    back = np.argsort(order)
    extra = {name: values[back] for name, values in fitted.columns.items()}
    found = assign_confidence(table.frame, fitted.values[back], seed=seed, extra=extra)
    psms, peptides = found.psms, found.peptides
    if not is_decoy.any():
        if "probability" not in extra:
            require_decoys(table)
        psms, peptides = with_modelled_confidence(psms), with_modelled_confidence(peptides)
        notes = (
            *notes,
            "there are no decoys, so q-values and PEPs are the model's own estimates, which nothing checks",
        )
        logger.warning(notes[-1])
    return Rescored(psms, peptides, fitted.values[back], protocol, fitted.details, notes, premises.waived)


def chosen_features(table: PsmTable, ranker: Ranker) -> list[str]:
    """The ranker's feature set, less what it excludes."""
    for pattern in ranker.exclude:
        if not any(fnmatchcase(name, pattern) for name in table.features()):
            raise unknown_name("feature", pattern, table.features())
    names = table.features(ranker.features)
    names = [name for name in names if not any(fnmatchcase(name, pattern) for pattern in ranker.exclude)]
    if not names:
        raise InputError("the PSMs have no numeric feature to rank by")
    return names
