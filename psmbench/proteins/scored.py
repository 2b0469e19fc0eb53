"""PSMs that were ranked before they got here: by Percolator, by mokapot or by `psmbench rescore`."""

import numpy as np

from psmbench.confidence.assign import assign_confidence
from psmbench.formats.psms import require_decoys
from psmbench.rankers.rescoring import Rescored
from psmbench.support.errors import InputError
from psmbench.tables.psms import PsmTable


def as_ranked(table: PsmTable, seed: int = 0) -> Rescored:
    """The table's own `score`, competed and counted afresh so that every source is counted one way."""
    require_decoys(table)
    frame = table.frame
    scores = frame["score"].to_numpy(dtype=np.float64)
    if unscored := int((~np.isfinite(scores)).sum()):
        raise InputError(
            f"{unscored:,} of the {len(frame):,} PSMs have no score; give ranked results or raw PSMs, not both"
        )
    has_probabilities = "probability" in frame and frame["probability"].between(0, 1).all()
    extra = {"probability": frame["probability"].to_numpy()} if has_probabilities else {}
    found = assign_confidence(frame, scores, seed=seed, extra=extra)
    return Rescored(found.psms, found.peptides, scores, "outside", (), table.notes)
