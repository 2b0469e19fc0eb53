"""A whole simulated experiment: one sample, measured in one or more runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import mass_by_byte
from psmbench.datasets.simulator.acquisition import acquire
from psmbench.datasets.simulator.digestion import Digest, join_proteins
from psmbench.datasets.simulator.ions import SAMPLING_POWER, SIGNAL_POWER, Ions, pick_ions
from psmbench.datasets.simulator.origins import proteins_holding
from psmbench.datasets.simulator.proteomes import generate_proteome
from psmbench.datasets.simulator.sample import Sample, choose_spikes
from psmbench.datasets.simulator.settings import SimulatedRun, SimulationSettings
from psmbench.support.errors import InputError
from psmbench.support.hashing import derive_seed
from psmbench.tables.design import Design, ProteinSet, RunDesign, Truth
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import Spectra

_FOREIGN_PROTEINS, _FOREIGN_LENGTH = 1500, 400
_FEWEST_BYSTANDERS = 8000  # enough for most precursors to have a neighbour in m/z and time


@dataclass(frozen=True, eq=False)
class Simulation:
    spectra: Spectra
    proteome: Proteome
    truth: Truth
    design: Design


def simulate(settings: SimulationSettings, proteome: Proteome | None = None, *, seed: int = 0) -> Simulation:
    """Simulate an experiment in memory, on the targets of `proteome` or else on generated proteins."""
    experiment = Experiment(settings, proteome, seed=seed)
    spectra, peptides = zip(*experiment.runs(), strict=True)
    return Simulation(Spectra.concatenate(spectra), experiment.proteome, experiment.truth(peptides), experiment.design)


class Experiment:
    """A sample and its digest, from which runs are acquired one at a time so that memory holds only one."""

    def __init__(
        self,
        settings: SimulationSettings,
        proteome: Proteome | None = None,
        *,
        seed: int = 0,
        spiked: ProteinSet | None = None,
    ) -> None:
        """`spiked` names the spiked proteins, which are otherwise chosen at random."""
        self.settings, self._seed = settings, seed
        if proteome is None:
            proteome = generate_proteome(settings.organism, settings.proteins, seed=derive_seed(seed, "proteome"))
        if proteome.is_decoy.all():
            raise InputError("the proteome has no target proteins to simulate")
        self.proteome = proteome.targets()

        random = np.random.default_rng(derive_seed(seed, "sample"))
        residues, starts = join_proteins(self.proteome.sequences)
        kda = np.add.reduceat(mass_by_byte()[residues], starts[:-1]) / 1000
        if spiked:
            spikes = np.flatnonzero([name in spiked for name in self.proteome.accessions])
        else:
            spikes = choose_spikes(self.proteome, settings.spiked_proteins, random)
        self._sample = Sample.draw(kda, spikes, settings, random)
        self._digest = Digest.of(residues, starts, settings)

        # Proteins of the same composition that the database lacks.
        letters = random.choice(residues[: starts[-1]], (_FOREIGN_PROTEINS, _FOREIGN_LENGTH))
        self._foreign = Digest.of(*join_proteins([row.tobytes().decode() for row in letters]), settings)
        self._foreign_fmol = 10 ** random.normal(0, settings.abundance_spread, _FOREIGN_PROTEINS)

    def runs(self) -> Iterator[tuple[Spectra, pd.DataFrame]]:
        """Each run's spectra, and the peptides in them, which `truth` takes."""
        return map(self._acquire, self.settings.injections)

    def truth(self, peptides: Sequence[pd.DataFrame]) -> Truth:
        frame = pd.concat(peptides, ignore_index=True)
        proteins = frame["sequence"].map(proteins_holding(frame["sequence"].unique(), self.proteome)).astype(str)
        return Truth(frame.assign(proteins=proteins, in_database=proteins != ""), self.design.present)

    @property
    def design(self) -> Design:
        accessions, sample = np.array(self.proteome.accessions, dtype=object), self._sample
        in_lysate, is_spiked = sample.copies > 0, sample.spike_fmol > 0
        is_entrapment = ~is_spiked & ~in_lysate.any()  # without a lysate, the rest of the database is foreign
        lengths = np.diff(self._digest.protein_starts) - 1
        return Design(
            runs={
                run.name: RunDesign(run.replicate_group, run.fragmentation, run.spike_fmol, run.slice_kda)
                for run in self.settings.injections
            },
            spiked=ProteinSet(frozenset(accessions[is_spiked])),
            entrapment=ProteinSet(frozenset(accessions[is_entrapment])),
            entrapment_ratio=float(lengths[is_entrapment].sum() / lengths[~is_entrapment].sum()) or None,
            present=ProteinSet(frozenset(accessions[in_lysate | is_spiked])),
            abundances=dict(zip(accessions[in_lysate], sample.copies[in_lysate].tolist(), strict=True)),
            accurate_precursors=self.settings.instrument != "ion-trap",
        )

    def _acquire(self, run: SimulatedRun) -> tuple[Spectra, pd.DataFrame]:
        settings, random = self.settings, np.random.default_rng(derive_seed(self._seed, "run", run.name))
        fmol = self._sample.fmol_in(run, random)
        background = fmol * (self._sample.copies > 0) if self._sample.copies.any() else fmol
        if not background.any():
            raise InputError(f"run '{run.name}' has no protein in it")
        noise = random.binomial(settings.spectra, settings.noise_share)
        foreign_share = settings.foreign_share / (1 - settings.noise_share)

        def pick(count: int, foreign_share: float) -> Ions:
            foreign = random.binomial(count, foreign_share)
            own = pick_ions(self._digest, fmol, count - foreign, settings, random, settings.faintest_fmol)
            others = pick_ions(self._foreign, self._foreign_fmol, foreign, settings, random)
            return Ions.join([_relative_to(own, background), _relative_to(others, self._foreign_fmol)])

        picked = Ions.join([pick(noise, 1.0), pick(settings.spectra - noise, foreign_share)])
        bystanders = pick(
            max(settings.spectra // 2, _FEWEST_BYSTANDERS) if settings.chimeric_share else 1, foreign_share
        )
        return acquire(picked, np.arange(settings.spectra) < noise, bystanders, run, settings, random)


def _relative_to(ions: Ions, fmol: np.ndarray) -> Ions:
    """Rescale signals so that the protein behind a typical spectrum counts as 1 fmol: the load suits the instrument."""
    present = fmol[fmol > 0]
    typical = np.exp(np.average(np.log(present), weights=present**SAMPLING_POWER))
    return replace(ions, signal=ions.signal / typical**SIGNAL_POWER)
