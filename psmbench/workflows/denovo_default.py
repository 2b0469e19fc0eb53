"""How the de novo models that ship with psmbench are made: `psmbench denovo-train --default`."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_truth
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.denovo.held_out import is_held_out
from psmbench.denovo.model import write_model
from psmbench.denovo.settings import DenovoSettings
from psmbench.denovo.training import Examples, train_model
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.percolator import Percolator
from psmbench.search.engine import search
from psmbench.spectrum_features.peak_index import HIGH_RESOLUTION, LOW_RESOLUTION, TRAITS, PeakIndex
from psmbench.support.hashing import derive_seed
from psmbench.support.ragged import offsets_of, row_of_each
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import merge_isoleucine
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

Filter = Callable[[pd.DataFrame], pd.DataFrame]

BENCHMARK = "denovo"  # no peptide of this dataset is trained on
# The weight of each real spectrum, where a simulated one has 1.
_REAL = {
    "high": {"yeast-hcd": 8.0, "plasmodium": 1.0},
    "low": {"yeast-cid": 6.0, "tide-demo": 6.0, "bsa": 6.0},
}
_PROTEOME_OF = "human-phospho"
_SIGNALS = (1.0, 2.5, 6.0)
_SPECTRA_PER_SIGNAL = 3000
_TOLERANCES = {"high": HIGH_RESOLUTION, "low": LOW_RESOLUTION}


def rebuild_default_models(folder: str | Path, *, seed: int = 0) -> list[Path]:
    """Write `high.json` and `low.json`. The datasets must be at hand; see `psmbench datasets fetch`."""
    paths = [Path(folder) / f"{resolution}.json" for resolution in _REAL]
    for path in paths:
        sources = training_examples(path.stem, seed)
        logger.info("%s resolution: %s", path.stem, ", ".join(f"{len(part):,} {part.name}" for part in sources))
        write_model(train_model(sources, seed=seed), path)
    return paths


def training_examples(resolution: str, seed: int) -> list[Examples]:
    truth = read_truth(open_dataset(load_manifest(BENCHMARK)))
    assert truth is not None

    def allowed(psms: pd.DataFrame) -> pd.DataFrame:
        psms = without_peptides(psms, merge_isoleucine(truth.frame["sequence"]))
        return psms[~is_held_out(psms["sequence"])] if resolution == "high" else psms

    sources = [identified(name, weight, allowed, seed) for name, weight in _REAL[resolution].items()]
    sources.append(simulated(resolution, open_dataset(load_manifest(_PROTEOME_OF)).read_proteome(), allowed, seed))
    tolerance = str(_TOLERANCES[resolution])
    return [replace(part, settings=part.settings.replace(fragment_tolerance=tolerance)) for part in sources]


def identified(name: str, weight: float, allowed: Filter, seed: int) -> Examples:
    """The PSMs that our own search and `percolator` accept in a real dataset."""
    dataset = open_dataset(load_manifest(name))
    spectra = dataset.read_spectra()
    psms = rescore_table(search(spectra, dataset.read_proteome(), dataset.search), Percolator.parse({}), seed=seed).psms
    psms = allowed(accepted(psms, dataset.manifest.read_at_q))
    return replace(Examples.of(name, spectra, psms, DenovoSettings.like_search(dataset.search)), weight=weight)


def simulated(resolution: str, proteome: Proteome, allowed: Filter, seed: int) -> Examples:
    """Spectra from faint to strong, with the selected precursor's peptide."""
    is_high = resolution == "high"
    runs, peptides = [], []
    for number, signal in enumerate(_SIGNALS):
        settings = {
            "spectra": _SPECTRA_PER_SIGNAL,
            "runs": [{"name": f"run{number}", "fragmentation": "HCD" if is_high else "CID"}],
            "instrument": "orbitrap" if is_high else "ion-trap",
            "signal": signal,
            "abundance_spread": 0.2,  # so that few peptides repeat
            **dict.fromkeys(("foreign_share", "noise_share", "stray_mod_share"), 0),
        }
        simulation = simulate(SimulationSettings.parse(settings), proteome, seed=derive_seed(seed, resolution, number))
        runs.append(simulation.spectra)
        peptides.append(simulation.truth.frame.drop_duplicates(["run", "scan"]))
    spectra = Spectra.concatenate(runs)
    if is_high:
        spectra = _as_other_software_leaves_them(spectra, np.random.default_rng(derive_seed(seed, "thinning")))
    return Examples.of("simulated", spectra, allowed(pd.concat(peptides)), DenovoSettings())


def without_peptides(psms: pd.DataFrame, barred: pd.Series) -> pd.DataFrame:
    """`barred` are sequences with L for I."""
    return psms[~merge_isoleucine(psms["sequence"]).isin(barred)]


def _as_other_software_leaves_them(spectra: Spectra, random: np.random.Generator) -> Spectra:
    """Converters often drop isotope peaks or keep only the strongest few; each befalls a third of the spectra."""
    peaks = PeakIndex(spectra, HIGH_RESOLUTION)
    spectrum = row_of_each(spectra.peak_counts)
    peak = peaks.nearest(spectrum, spectra.mz)[0]
    most = np.where(random.random(len(spectra)) < 1 / 3, random.integers(25, 120, len(spectra)), np.inf)
    is_deisotoped = random.random(len(spectra)) < 1 / 3
    is_isotope = peaks.traits[peak, TRAITS.index("is_isotope")] > 0
    kept = (peaks.rank[peak] < most[spectrum]) & ~(is_deisotoped[spectrum] & is_isotope)
    offsets = offsets_of(kept)[spectra.offsets]
    return replace(spectra, offsets=offsets, mz=spectra.mz[kept], intensity=spectra.intensity[kept])
