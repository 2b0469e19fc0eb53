"""Spectra with known peptides: ideal ladders from pyteomics' masses, and clean simulations."""

from functools import cache

import numpy as np
from pyteomics import mass

from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.support.ragged import offsets_of
from psmbench.tables.spectra import Spectra, charge_bits

PROTON = mass.nist_mass["H+"][0][0]
WATER = mass.calculate_mass(formula="H2O")


def spectra_of(peak_lists, precursors, charges=(2,)):
    """From one list of (m/z, intensity) for each spectrum."""
    peaks = np.array([peak for peak_list in peak_lists for peak in sorted(peak_list)]).reshape(-1, 2)
    count = len(peak_lists)
    return Spectra(
        run=np.full(count, "run", dtype=object),
        scan=np.arange(1, count + 1),
        title=np.array([f"spectrum {number}" for number in range(count)], dtype=object),
        precursor_mz=np.array(precursors, dtype=float),
        charges=np.full(count, charge_bits(charges), dtype=np.uint64),
        retention_time=np.full(count, np.nan),
        offsets=offsets_of(np.array([len(peak_list) for peak_list in peak_lists])),
        mz=peaks[:, 0],
        intensity=peaks[:, 1].astype(np.float32),
    )


def ladder(sequence, *, shifts=None, silent=(), precursor_error=0.0, charges=(2,)):
    """The b and y ions of a 2+ peptide. `shifts` are by position; `silent` sites, as prefix lengths, have no peaks."""
    residues = np.array([mass.std_aa_mass[letter] + (shifts or {}).get(i, 0) for i, letter in enumerate(sequence)])
    sites = [site for site in range(1, len(sequence)) if site not in silent]
    peaks = [(residues[site:].sum() + WATER + PROTON, 100.0 + site) for site in sites]
    peaks += [(residues[:site].sum() + PROTON, 50.0 - site) for site in sites if site > 1]
    return spectra_of([peaks], [(residues.sum() + WATER + precursor_error) / 2 + PROTON], charges)


@cache
def clean_simulation(instrument="orbitrap", spectra=300, seed=11, **changes):
    settings = {
        "spectra": spectra,
        "proteins": 80,
        "abundance_spread": 0.2,
        "instrument": instrument,
        "runs": [{"fragmentation": "HCD" if instrument == "orbitrap" else "CID"}],
        "signal": 3,
        **dict.fromkeys(("foreign_share", "noise_share", "chimeric_share", "stray_mod_share"), 0),
    }
    return simulate(SimulationSettings.parse(settings | changes), seed=seed)
