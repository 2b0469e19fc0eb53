"""The search scores that come with psmbench, by name."""

from typing import TYPE_CHECKING

from psmbench.support.errors import unknown_name
from psmbench.support.settings import import_object

if TYPE_CHECKING:
    from psmbench.search.scores.base import SearchScore
    from psmbench.search.settings import SearchSettings

SEARCH_SCORES = {
    "xcorr": "psmbench.search.scores.base:XCorr",
    "poisson": "psmbench.search.scores.poisson:Poisson",
    "binomial": "psmbench.search.scores.binomial:Binomial",
    "hyperscore": "psmbench.search.scores.hyperscore:Hyperscore",
}


def builtin_score(settings: "SearchSettings") -> "SearchScore":
    if settings.score not in SEARCH_SCORES:
        raise unknown_name("search score", settings.score, SEARCH_SCORES)
    return import_object(SEARCH_SCORES[settings.score]).parse(settings.score_params, settings.score)
