"""Pilot searches: quick ones of a sample, whose matches decide settings and are then thrown away."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from psmbench.confidence.qvalues import q_values
from psmbench.search.engine import Search, whole_table
from psmbench.search.settings import SearchSettings
from psmbench.tables.decoy_tags import DECOY_PREFIX, NO_TAG
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import merge_isoleucine
from psmbench.tables.spectra import Spectra

# A list of this many peptides at the loosest FDR comes from noise in about one search of a thousand.
LEAST_PEPTIDES, _LOOSEST_FDR = 12, 0.1
# Each slice costs a pass over the digest. Of several slices, only the part that some spectrum can reach is built.
_INDEX_MEMORY_MB = 500
_PEAKS_PER_PIECE = 300_000
_FDRS, _PLENTY = (0.02, 0.05), 60


def quick_score(psms: pd.DataFrame) -> np.ndarray:
    """XCorr and its lead over the fifth best, on one scale for all lengths. It needs no training."""
    xcorr = psms["xcorr"].to_numpy(dtype=np.float64)
    return np.asarray((xcorr + psms["delta_lcn"].to_numpy() * np.maximum(xcorr, 1)) / np.log(psms["length"].to_numpy()))


def quiet_search(spectra: Spectra, proteome: Proteome, settings: SearchSettings) -> pd.DataFrame:
    """The rows of a search whose notes would only confuse those of the one that the user asked for."""
    started = Search(proteome, settings, None, None, _INDEX_MEMORY_MB, cache_index=False, quiet=True)
    pieces = np.array_split(np.arange(len(spectra)), len(spectra.mz) // _PEAKS_PER_PIECE + 1)
    return whole_table(started.parts(map(spectra.take, pieces))).frame


@dataclass(frozen=True, eq=False)
class Matches:
    """The best match of each spectrum, target or decoy, best first, with its `score`."""

    winners: pd.DataFrame

    @classmethod
    def of(cls, psms: pd.DataFrame) -> Self:
        scored = psms.assign(score=quick_score(psms)).sort_values("score", ascending=False, kind="stable")
        return cls(scored.drop_duplicates(["run", "scan"]))

    @cached_property
    def threshold(self) -> float:
        """The score at which distinct sequences have a low FDR, or a looser one if few do. Infinite for noise."""
        best = self.winners[~merge_isoleucine(self.winners["sequence"]).duplicated()]
        scores, is_decoy = best["score"].to_numpy(), best["is_decoy"].to_numpy()
        q = q_values(scores, is_decoy) if len(best) else np.zeros(0)
        for fdr, least in (*((fdr, _PLENTY) for fdr in _FDRS), (_LOOSEST_FDR, LEAST_PEPTIDES)):
            if len(passed := scores[(q <= fdr) & ~is_decoy]) >= least:
                return float(passed.min())
        return np.inf

    @cached_property
    def confident(self) -> pd.DataFrame:
        """Targets and decoys above the threshold. Whatever is counted among them is net of the decoys."""
        return self.winners[self.winners["score"] >= self.threshold]

    @cached_property
    def peptides(self) -> pd.DataFrame:
        """The best match of each confident target peptide."""
        return self.confident[~self.confident["is_decoy"]].drop_duplicates("peptide")

    def __len__(self) -> int:
        return len(self.peptides)


def net_count(matches: pd.DataFrame) -> int:
    """How many distinct peptides are right: the targets less the decoys."""
    is_decoy = matches.drop_duplicates("peptide")["is_decoy"]
    return max(len(is_decoy) - 2 * int(is_decoy.sum()), 0)


@dataclass(frozen=True, eq=False)
class Pilot:
    """Spectra of the sample, whose scans are their positions in it, and proteins without decoys."""

    spectra: Spectra
    proteome: Proteome

    def psms(self, settings: dict[str, Any]) -> pd.DataFrame:
        return quiet_search(self.spectra, self.proteome, SearchSettings.parse({"top": 1} | settings))

    def matches(self, settings: dict[str, Any]) -> Matches:
        return Matches.of(self.psms(settings))

    def first(self, share: float) -> "Pilot":
        return Pilot(self.spectra.take(np.arange(int(min(share, 1) * len(self.spectra)))), self.proteome)

    def narrowed(self, matches: Matches, residues: float) -> "Pilot":
        """With only the proteins that are richest in good matches, up to so many residues.

        A decoy's match counts for the protein that it was made from, so the choice knows no labels.
        """
        if sum(map(len, self.proteome.sequences)) <= residues:
            return self
        best = matches.winners.head(2 * len(matches.confident)).drop_duplicates("sequence")
        names = best["proteins"].str.split(";").str[0]
        names = names.mask(best["is_decoy"], names.str.removeprefix(DECOY_PREFIX))
        votes = pd.Series(np.where(best["score"] >= matches.threshold, 1.0, 0.2)).groupby(names.to_numpy()).sum()
        rows = pd.Index(self.proteome.accessions).get_indexer(votes.index)
        lengths = np.array([len(self.proteome.sequences[row]) for row in rows])
        order = np.argsort(-votes.to_numpy() / (lengths + 200), kind="stable")
        taken = np.sort(rows[order[: max(np.searchsorted(np.cumsum(lengths[order]), residues), 1)]])
        accessions, sequences = (
            [texts[row] for row in taken] for texts in (self.proteome.accessions, self.proteome.sequences)
        )
        return Pilot(self.spectra, Proteome(tuple(accessions), tuple(sequences), NO_TAG))
