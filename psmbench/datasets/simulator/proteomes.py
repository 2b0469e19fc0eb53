"""Generated proteomes that have an organism's size, lengths, composition and families of homologues."""

from dataclasses import dataclass

import numpy as np

from psmbench.chemistry.masses import STANDARD_RESIDUES
from psmbench.datasets.simulator.settings import OrganismName
from psmbench.tables.proteome import Proteome

_LETTERS = np.frombuffer(STANDARD_RESIDUES.encode(), dtype=np.uint8)
_LENGTH_RANGE = (30, 5000)
_CONSERVED_BLOCK = 30  # residues that mutate at one rate, so that even distant homologues share some peptides


@dataclass(frozen=True)
class Organism:
    proteins: int
    median_length: float
    length_spread: float  # standard deviation of log length
    homologue_share: float  # of proteins, copied from another
    divergence: float  # the median share of a copy's residues that are replaced
    composition: tuple[float, ...]  # percent, in the order of STANDARD_RESIDUES

    @property
    def frequencies(self) -> np.ndarray:
        return np.array(self.composition) / sum(self.composition)


ORGANISMS: dict[OrganismName, Organism] = {
    "yeast": Organism(6734, 340, 0.75, 0.12, 0.38, (5.5, 1.3, 5.7, 6.4, 4.5, 5.0, 2.2, 6.6, 7.3, 9.6,
                                                   2.1, 6.1, 4.4, 3.9, 4.5, 9.1, 5.9, 5.6, 1.0, 3.4)),
    "human": Organism(20416, 414, 0.78, 0.33, 0.9, (7.0, 2.3, 4.7, 7.1, 3.6, 6.6, 2.6, 4.3, 5.7, 10.0,
                                                    2.1, 3.6, 6.3, 4.8, 5.6, 8.3, 5.4, 6.0, 1.2, 2.7)),
    "worm": Organism(24000, 340, 0.75, 0.35, 0.05, (6.3, 2.0, 5.3, 6.5, 4.8, 5.4, 2.3, 6.2, 6.3, 8.6,
                                                  2.6, 4.9, 4.9, 4.1, 5.2, 8.1, 5.9, 6.2, 1.1, 3.2)),
    "fly": Organism(14000, 400, 0.78, 0.2, 0.4, (7.5, 1.9, 5.2, 6.4, 3.5, 6.2, 2.7, 4.9, 5.6, 9.0,
                                                 2.3, 4.7, 5.5, 5.2, 5.5, 8.3, 5.7, 5.9, 1.0, 2.9)),
}  # fmt: skip


def generate_proteome(name: OrganismName, proteins: int | None = None, *, seed: int = 0) -> Proteome:
    """Random proteins like the organism's. Accessions are serial numbers in a random order, and say nothing."""
    organism, random = ORGANISMS[name], np.random.default_rng(seed)
    count = proteins or organism.proteins
    founders = max(1, round(count * (1 - organism.homologue_share)))
    sizes = random.lognormal(np.log(organism.median_length), organism.length_spread, founders)
    lengths = sizes.clip(*_LENGTH_RANGE).astype(int)
    sequences = np.split(random.choice(_LETTERS, lengths.sum(), p=organism.frequencies), np.cumsum(lengths)[:-1])
    for pick in random.random(count - founders):  # copies are copied too, which makes a few families large
        sequences.append(_diverged(sequences[int(pick * len(sequences))], organism, random))
    return Proteome(
        tuple(f"SIM{number:06d}" for number in range(1, count + 1)),
        tuple("M" + sequences[protein][1:].tobytes().decode() for protein in random.permutation(count)),
    )


def _diverged(parent: np.ndarray, organism: Organism, random: np.random.Generator) -> np.ndarray:
    block_rates = random.exponential(size=len(parent) // _CONSERVED_BLOCK + 1)
    rates = random.lognormal(np.log(organism.divergence), 1.3) * block_rates.repeat(_CONSERVED_BLOCK)[: len(parent)]
    replaced = random.exponential(size=len(parent)) < rates
    child = parent.copy()
    child[replaced] = random.choice(_LETTERS, replaced.sum(), p=organism.frequencies)
    return child
