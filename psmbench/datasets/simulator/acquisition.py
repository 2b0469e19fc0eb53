"""One run of liquid chromatography and tandem mass spectrometry."""

from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.datasets.simulator.fragmentation import Peaks, fragment
from psmbench.datasets.simulator.instruments import ANALYSERS, measure_precursors, record
from psmbench.datasets.simulator.ions import Ions
from psmbench.datasets.simulator.residues import sequence_hashes
from psmbench.datasets.simulator.settings import SimulatedRun, SimulationSettings
from psmbench.support.ragged import offsets_of
from psmbench.tables.spectra import Spectra

ISOLATION_HALF_WIDTH = 1.5  # m/z
_COELUTION = 0.05  # of the gradient
_NEIGHBOURS = 64  # in m/z, among which a co-isolated peptide is sought
_PEAK_WIDTH_SECONDS = 12.0
_CHUNK = 2000  # spectra


def acquire(
    picked: Ions,
    is_noise: np.ndarray,
    bystanders: Ions,
    run: SimulatedRun,
    settings: SimulationSettings,
    random: np.random.Generator,
) -> tuple[Spectra, pd.DataFrame]:
    """A spectrum for each picked ion, in order of time, and the peptides in each.

    Where `is_noise`, the ion lends only its m/z and time. Some of `bystanders` are isolated along with picked ions.
    """
    analyser, count = ANALYSERS[settings.instrument], len(picked)
    analyser = replace(analyser, noise_peaks=analyser.noise_peaks * settings.noise)
    seconds = _retention_times(picked.elution, settings.gradient_minutes, random)
    order = np.argsort(seconds, kind="stable")
    picked, is_noise, seconds = picked.take(order), is_noise[order], seconds[order]
    signal = settings.signal * picked.signal * random.lognormal(0, analyser.signal_spread, count) * ~is_noise

    partner = _coisolated(picked, bystanders)
    chimeric = np.flatnonzero((partner >= 0) & ~is_noise & (random.random(count) < settings.chimeric_share))
    second = replace(bystanders.take(partner[chimeric]), signal=signal[chimeric] * random.beta(2, 3, len(chimeric)))
    spectrum_of = np.concatenate([np.flatnonzero(~is_noise), chimeric])
    sources = Ions.join([replace(picked, signal=signal).take(~is_noise), second])

    mz, chunks = picked.mz, []
    for start in range(0, count, _CHUNK):
        span = slice(start, start + _CHUNK)
        members = np.flatnonzero((spectrum_of >= span.start) & (spectrum_of < span.stop))
        ions = sources.take(members)
        ion, fragment_mz, share = fragment(ions, run.fragmentation, analyser.isotopes_passed)
        fragments = Peaks(spectrum_of[members][ion] - start, fragment_mz, share * ions.signal[ion])
        peaks = record(fragments, signal[span], mz[span], picked.charge[span], analyser, run.fragmentation, random)
        chunks.append((np.bincount(peaks.row, minlength=len(mz[span])), peaks.mz, peaks.intensity.astype(np.float32)))
    peak_counts, peak_mz, intensity = map(np.concatenate, zip(*chunks, strict=True))

    scan = np.arange(1, count + 1)
    precursor_mz, charges = measure_precursors(mz, picked.charge, settings.instrument, random)
    spectra = Spectra(
        run=np.full(count, run.name, dtype=object),
        scan=scan,
        title=np.array([f"{run.name}.{number}" for number in scan], dtype=object),
        precursor_mz=precursor_mz,
        charges=charges,
        retention_time=seconds.round(2),
        offsets=offsets_of(peak_counts),
        mz=peak_mz,
        intensity=intensity,
    )
    columns = {"charge": sources.charge, "peptide": sources.proforma(), "sequence": sources.sequences()}
    peptides = pd.DataFrame({"run": run.name, "scan": scan[spectrum_of], **columns})
    return spectra, peptides.sort_values("scan", kind="stable", ignore_index=True)


def _retention_times(elution: np.ndarray, minutes: float, random: np.random.Generator) -> np.ndarray:
    """Seconds. Each run is shifted, stretched and bent a little, and a peptide is picked anywhere on its peak."""
    shift, stretch, bend = random.normal(0, [0.005, 0.008, 0.004])
    drifted = 0.04 + 0.92 * elution + shift + stretch * (elution - 0.5) + bend * np.sin(2 * np.pi * elution)
    tailing = random.exponential(_PEAK_WIDTH_SECONDS, len(elution))
    return np.abs(random.normal(60 * minutes * drifted, _PEAK_WIDTH_SECONDS) + tailing)


def _coisolated(picked: Ions, bystanders: Ions) -> np.ndarray:
    """For each picked ion, another peptide in its isolation window that elutes at nearly the same time, or -1."""
    mz, other_mz = picked.mz, bystanders.mz
    by_mz = np.argsort(other_mz, kind="stable")
    around = np.searchsorted(other_mz[by_mz], mz)[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2
    near = by_mz[around.clip(0, len(by_mz) - 1)]
    apart = np.abs(bystanders.elution[near] - picked.elution[:, None])
    apart[np.abs(other_mz[near] - mz[:, None]) > ISOLATION_HALF_WIDTH] = np.inf
    apart[sequence_hashes(bystanders.residues)[near] == sequence_hashes(picked.residues)[:, None]] = np.inf
    return np.where(apart.min(axis=1) < _COELUTION, near[np.arange(len(near)), apart.argmin(axis=1)], -1)
