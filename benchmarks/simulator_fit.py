"""Measure how closely simulated spectra resemble real ones, and draw docs/figures/simulator-fit.png.

    python -m benchmarks.simulator_fit [--figure FILE] [--seed N]

Each real dataset gets a simulated twin: the same proteome and search, and spectra with the same precursor m/z and
reported charges. The twins share the simulator's model and differ only in the settings below.
"""

import argparse
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment

from benchmarks import design_fit
from psmbench.chemistry.masses import fragment_masses, mass_to_mz
from psmbench.chemistry.proforma import Peptide
from psmbench.confidence.assign import accepted, assign_confidence, identification_curve
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import Dataset, open_dataset
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.formats.spectra import read_spectra
from psmbench.report.style import COLOURS, RC
from psmbench.search.engine import search
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.files import atomic_write
from psmbench.tables.spectra import Spectra, charge_bits

ORBITRAP_HCD = {"instrument": "orbitrap", "runs": [{"fragmentation": "HCD"}]}
TWINS = {
    "yeast-cid": {},
    "yeast-hcd": {**ORBITRAP_HCD, "signal": 0.4, "noise": 1.7, "foreign_share": 0.05, "noise_share": 0},
    "plasmodium": {**ORBITRAP_HCD, "signal": 1.5, "noise": 0.8, "foreign_share": 0.5, "noise_share": 0.2}
    | {"protonation": 1.55, "oxidation": 0.4},
}
POOL, MOST_MATCHED, TIMES_REAL = 12_000, 2000, 4  # a twin is matched from a pool of simulated spectra
Q_VALUES = np.linspace(0, 0.1, 101)
READ_AT = 0.05


@dataclass(frozen=True)
class Measures:
    peaks: np.ndarray
    explained: np.ndarray  # by b and y ions of charge 1 and 2, in each accepted spectrum
    target_xcorr: np.ndarray  # each spectrum's best
    decoy_xcorr: np.ndarray
    identified: np.ndarray  # the share of spectra, at each of Q_VALUES


def twin_of(real: Spectra, dataset: Dataset, seed: int) -> Spectra:
    shared = {"spectra": POOL, "enzyme": dataset.search.enzyme, "fixed_mods": dataset.search.fixed_mods}
    pool = simulate(SimulationSettings.parse(shared | TWINS[dataset.name]), dataset.read_proteome(), seed=seed).spectra
    random = np.random.default_rng(seed)
    unknown = pool.charges == charge_bits([2, 3])  # the real ion-trap files keep one of the two, right or wrong
    guesses = random.choice(real.charges[real.charges != charge_bits([1])], len(pool))
    pool = replace(pool, charges=np.where(unknown, guesses, pool.charges))

    wanted = real.take(random.integers(len(real), size=min(TIMES_REAL * len(real), MOST_MATCHED)))
    matched = []
    for charges in np.unique(wanted.charges):
        rows = np.flatnonzero(pool.charges == charges)
        distance = np.abs(wanted.precursor_mz[wanted.charges == charges, None] - pool.precursor_mz[rows])
        matched += rows[linear_sum_assignment(distance)[1]].tolist()
    return pool.take(np.sort(matched))


def measure(spectra: Spectra, dataset: Dataset) -> Measures:
    psms = search(spectra, dataset.read_proteome(), dataset.search, cache_index=True).frame
    winners = assign_confidence(psms, psms["xcorr"].to_numpy()).psms
    best = psms.groupby(["is_decoy", "run", "scan"])["xcorr"].max()
    rows = {key: row for row, key in enumerate(zip(spectra.run, spectra.scan, strict=True))}
    tolerance = 0.5 if dataset.search.bin_width > 0.5 else 0.02
    explained = []
    for psm in accepted(winners, READ_AT).itertuples():
        mz, intensity = spectra.peaks(rows[psm.run, psm.scan])
        masses = np.concatenate(fragment_masses(np.array(Peptide.parse(psm.peptide).residue_masses())))
        ions = mass_to_mz(masses[:, None], np.array([1, 2])).ravel()
        explained.append(intensity[(np.abs(mz[:, None] - ions) < tolerance).any(axis=1)].sum() / intensity.sum())
    identified = identification_curve(winners, Q_VALUES) / len(spectra)
    return Measures(spectra.peak_counts, np.array(explained), best[False].to_numpy(), best[True].to_numpy(), identified)


