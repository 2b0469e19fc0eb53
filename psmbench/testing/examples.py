"""Small simulated searches to try methods on."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

SETTINGS = SearchSettings(missed_cleavages=1, top=3)


@dataclass(frozen=True, eq=False)
class Example:
    spectra: Spectra
    proteome: Proteome
    table: PsmTable  # of an XCorr search

    def shuffled(self) -> Self:
        """The same spectra, proteins and PSMs, each in another order."""
        order = np.random.default_rng(0).permutation
        frame = self.table.frame.iloc[order(len(self.table))].reset_index(drop=True)
        proteome = Proteome(self.proteome.accessions[::-1], self.proteome.sequences[::-1])
        return type(self)(self.spectra.take(order(len(self.spectra))), proteome, replace(self.table, frame=frame))

    def best(self, count: int) -> Self:
        """Only the spectra with the highest XCorr, for a target or a decoy."""
        scans = self.table.frame.groupby("scan")["xcorr"].max().nlargest(count).index
        spectra = self.spectra.take(np.flatnonzero(np.isin(self.spectra.scan, scans)))
        frame = self.table.frame[self.table.frame["scan"].isin(spectra.scan)].reset_index(drop=True)
        return type(self)(spectra, self.proteome, replace(self.table, frame=frame))


@cache
def searched_run() -> Example:
    """600 good spectra, searched against the proteins that they came from."""
    easy = SimulationSettings(spectra=600, proteins=200, abundance_spread=0.3, foreign_share=0.1, signal=3)
    simulation = simulate(easy, seed=1)
    return _searched(simulation.spectra, simulation.proteome)


@cache
def null_run() -> Example:
    """The same spectra, searched against shuffled proteins: every match is wrong, and targets are just like decoys."""
    run, random = searched_run(), np.random.default_rng(0)
    sequences = tuple("".join(random.permutation(list(sequence))) for sequence in run.proteome.sequences)
    return _searched(run.spectra, Proteome(run.proteome.accessions, sequences))


def _searched(spectra: Spectra, proteome: Proteome) -> Example:
    return Example(spectra, proteome, search(spectra, proteome, SETTINGS))
