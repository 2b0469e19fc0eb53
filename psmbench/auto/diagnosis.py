"""What looks wrong with a search: spectra that contradict its settings, or matches no better than chance."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from psmbench.auto.clues import Clues
from psmbench.auto.pilot import quick_score
from psmbench.chemistry.modifications import Modification
from psmbench.confidence.qvalues import accepted_counts
from psmbench.search.settings import SearchSettings
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_FEWEST_FOR_CLUES, _FEWEST_FOR_MATCHES = 20, 50  # spectra
_MOST_MATCHES = 200_000  # enough to judge by, so that memory does not grow with the spectra
_FDR, _LEAST_SHARE = 0.1, 0.005
_FINE_WIDTH, _COARSE_WIDTH = 0.1, 0.4
_AT_THE_EDGE = 0.7  # of the window's half-width


def contradictions(clues: Clues, settings: SearchSettings) -> Iterator[str]:
    shifts = [Modification.parse(text).shift for text in (*settings.fixed_mods, *settings.variable_mods)]
    if (label := clues.label) and not any(abs(shift - label.shift) < 0.5 for shift in shifts):
        flags = " ".join(f"--fixed-mod {text}" for text in dict.fromkeys((*settings.fixed_mods, *label.fixed_mods)))
        yield (
            f"{clues.reporter_share:.0%} of the spectra have reporter ions of {label.name}, but the search allows "
            f"no such label; use {flags}"
        )
    if settings.score == "xcorr":
        width, fine, coarse = (
            settings.bin_width,
            "--bin-width 0.02 --bin-offset 0",
            "--bin-width 1.0005 --bin-offset 0.4",
        )
    else:
        width = float(settings.fragment_window.daltons(np.array(1000.0)))
        fine, coarse = "--fragment-tolerance 0.02Da", "--fragment-tolerance 0.5Da"
    if clues.is_resolved and width > _COARSE_WIDTH:
        yield f"the fragments are of high resolution, which a match within {width:.2g} m/z wastes; use {fine}"
    if not clues.is_resolved and width < _FINE_WIDTH:
        yield f"the fragments seem of low resolution, so few will match within {width:.2g} m/z; use {coarse}"


class Diagnosis:
    """Watches a search, and only ever logs warnings."""

    def __init__(self, settings: SearchSettings, *, is_learned: bool) -> None:
        self._settings, self._is_learned = settings, is_learned
        self._hint = "" if is_learned else ", or let --auto learn the settings"
        self._has_looked, self._spectra = is_learned, 0
        self._best: list[np.ndarray] = []

    def watching(self, pieces: Iterable[Spectra]) -> Iterator[Spectra]:
        """The same spectra. The first are looked at before the search has cost anything."""
        self._spectra = 0
        for piece in pieces:
            self._spectra += len(piece)
            if not self._has_looked and len(piece) >= _FEWEST_FOR_CLUES:
                self._has_looked = True
                for fault in contradictions(Clues.of(piece), self._settings):
                    logger.warning("%s%s", fault, self._hint)
            yield piece

    def add(self, psms: pd.DataFrame) -> None:
        if len(psms) and sum(best.shape[1] for best in self._best) < _MOST_MATCHES:
            window = self._settings.tolerance.daltons(psms["exp_mass"].to_numpy())
            columns = np.stack([quick_score(psms), psms["is_decoy"], psms["delta_mass"].to_numpy() / window])
            self._best.append(columns[:, psms["rank"].to_numpy() == 1])

    def conclude(self) -> None:
        if self._spectra < _FEWEST_FOR_MATCHES:
            return
        suspects = "the FASTA" if self._is_learned else "the FASTA, the enzyme, the modifications and the tolerances"
        if not self._best:
            logger.warning("no spectrum has a candidate peptide; check %s%s", suspects, self._hint)
            return
        score, is_decoy, error = np.hstack(self._best)
        if not is_decoy.any():
            return
        (found,) = accepted_counts(score, is_decoy > 0, (_FDR,))
        if found < max(_LEAST_SHARE * len(score), 1):
            logger.warning(
                "the search seems to have found nothing: %s of %s best matches pass an FDR of %.0f%%, and %.0f%% are "
                "decoys, where chance gives half; check %s%s",
                f"{found:,}", f"{len(score):,}", 100 * _FDR, 100 * is_decoy.mean(), suspects, self._hint,
            )  # fmt: skip
            return
        centre = np.median(error[is_decoy == 0][np.argsort(-score[is_decoy == 0])[:found]])
        if abs(centre) > _AT_THE_EDGE and not self._settings.scale_tolerance_by_charge:
            logger.warning(
                "the precursor errors of the best matches pile up at the %s edge of the window of %s, so more lie "
                "outside it; widen --precursor-tolerance%s",
                "upper" if centre > 0 else "lower", self._settings.precursor_tolerance, self._hint,
            )  # fmt: skip
