"""A FASTA's own decoys are recognised, and every target ends with one."""

from dataclasses import replace

import numpy as np
import pytest

from psmbench import accepted, infer_proteins
from psmbench.formats.fasta import read_fasta
from psmbench.rankers.best_feature import XCorrAlone
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from tests.helpers.fragment_spectra import ladder, spectra_of
from tests.helpers.one_experiment import TAGS
from tests.helpers.psm_tables import pin_rows, save_pin

SETTINGS = SearchSettings.parse({})
_RNG = np.random.default_rng(0)
TARGETS = {f"P{n:05}": "".join(_RNG.choice(list("ADEFGHLMNQSTVWYKR"), 300)) for n in range(40)}


@pytest.fixture
def fasta(tmp_path):
    def read(decoys, more="", **options):
        """`decoys` has a tagged name, with `{}` for the accession, and how many of the targets get one."""
        entries = [(f"sp|{name}|X", sequence) for name, sequence in TARGETS.items()]
        for form, count in decoys.items():
            entries += [(form.format(name), sequence[::-1]) for name, sequence in list(TARGETS.items())[:count]]
        (tmp_path / "a.fasta").write_text("".join(f">{name}\n{sequence}\n" for name, sequence in entries) + more)
        return read_fasta(tmp_path / "a.fasta", **options)

    return read


def noise():
    rng = np.random.default_rng(1)
    peaks = [list(zip(rng.uniform(150, 1400, 40), rng.uniform(1, 100, 40), strict=True)) for _ in range(300)]
    return spectra_of(peaks, rng.uniform(450, 800, 300))


@pytest.mark.parametrize("form", [*TAGS.values(), "backwards-sp|{}|X"])
def test_the_tag_is_worked_out(fasta, form):
    assert fasta({form: 40}).is_decoy.tolist() == [False] * 40 + [True] * 40


def test_a_tag_can_be_stated_or_denied(fasta):
    assert not fasta({"random_{}": 40}, decoy_tag="none").is_decoy.any()
    assert fasta({}, more=">odd1\nPEPTIDEK\n", decoy_tag="odd").is_decoy.sum() == 1
    with pytest.raises(InputError, match="did you mean 'rev_'"):
        fasta({"rev_sp|{}|X": 40}, decoy_tag="decoy_").targets()


@pytest.mark.parametrize(
    ("decoys", "more"),
    [({}, ">REV_VIRUS1\nMSTLEDFGAKYHEVLDGSR\n"), ({"rev_sp|{}|X": 5}, ""), ({"sp|{}|X_rev": 40}, "")],
    ids=["a target with an unlucky name", "decoys for a few", "a suffix"],
)
def test_noise_is_not_identified_and_meets_as_many_decoys_as_targets(fasta, decoys, more):
    found = rescore_table(search(noise(), fasta(decoys, more), SETTINGS), XCorrAlone()).psms
    assert len(found) > 280
    assert len(accepted(found)) == 0
    assert 0.4 < found["is_decoy"].mean() < 0.6


def test_a_decoy_with_a_suffix_is_searched_as_a_decoy(tmp_path):
    (tmp_path / "a.fasta").write_text(">sp|P7|A\nMMKWGFDELSTNVQK\n>sp|P7_REVERSED|A\nMMKQVNTSLEDFGWK\n")
    found = search(ladder("WGFDELSTNVQK"), read_fasta(tmp_path / "a.fasta"), SETTINGS).frame
    assert found[["sequence", "is_decoy"]].to_numpy().tolist() == [["WGFDELSTNVQK", False], ["QVNTSLEDFGWK", True]]


def test_spectra_of_unknown_charge_are_counted(fasta):
    spectra = noise()
    spectra = replace(spectra, charges=np.where(spectra.scan <= 7, 0, spectra.charges).astype(np.uint64))
    assert "7 of 300 spectra have an unknown charge" in " ".join(search(spectra, fasta({}), SETTINGS).notes)


def test_picked_pairs_by_the_same_tag_and_says_when_it_cannot(tmp_path):
    rows = pin_rows(1000)

    def inferred(pattern, tagged):
        return infer_proteins(save_pin(rows.replace(pattern, tagged, regex=True), tmp_path / "a.pin"), ranker="xcorr")

    usual = inferred("^decoy_", "decoy_")
    assert len(usual.proteins) <= 300  # one of each pair
    for tagged in (r"\1_REVERSED", r"##\1", r"back.\1"):
        other = inferred("^decoy_(.*)", tagged)
        assert other.proteins["score"].tolist() == usual.proteins["score"].tolist()
        assert not other.notes
    assert "pair" in " ".join(inferred("^decoy_P", "decoy_Q").notes)
