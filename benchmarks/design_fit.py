"""The simulator's dilution response and gel migration, beside a real dilution series and a real gel."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from psmbench.confidence.assign import accepted, assign_confidence
from psmbench.datasets.accepted_lists import read_accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_design
from psmbench.datasets.simulator.experiment import Experiment
from psmbench.datasets.simulator.sample import Sample
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.evaluation.measures.conformance import conforming_range
from psmbench.evaluation.outcome import protein_kda
from psmbench.report.style import COLOURS
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.tables.spectra import Spectra

AMOUNT_SCALE = 8  # simulated fmol for each real one; fitted, since the real load of lysate is not in the data
DILUTION_TWIN = {"instrument": "hybrid", "spectra": 12_000, "spiked_proteins": 48, "signal": 3, "foreign_share": 0.1}
DILUTION_SEARCH = SearchSettings(precursor_tolerance="20ppm", missed_cleavages=1, top=1)
FITTED = ("faintest_fmol", "migration_spread", "aberrant_share", "aberrant_spread")


def fitted_in(name: str) -> dict[str, float]:
    return load_manifest(name).simulation.model_dump(include=set(FITTED))


def dilution(seed: int, settings: dict[str, float]) -> pd.DataFrame:
    """By amount, the percentage of a run's distinct peptides that only spiked proteins have."""
    dataset = open_dataset(load_manifest("ups1-dilution"))
    design, proteome = read_design(dataset), dataset.read_proteome().targets()

    def shares(peptides: pd.DataFrame, amounts: dict[str, float]) -> pd.Series:
        is_spiked = pd.Series(design.spiked.holds_all(peptides["proteins"]))
        return 100 * is_spiked.groupby(peptides["run"].map(amounts).to_numpy()).mean()

    real = shares(read_accepted(dataset, "tpp"), {name: run.spike_fmol for name, run in design.runs.items()})
    amounts = {f"run{place}": fmol for place, fmol in enumerate(real.index[3:])}  # the lower ones give nothing
    runs = [{"name": name, "spike_fmol": AMOUNT_SCALE * fmol} for name, fmol in amounts.items()]
    twin = SimulationSettings.parse(DILUTION_TWIN | settings | {"runs": runs})
    made = Experiment(twin, proteome, seed=seed, spiked=design.spiked)
    psms = search(Spectra.concatenate([spectra for spectra, _ in made.runs()]), proteome, DILUTION_SEARCH).frame
    found = accepted(assign_confidence(psms, psms["xcorr"].to_numpy()).psms).drop_duplicates(["run", "sequence"])
    return pd.DataFrame({"real": real, "simulated": shares(found, amounts)}).dropna()


def migration(seed: int, settings: dict[str, float]) -> dict[str, pd.DataFrame]:
    """For each peptide of one protein, `shift`, the log2 of its band's mass over its protein's, and if it `conforms`.

    The twin has the same peptides, each in the band that the simulator fills most with its protein.
    """
    dataset = open_dataset(load_manifest("gel-bands"))
    bands = pd.DataFrame({name: run.slice_kda for name, run in read_design(dataset).runs.items()}).T
    kda = pd.Series(protein_kda(dataset.read_proteome().targets()))
    peptides = read_accepted(dataset, "most-intense")
    enzyme = dataset.search.protease
    peptides = peptides[peptides["proteins"].isin(kda.index) & (peptides["sequence"].map(enzyme.sites).map(len) == 0)]
    sample = Sample.draw(
        kda.to_numpy(), np.zeros(0, int), SimulationSettings.parse(settings), np.random.default_rng(seed)
    )
    # The last band has no upper limit, and the bands overlap, so each is known by its middle.
    middles = np.sqrt(bands[0] * bands[1].clip(upper=2 * bands[0]))
    apparent = pd.Series(sample.apparent_kda, kda.index)[peptides["proteins"]].to_numpy()
    nearest = bands.index[np.abs(np.log(apparent[:, None] / middles.to_numpy())).argmin(axis=1)]

    def measured(runs: pd.Index) -> pd.DataFrame:
        mass, (low, high) = kda[peptides["proteins"]].to_numpy(), conforming_range(bands.loc[runs].to_numpy().T, 0.1)
        return pd.DataFrame(
            {"shift": np.log2(middles[runs].to_numpy() / mass), "conforms": (low <= mass) & (mass <= high)}
        )

    return {"real": measured(pd.Index(peptides["run"])), "simulated": measured(nearest)}


def summarise(shares: pd.DataFrame, gel: dict[str, pd.DataFrame]) -> str:
    rows = {
        kind: {"conform %": 100 * rows["conforms"].mean(), "under half their mass %": 100 * (rows["shift"] < -1).mean()}
        | {"over twice %": 100 * (rows["shift"] > 1).mean()}
        for kind, rows in gel.items()
    }
    return "\n\n".join(table.round(2).to_string() for table in (shares.T, pd.DataFrame(rows).T))


def draw(axes: list[Axes], shares: pd.DataFrame, gel: dict[str, pd.DataFrame]) -> None:
    for kind, colour in zip(gel, COLOURS, strict=False):
        axes[0].plot(shares.index, shares[kind], "o-", color=colour)
        counts, edges = np.histogram(gel[kind]["shift"].clip(-4, 4), 32, (-4, 4))
        axes[1].stairs(100 * counts / counts.sum(), edges, color=colour, linewidth=1.2)
    axes[0].set(xscale="log", xlabel="fmol of each spiked protein", ylabel="% of peptides from spiked proteins")
    axes[0].set_xticks(shares.index, [f"{fmol:g}" for fmol in shares.index])
    axes[1].set(
        yscale="log", ylim=(0.02, 60), xlabel="log2 of the band's mass over the protein's", ylabel="% of peptides"
    )
    axes[1].set_yticks([0.1, 1, 10], ["0.1", "1", "10"])
    axes[1].minorticks_off()
    axes[0].minorticks_off()
    for axis, name in zip(axes, ("ups1-dilution", "gel-bands"), strict=True):
        axis.set_title(name, fontweight="bold")
