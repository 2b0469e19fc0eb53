"""Whether a partial join can be counted. A decoy that gets no score is an error that nobody counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.confidence.premises import check_premises
from psmbench.rankers.finished.joining import Joined, described
from psmbench.support.errors import InputError
from psmbench.tables.psms import REQUIRED_COLUMNS, PsmTable

_LEVELS = (0.01, 0.05)
_TOLERATED_EXCESS = 0.2  # of the claimed error, if every stray row were a decoy
_FAIR_SHARE = 1.25 / 2.25  # of decoys among unscored winners, at the most: the ratio that the balance check tolerates
_UNFAIR_SHARES = np.array([0.65, 0.8, 0.99])
_ODDS = 1000


def faults(table: PsmTable, joined: Joined, winners: pd.DataFrame, searched: pd.DataFrame) -> list[str]:
    """Each way in which the count could be too high. `winners` are by these scores, `searched` by the search's."""
    found = (
        _unbalanced(table, joined.scores),
        _decoys_left_out(searched, joined.scores),
        _strays_matter(joined, winners),
    )
    return [fault for fault in found if fault]


def _unbalanced(table: PsmTable, scores: np.ndarray) -> str | None:
    """The usual check, by these scores alone. A list cut at an FDR fails it, and so do scores that know the labels."""
    frame = table.frame[list(REQUIRED_COLUMNS)].assign(search_score=scores)[~np.isnan(scores)].reset_index(drop=True)
    try:
        check_premises(replace(table, frame=frame, files={}, waive=()))
    except InputError as error:
        cause = str(error).partition("should be about as many")[0].replace("'search_score'", "these scores")
        return f"{cause}should be about as many; give the scores of every spectrum, unfiltered and with the decoys"
    return None


def _decoys_left_out(searched: pd.DataFrame, scores: np.ndarray) -> str | None:
    """A winner of the search that has no score is wrong or right, so it is a decoy no more often than a target.

    Going down their list, bet on a decoy each time. On a fair list the stake grows `_ODDS`-fold once in `_ODDS` lists,
    wherever one stops, so a few decoys missing from the very top show as well as many missing throughout.
    """
    is_decoy = searched["is_decoy"].to_numpy()[np.isnan(scores[searched.index])]
    gains = np.where(is_decoy[:, None], _UNFAIR_SHARES / _FAIR_SHARE, (1 - _UNFAIR_SHARES) / (1 - _FAIR_SHARE))
    stake = np.logaddexp.reduce(np.cumsum(np.log(gains), axis=0), axis=1) - np.log(len(_UNFAIR_SHARES))
    if stake.max(initial=0) < np.log(_ODDS):
        return None
    best = is_decoy[: stake.argmax() + 1]
    return (
        f"decoys are left out more often than targets: of the search's {len(best):,} best winners that have no score, "
        f"{best.sum():,} are decoys; give the decoys' scores too"
    )


def _strays_matter(joined: Joined, winners: pd.DataFrame) -> str | None:
    """A row that wins its spectrum but is no candidate here has no label, and may be a decoy of another search."""
    doubtful = joined.strays[joined.strays["would_win"] & ~joined.strays["is_target"]]
    for q in _LEVELS:
        passing = accepted(winners, q)
        above = doubtful[doubtful["score"] >= passing["score"].min()]
        if len(above) > _TOLERATED_EXCESS * q * len(passing):
            return (
                f"{len(above):,} rows pass q = {q} with peptides that are not among the PSMs, such as "
                f"{described(above.iloc[0], joined.keys)}; if they are decoys, the error is "
                f"{min(q + len(above) / len(passing), 1):.1%}. Make another search a dataset of its own"
            )
    return None
