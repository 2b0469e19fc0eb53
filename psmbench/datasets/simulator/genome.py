"""A genome that encodes a proteome: genes on both strands, introns, and an annotation that misses some genes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from pydantic import Field

from psmbench.chemistry.genetic_code import BASES, CODON_RESIDUES, reverse_complement
from psmbench.support.errors import InputError
from psmbench.support.settings import Settings
from psmbench.tables.proteome import Proteome

_BASES = np.frombuffer(BASES.encode(), dtype=np.uint8)
_CODONS = np.array([[ord(a), ord(b), ord(c)] for a in BASES for b in BASES for c in BASES], dtype=np.uint8)
_CODON_RESIDUES = np.frombuffer(CODON_RESIDUES.encode(), dtype=np.uint8)
_SHORTEST_INTRON = 40


class GenomeSettings(Settings):
    bases: int = Field(10_000_000, ge=1, le=1_000_000_000)  # more if the genes need more
    chromosomes: int = Field(4, ge=1, le=1000)
    exon_length: float = Field(200.0, ge=10)  # coding bases for each intron, on average
    intron_length: float = Field(120.0, ge=_SHORTEST_INTRON, le=100_000)  # on average
    unannotated_share: float = Field(0.1, ge=0, lt=1)  # of the genes
    gc_share: float = Field(0.4, gt=0, lt=1)  # outside the exons


@dataclass(frozen=True, eq=False)
class Genome:
    contigs: dict[str, str]
    annotated: Proteome  # the proteins that a search of the known proteome would have
    genes: pd.DataFrame  # protein contig strand exons annotated; exons are `first-last` joined by `;`, from 1


def simulate_genome(proteome: Proteome, settings: GenomeSettings | None = None, *, seed: int = 0) -> Genome:
    """One gene for each target protein, with synonymous codons at random, in random DNA."""
    settings, random = settings or GenomeSettings.parse({}), np.random.default_rng(seed)
    targets = np.flatnonzero(~proteome.is_decoy)
    if not len(targets):
        raise InputError("the proteome has no target proteins to encode")
    order = random.permutation(targets)
    genes = [_gene(proteome.sequences[protein], settings, random) for protein in order]
    homes = np.array_split(np.arange(len(genes)), min(settings.chromosomes, len(genes)))
    spare = max(settings.bases - sum(len(dna) for dna, _ in genes), 0)
    gaps = iter(random.multinomial(spare, random.dirichlet(np.ones(len(genes) + len(homes)))))

    contigs, rows = {}, []
    for number, members in enumerate(homes, 1):
        parts = [_random_dna(next(gaps), settings, random)]
        position = len(parts[0])
        for member in members:
            dna, exons = genes[member]
            if (strand := ("forward", "reverse")[random.integers(2)]) == "reverse":
                dna, exons = reverse_complement(dna), len(dna) - exons[::-1, ::-1]
            spans = ";".join(f"{start + 1}-{stop}" for start, stop in exons + position)
            rows.append((proteome.accessions[order[member]], f"chr{number}", strand, spans))
            parts += [dna, _random_dna(next(gaps), settings, random)]
            position += len(dna) + len(parts[-1])
        contigs[f"chr{number}"] = "".join(parts)

    is_annotated = random.permutation(len(genes)) >= int(settings.unannotated_share * len(genes))
    known = np.sort(order[is_annotated])
    annotated = proteome.take(known)
    table = pd.DataFrame(rows, columns=["protein", "contig", "strand", "exons"]).assign(annotated=is_annotated)
    return Genome(contigs, annotated, table)


def _gene(protein: str, settings: GenomeSettings, random: np.random.Generator) -> tuple[str, np.ndarray]:
    """Its DNA up to the stop codon, and each exon's start and stop. Introns fall anywhere, inside codons too."""
    residues = np.frombuffer(f"{protein}*".encode(), dtype=np.uint8)
    encodes = residues[:, None] == _CODON_RESIDUES
    codons = _CODONS[(encodes * (1 + random.random(encodes.shape))).argmax(axis=1)]
    coding = np.where(encodes.any(axis=1)[:, None], codons, np.uint8(ord("N"))).tobytes().decode()
    cuts = np.unique(random.integers(1, len(coding), random.poisson(len(coding) / settings.exon_length)))
    dna, exons = "", []
    for start, stop in pairwise([0, *cuts.tolist(), len(coding)]):
        if start:
            length = _SHORTEST_INTRON + int(random.exponential(settings.intron_length - _SHORTEST_INTRON))
            dna += f"GT{_random_dna(length - 4, settings, random)}AG"
        exons.append((len(dna), len(dna) + stop - start))
        dna += coding[start:stop]
    return dna, np.array(exons)


def _random_dna(length: int, settings: GenomeSettings, random: np.random.Generator) -> str:
    is_gc = random.random(length, dtype=np.float32) < settings.gc_share
    return _BASES[2 * random.integers(2, size=length, dtype=np.uint8) + is_gc].tobytes().decode()  # T, C, A, G
