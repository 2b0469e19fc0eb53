"""The fragment ions of some PSMs as one batch, for a model of the user's own."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from psmbench.formats.psms import read_psms
from psmbench.formats.runs import Paths
from psmbench.formats.spectra import read_spectra
from psmbench.rankers.core.candidates import Candidates
from psmbench.spectrum_features.ions.batch import Ions, padded
from psmbench.spectrum_features.ions.source import IonSource
from psmbench.support.compute import use_compilation_cache
from psmbench.support.errors import InputError
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)


def fragment_ions(
    psms: Paths | PsmTable | pd.DataFrame | Candidates,
    spectra: Paths | Spectra,
    *,
    search: Mapping[str, Any] | None = None,
    width: int | None = None,
    fragment_tolerance: str | None = None,
) -> Ions:
    """Lay each PSM's b and y ions against its spectrum. They are the ions that the search's XCorr scores.

    Args:
        psms: A `PsmTable`, files of PSMs, a ranker's `Candidates`, or a DataFrame with `run`, `scan`, `charge` and
            `peptide`.
        spectra: The searched spectra: files, their folder, or what a ranker or `dataset.read_spectra()` gives.
        search: The search's settings, such as `table.search`, for PSMs that do not carry them, as a DataFrame does
            not. Without any, XCorr has SEQUEST's peaks, and bins that suit the spectra.
        width: How many places each PSM has for its ions. By default, as many as the PSM with the most needs.
        fragment_tolerance: Within which a peak is an ion's, such as `20ppm`. By default it is judged from the spectra.

    Returns:
        A batch of NumPy arrays with a row for each PSM, in their order. A place takes 70 bytes.

    Example:
        >>> table = psmbench.read_psms("psms.parquet")
        >>> best = table.frame.query("rank == 1 and charge == 2")
        >>> ions = psmbench.fragment_ions(best, "run.mgf", search=table.search)
        >>> bool((ions.mask.sum(axis=1) == 2 * (best["length"] - 1)).all())
        True
    """
    if isinstance(psms, pd.DataFrame):
        frame, own = psms, None
    elif isinstance(psms, Candidates):
        frame, own = psms.info, psms.search
    else:
        table = psms if isinstance(psms, PsmTable) else read_psms(psms)
        frame, own = table.frame, table.search
    for name in ("run", "scan", "charge", "peptide"):
        if name not in frame or frame[name].isna().any():
            raise InputError(f"every PSM needs a `{name}`, and some or all of these have none")
    if not len(frame):
        raise InputError("there are no PSMs")
    use_compilation_cache()
    read = spectra if isinstance(spectra, Spectra) else read_spectra(spectra)
    settings = own if search is None else search
    source = IonSource.of_psms(frame, read, settings, fragment_tolerance, as_searched=True)
    if settings is None and not isinstance(psms, Candidates):
        logger.warning(
            "the search's settings are not known, so XCorr's bins are taken to be %g wide; state them with `search`",
            source.grid.bin_width,
        )
    rows = source.of(np.arange(len(frame)))
    return padded(rows, int(rows.counts.max()) if width is None else width)
