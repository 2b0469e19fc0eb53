"""`psmbench simulate-genome` as a function."""

from pathlib import Path
from typing import Any

from psmbench.datasets.simulator.genome import Genome, GenomeSettings, simulate_genome
from psmbench.formats.delimited import write_tsv
from psmbench.formats.fasta import read_fasta, write_fasta
from psmbench.formats.runs import Paths
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome

_FILES = ("genome.fasta", "annotated.fasta", "genes.tsv")


def write_genome(fasta: Paths, output: str | Path, *, seed: int = 0, **settings: Any) -> Genome:
    """Simulate a genome that encodes some proteins, to try a six-frame search on.

    Args:
        fasta: One FASTA file of proteins, or several.
        output: The folder for `genome.fasta`, `annotated.fasta` and `genes.tsv`.
        seed: Decides codons, introns and the places of genes.
        **settings: `bases`, `chromosomes` and the others that docs/six-frame.md lists.

    Returns:
        The genome, with its `contigs`, its `genes` and the `annotated` proteins.

    Example:
        >>> len(psmbench.simulate_genome("proteins.fasta", "genome", bases=500_000, chromosomes=2).contigs)
        2
    """
    chosen = GenomeSettings.parse(settings)
    contigs, annotated, genes = (Path(output) / name for name in _FILES)
    if taken := [path for path in (contigs, annotated, genes) if path.exists()]:
        raise InputError(f"{taken[0]} already exists")
    genome = simulate_genome(read_fasta(fasta), chosen, seed=seed)
    write_fasta(Proteome(tuple(genome.contigs), tuple(genome.contigs.values())), contigs)
    write_fasta(genome.annotated, annotated)
    write_tsv(genome.genes, genes)
    return genome
