"""Matches confirmed by an accurate precursor mass (Spivak et al. 2012, figure 4)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import ISOTOPE_SPACING
from psmbench.confidence.assign import accepted
from psmbench.evaluation.measure import Measure, Metrics, Tables, has_psms, rank_grid
from psmbench.evaluation.outcome import Outcome

CONFIRMED = "mass_accuracy"
_ISOTOPES = np.arange(3)  # the instrument may have picked a heavier peak than the monoisotopic one


def is_confirmed(psms: pd.DataFrame, ppm: float) -> np.ndarray:
    """Whether the measured mass is within `ppm` of one of the peptide's first isotope peaks."""
    calculated = psms["calc_mass"].to_numpy()[:, None]
    errors = psms["exp_mass"].to_numpy()[:, None] - calculated - _ISOTOPES * ISOTOPE_SPACING
    return np.asarray((np.abs(errors) <= calculated * ppm * 1e-6).any(axis=1))


def confirmed_by_rank(psms: pd.DataFrame, ppm: float) -> pd.DataFrame:
    """`rank share chance`: the share confirmed among the best targets, and among all decoys. `psms` is best first."""
    confirmed, is_decoy = is_confirmed(psms, ppm), psms["is_decoy"].to_numpy()
    ranks = rank_grid(int((~is_decoy).sum()))
    chance = confirmed[is_decoy].mean() if is_decoy.any() else np.nan
    return pd.DataFrame({"rank": ranks, "share": np.cumsum(confirmed[~is_decoy])[ranks - 1] / ranks, "chance": chance})


def has_accurate_masses(outcome: Outcome) -> bool:
    return outcome.experiment.design.accurate_precursors and {"exp_mass", "calc_mass"} <= set(outcome.tables["psm"])


def has_wide_window(outcome: Outcome) -> bool:
    """A search as narrow as the check lets in nothing that could fail it."""
    if outcome.experiment.search and outcome.experiment.search.auto:
        return False  # it has chosen its window from the errors themselves
    window = outcome.experiment.search and outcome.experiment.search.tolerance
    return not (window and window.is_ppm and window.value <= outcome.experiment.options.precursor_ppm)


class MassAccuracy(Measure):
    needs = (has_psms, has_accurate_masses, has_wide_window)
    tables = (CONFIRMED,)

    def job_tables(self, outcome: Outcome) -> Tables:
        yield CONFIRMED, confirmed_by_rank(outcome.tables["psm"], outcome.experiment.options.precursor_ppm)

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        psms = accepted(outcome.tables["psm"], outcome.experiment.q)
        confirmed = pd.Series(is_confirmed(psms, outcome.experiment.options.precursor_ppm))
        return {"mass_confirmed_percent": 100 * confirmed.mean()}
