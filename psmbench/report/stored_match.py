"""A PSM of a results folder, drawn on its spectrum."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import DatasetRecord, Job
from psmbench.report.choice import SpectrumChoice
from psmbench.report.spectrum import spectrum_figure
from psmbench.report.style import Panel
from psmbench.spectrum_features.foreign_psms import complete_peptides
from psmbench.support.errors import InputError, Unavailable, unknown_name
from psmbench.tables.spectra import Spectra

_ROWS_THAT_SHOW_MODS = 1000


@dataclass(frozen=True, eq=False)
class StoredMatch:
    job: Job
    psm: pd.Series
    tolerance: Tolerance
    figure: Figure


def stored_match(results: Results, choice: SpectrumChoice, tolerance: Tolerance | None = None) -> StoredMatch | None:
    """The chosen PSM, or the best target whose spectrum the folder holds. None if no dataset was searched."""
    job = _chosen_job(results, choice)
    if job is None:
        return None
    dataset, table, spectra = results.datasets[job.dataset], results.table(job, "psm"), results.example_spectra(job)
    if table is None or spectra is None:
        return None
    psms = choice.rows_of(table, f"the PSMs of {job.method} on {job.dataset}")
    places = _places(spectra, psms)
    if choice.scan is None:
        psms = psms[(places >= 0) & ~psms["is_decoy"]]
        if psms.empty:
            return None
    elif places[0] < 0:
        spectra = _all_spectra(dataset, results.draw(job).simulation_seed)
    psm, place = psms.iloc[0], _places(spectra, psms)[0]
    if place < 0:
        raise InputError(f"scan {psm['scan']} is no longer among the spectra of '{dataset.name}'")
    tolerance = tolerance or searched_tolerance(dataset.search or {})
    peptide = Peptide.parse(spelled_out(psm, table) if dataset.engine else psm["peptide"])
    panel = Panel(f"{dataset.name}: {psm['run']}, scan {psm['scan']}, {psm['charge']}+", dataset.simulated)
    figure = spectrum_figure(panel, *spectra.peaks(place), peptide, psm["charge"], tolerance)
    return StoredMatch(job, psm, tolerance, figure)


def spelled_out(psm: pd.Series, table: pd.DataFrame) -> str:
    """A PSM's peptide with any fixed modifications that its engine left out, which the table's masses give away."""
    return complete_peptides(pd.concat([table.loc[[psm.name]], table.head(_ROWS_THAT_SHOW_MODS)]))[0]


def searched_tolerance(search: dict[str, Any]) -> Tolerance:
    """Half a unit bin, or a whole fine one: rounded or drifting m/z values straddle its edges."""
    if search["score"] != "xcorr":
        return Tolerance.parse(search["fragment_tolerance"])
    return Tolerance(min(search["bin_width"], 0.5), is_ppm=False)


def _chosen_job(results: Results, choice: SpectrumChoice) -> Job | None:
    jobs = [job for job in results.done() if "psm" in job.levels and results.datasets[job.dataset].search]
    jobs.sort(key=lambda job: results.datasets[job.dataset].simulated)
    for kind, wanted in (("dataset", choice.dataset), ("method", choice.method)):
        if wanted is not None:
            labels = {getattr(job, kind) for job in jobs}
            if wanted not in labels:
                raise unknown_name(f"{kind} with searched spectra", wanted, labels)
            jobs = [job for job in jobs if getattr(job, kind) == wanted]
    return next(iter(jobs), None)


def _places(spectra: Spectra, psms: pd.DataFrame) -> np.ndarray:
    """Where each PSM's spectrum is; -1 if it is absent."""
    held = pd.MultiIndex.from_arrays([spectra.run, spectra.scan])
    return np.asarray(held.get_indexer(pd.MultiIndex.from_frame(psms[["run", "scan"]])))


def _all_spectra(dataset: DatasetRecord, seed: int) -> Spectra:
    from psmbench.datasets.catalogue import load_manifest
    from psmbench.datasets.dataset import open_dataset

    try:
        return open_dataset(load_manifest(dataset.source), seed=seed).read_spectra()
    except Unavailable as reason:
        raise Unavailable(f"the results keep only the best matches' spectra, and {reason}") from None