def summarise(results: dict[str, dict[str, Measures]]) -> pd.DataFrame:
    """Medians, with the 5th and 95th percentiles in brackets."""

    def spread(values: np.ndarray, digits: int) -> str:
        median, low, high = (f"{value:.{digits}f}" for value in np.percentile(values, [50, 5, 95]))
        return f"{median} ({low}-{high})"

    return pd.DataFrame(
        {
            "dataset": name,
            "kind": kind,
            "spectra": len(measures.peaks),
            "peaks": spread(measures.peaks, 0),
            "explained %": spread(100 * measures.explained, 0),
            "target XCorr": spread(measures.target_xcorr, 2),
            "decoy XCorr": spread(measures.decoy_xcorr, 2),
            "identified %": f"{100 * np.interp(READ_AT, Q_VALUES, measures.identified):.1f}",
        }
        for name, pair in results.items()
        for kind, measures in pair.items()
    )


def draw(results: dict[str, dict[str, Measures]], shares: pd.DataFrame, gel: dict[str, pd.DataFrame]) -> Figure:
    histograms = {
        "peaks": ("peaks per spectrum", 800),
        "explained": ("share of intensity in b and y ions", 0.7),
        "target_xcorr": ("best target XCorr", 6),
        "decoy_xcorr": ("best decoy XCorr", 3),
    }
    figure = Figure(figsize=(9, 7.2), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=(5.2, 2))
    design_fit.draw(list(below.subplots(1, 2)), shares, gel)
    for axes, (name, pair) in zip(above.subplots(len(results), 5), results.items(), strict=True):
        for (kind, measures), colour in zip(pair.items(), COLOURS, strict=False):
            for axis, (field, (label, most)) in zip(axes, histograms.items(), strict=False):
                values = getattr(measures, field).clip(0, most)
                counts, edges = np.histogram(values, 14 if field == "explained" else 24, (0, most))
                axis.stairs(100 * counts / len(values), edges, color=colour, linewidth=1.2, label=kind)
                axis.set(xlabel=label, ylabel="% of accepted" if field == "explained" else "% of spectra")
            axes[-1].plot(Q_VALUES, 100 * measures.identified, color=colour, drawstyle="steps-post")
        axes[-1].set(xlabel="q-value", ylabel="% identified by XCorr")
        axes[0].set_title(name, fontweight="bold")
    figure.legend(*above.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--figure", type=Path, default=Path(__file__).parents[1] / "docs/figures/simulator-fit.png")
    parser.add_argument("--seed", type=int, default=10, help="of the twins; the model was fitted with seeds below 10")
    arguments = parser.parse_args()
    results = {}
    for dataset in [open_dataset(load_manifest(name)) for name in TWINS]:
        real = read_spectra(dataset.spectra)
        twin = twin_of(real, dataset, arguments.seed)
        results[dataset.name] = {"real": measure(real, dataset), "simulated": measure(twin, dataset)}
    print(summarise(results).to_string(index=False))
    shares = design_fit.dilution(arguments.seed, design_fit.fitted_in("sim-dilution"))
    gel = design_fit.migration(arguments.seed, design_fit.fitted_in("sim-gel-slices"))
    unfitted = design_fit.migration(arguments.seed, {})["simulated"]
    print("\n" + design_fit.summarise(shares, gel | {"simulated with the defaults": unfitted}))
    with matplotlib.rc_context(RC), atomic_write(arguments.figure) as scratch:
        draw(results, shares, gel).savefig(scratch, dpi=150)


if __name__ == "__main__":
    try:
        main()
    except (InputError, Unavailable) as error:
        sys.exit(f"error: {error}")
