from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.chemistry.genetic_code import reverse_complement, translate
from psmbench.datasets.simulator.genome import GenomeSettings, simulate_genome
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import write_mgf
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.search.six_frame import reading_frames, search_six_frames
from psmbench.support.errors import InputError
from psmbench.workflows.search import search as search_files
from tests.helpers.fragment_spectra import clean_simulation, ladder

CODONS = {
    "A": "GCT GCC GCA GCG", "C": "TGT TGC", "D": "GAT GAC", "E": "GAA GAG", "F": "TTT TTC", "G": "GGT GGC GGA GGG",
    "H": "CAT CAC", "I": "ATT ATC ATA", "K": "AAA AAG", "L": "TTA TTG CTT CTC CTA CTG", "M": "ATG", "N": "AAT AAC",
    "P": "CCT CCC CCA CCG", "Q": "CAA CAG", "R": "CGT CGC CGA CGG AGA AGG", "S": "TCT TCC TCA TCG AGT AGC",
    "T": "ACT ACC ACA ACG", "V": "GTT GTC GTA GTG", "W": "TGG", "Y": "TAT TAC", "*": "TAA TAG TGA",
}  # fmt: skip


def decoded(contigs, locus):
    contig, span, strand = locus.rsplit(":", 2)
    first, last = map(int, span.split("-"))
    dna = contigs[contig][first - 1 : last]
    return translate(dna if strand == "+" else reverse_complement(dna))


def test_every_codon_is_translated_and_unknown_bases_give_x():
    for residue, codons in CODONS.items():
        assert set(translate(codons.replace(" ", ""))) == {residue}
    assert translate("ATGNTTTRTTTNAA") == "MXXX"
    assert reverse_complement("AACGN") == "NCGTT"


@given(st.text("ACGT", max_size=120))
def test_reading_frames_are_all_the_stretches_between_stops_and_their_names_locate_them(dna):
    frames = dict(reading_frames("c:1", dna, 3))
    translations = [translate(strand[frame:]) for strand in (dna, reverse_complement(dna)) for frame in range(3)]
    assert sorted(frames.values()) == sorted(
        part for text in translations for part in text.split("*") if len(part) >= 3
    )
    assert all(decoded({"c:1": dna}, name) == residues for name, residues in frames.items())


def test_masked_dna_ends_a_reading_frame():
    assert dict(reading_frames("c", "GCT" * 3 + "N" * 9 + "GGT" * 3, 3))["c:19-27:+"] == "GGG"


@pytest.fixture(scope="module")
def searched():
    simulation = clean_simulation("hybrid", 150, proteins=20)
    genome = simulate_genome(simulation.proteome, GenomeSettings(bases=60_000, unannotated_share=0.5))
    arguments = (genome.contigs.items(), partial(search, simulation.spectra), SearchSettings(top=2))
    return simulation, genome, arguments, search_six_frames(*arguments).frame


def test_each_locus_encodes_its_peptide_and_unannotated_genes_are_found(searched):
    simulation, genome, _, psms = searched
    targets = psms[~psms["is_decoy"]]
    for sequence, loci in zip(targets["sequence"], targets["loci"], strict=True):
        assert {decoded(genome.contigs, locus) for locus in loci.split(";")} == {sequence}
    assert set(targets["loci"].str[-1]) == {"+", "-"}
    assert set(psms["loci"][psms["is_decoy"]]) == {""}
    right = targets["sequence"][simulation.truth.is_correct(targets)]
    assert sum(sequence not in "*".join(genome.annotated.sequences) for sequence in right) >= 5


def test_a_search_in_pieces_gives_the_rows_of_a_single_search(searched):
    _, _, arguments, whole = searched
    pieces = search_six_frames(*arguments, piece_residues=45_000).frame
    assert set(whole) - set(pieces) == {"score_z", "margin_z"}
    surplus = pieces["ln_candidates"] - whole["ln_candidates"]  # a peptide counts once in each piece that holds it
    assert np.quantile(surplus, [0, 0.5]) == pytest.approx(0, abs=0.02)
    same = [name for name in pieces if name != "ln_candidates"]
    pd.testing.assert_frame_equal(pieces[same], whole[same], atol=1e-4)


def test_a_nucleotide_fasta_is_searched_and_the_loci_are_written(tmp_path):
    gene = "".join(CODONS[residue][:3] for residue in "*RSAMPLEDFTKG*")
    (tmp_path / "genome.fa").write_text(f">chrX a contig\n{reverse_complement(gene).lower()}AC\n")
    write_mgf(ladder("SAMPLEDFTK"), tmp_path / "one.mgf")
    search_files(tmp_path / "one.mgf", tmp_path / "genome.fa", tmp_path / "out.tsv", six_frame=True)
    best = read_psms(tmp_path / "out.tsv").frame.iloc[0]
    assert best[["sequence", "proteins", "loci"]].tolist() == ["SAMPLEDFTK", "chrX:4-39:-", "chrX:7-36:-"]


@pytest.mark.parametrize(
    ("contigs", "message"),
    [([("a", "ACGT")], "no reading frame"), ([("a", "GCT" * 9)] * 2, "two contigs"), ([("rev_a", "GCT" * 9)], "decoy")],
)
def test_genomes_that_cannot_be_searched_are_refused(contigs, message):
    with pytest.raises(InputError, match=message):
        search_six_frames(contigs, partial(search, ladder("SAMPLEK")), SearchSettings())


def test_pieces_in_which_no_spectrum_has_a_candidate_give_no_rows():
    table = search_six_frames(
        [("a", "GCT" * 9)], partial(search, ladder("SAMPLEDFTK")), SearchSettings(), piece_residues=10
    )
    assert table.frame.empty
