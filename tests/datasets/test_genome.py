import pytest

from psmbench.chemistry.genetic_code import reverse_complement, translate
from psmbench.datasets.simulator.genome import GenomeSettings, simulate_genome
from psmbench.datasets.simulator.proteomes import generate_proteome
from psmbench.formats.fasta import read_fasta, read_nucleotide_fasta, write_fasta
from psmbench.support.errors import InputError
from psmbench.workflows.genome import write_genome

PROTEOME = generate_proteome("yeast", 40)


def test_splicing_each_gene_gives_its_protein():
    genome = simulate_genome(PROTEOME, GenomeSettings(bases=200_000))
    assert sum(map(len, genome.contigs.values())) == 200_000
    assert set(genome.genes["strand"]) == {"forward", "reverse"}
    assert genome.genes["exons"].str.count(";").mean() > 3
    proteins = {}
    for gene in genome.genes.itertuples():
        spans = [tuple(map(int, span.split("-"))) for span in gene.exons.split(";")]
        coding = "".join(genome.contigs[gene.contig][first - 1 : last] for first, last in spans)
        proteins[gene.protein] = translate(coding if gene.strand == "forward" else reverse_complement(coding))
    assert proteins == {name: f"{text}*" for name, text in zip(PROTEOME.accessions, PROTEOME.sequences, strict=True)}
    assert set(genome.annotated.accessions) == set(genome.genes.query("annotated")["protein"])
    assert len(genome.annotated) == 36


def test_the_files_hold_the_seeds_genome_and_are_not_overwritten(tmp_path):
    write_fasta(PROTEOME, tmp_path / "proteins.fasta")
    write_genome(tmp_path / "proteins.fasta", tmp_path / "out", bases=1, seed=3)
    expected, other = (simulate_genome(PROTEOME, GenomeSettings(bases=1), seed=seed) for seed in (3, 4))
    assert dict(read_nucleotide_fasta(tmp_path / "out/genome.fasta")) == expected.contigs != other.contigs
    assert read_fasta(tmp_path / "out/annotated.fasta").accessions == expected.annotated.accessions
    with pytest.raises(InputError, match="already exists"):
        write_genome(tmp_path / "proteins.fasta", tmp_path / "out")
