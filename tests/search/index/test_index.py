import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import parser

from psmbench.chemistry.enzymes import ENZYMES
from psmbench.search.index.builder import IndexBuilder
from psmbench.search.index.database import Database
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from tests.helpers import naive_search as naive
from tests.helpers.naive_search import indexed_peptides, random_proteome

PLAIN = {"fixed_mods": (), "decoys": "none", "min_mass": 0}
sequences = st.lists(st.text("AGMKRPDLIFUX*", min_size=1, max_size=40), min_size=1, max_size=4)


def proteome_of(*sequences):
    return Proteome(tuple(f"P{number}" for number in range(len(sequences))), tuple(sequences))


@pytest.mark.parametrize("termini", [0, 1, 2])
@given(sequences, st.sampled_from(sorted(ENZYMES)), st.integers(0, 2), st.booleans(), st.sampled_from([400, 0.004]))
def test_digestion_matches_trying_every_substring(termini, proteins, enzyme, missed, clip, memory):
    settings = SearchSettings(
        **PLAIN,
        enzyme=enzyme,
        termini=termini,
        missed_cleavages=missed,
        min_length=3,
        max_length=12,
        clip_methionine=clip,
    )
    found = indexed_peptides(proteome_of(*proteins), settings, memory_mb=memory)
    parents = {}
    for number, protein in enumerate(proteins):
        for peptide in naive.digest(protein, ENZYMES[enzyme], termini, missed, 3, 12, clip):
            parents.setdefault(peptide, []).append(f"P{number}")
    assert sorted(zip(found["sequence"], found["proteins"], strict=True)) == sorted(
        (peptide, ";".join(names)) for peptide, names in parents.items()
    )


def test_tryptic_peptides_and_masses_match_pyteomics():
    proteome = random_proteome(1)
    found = indexed_peptides(proteome, SearchSettings(**PLAIN, missed_cleavages=2))
    expected = {p for s in proteome.sequences for p in parser.cleave(s, "[KR](?!P)", 2, 6, 50, regex=True)}
    assert set(found["sequence"]) == expected
    np.testing.assert_allclose(found["mass"], found["sequence"].map(naive.pyteomics_mass.fast_mass), atol=1e-5)
    sites = [len(re.findall("[KR](?=[^P])", sequence)) for sequence in found["sequence"]]
    assert found["missed_cleavages"].tolist() == sites


@given(st.text("AMS", min_size=5, max_size=9), st.integers(0, 3))
def test_variable_modifications_give_each_combination_once(body, most):
    settings = SearchSettings(**PLAIN, variable_mods=("M+15.9949", "MW+15.9949"), max_variable_mods=most)
    found = indexed_peptides(proteome_of(body + "K"), settings)
    assert sorted(found["peptide"]) == sorted(naive.oxidised_forms(body + "K", most))


def test_terminal_modifications():
    settings = SearchSettings(
        decoys="none",
        fixed_mods=("C+57.02146", "K+8", "cterm+1"),
        variable_mods=("protein-nterm+42.01057", "nterm:Q-17.02655", "K+14", "protein-cterm:S-2"),
        max_variable_mods=1,
    )
    found = indexed_peptides(proteome_of("AACAAKQAAAAS"), settings)
    assert sorted(found["peptide"]) == [
        "AAC[+57.02146]AAK[+22]-[+1]",
        "AAC[+57.02146]AAK[+8]-[+1]",
        "QAAAAS-[+1]",
        "QAAAAS-[-1]",
        "[+42.01057]-AAC[+57.02146]AAK[+8]-[+1]",
        "[-17.02655]-QAAAAS-[+1]",
    ]
    expected = [sum(naive.residue_masses(peptide)) + naive.WATER for peptide in found["peptide"]]
    np.testing.assert_allclose(found["mass"], expected, atol=1e-5)


@pytest.mark.parametrize("method", ["reverse", "shuffle"])
@pytest.mark.parametrize(("enzyme", "termini"), [("trypsin", 2), ("trypsin", 1), ("asp-n", 2), ("elastase", 2)])
def test_decoys_mirror_their_partners_and_are_never_targets(method, enzyme, termini):
    # So few kinds of residue make many decoys collide with targets.
    proteome = random_proteome(2, proteins=30, residues="ILGGSSKPD")
    settings = SearchSettings(enzyme=enzyme, termini=termini, missed_cleavages=1, decoys=method, max_length=15)
    found = indexed_peptides(proteome, settings)
    targets, decoys = found[~found["is_decoy"]].set_index("sequence"), found[found["is_decoy"]]
    assert len(decoys) > 0.5 * len(targets)
    assert decoys["sequence"].is_unique and decoys["partner"].is_unique
    assert not set(decoys["sequence"].str.replace("I", "L")) & set(targets.index.str.replace("I", "L"))
    kept = ENZYMES[enzyme].after + ENZYMES[enzyme].before
    for decoy, partner in zip(decoys["sequence"], decoys["partner"], strict=True):
        assert Counter(decoy) == Counter(partner)
        assert (decoy[0], decoy[-1]) == (partner[0], partner[-1])
        assert all(a == b for a, b in zip(decoy, partner, strict=True) if b in kept)
    partners = targets.loc[decoys["partner"]]
    for name in ("mass", "enz_n", "enz_c", "missed_cleavages", "n_flank", "c_flank"):
        assert decoys[name].tolist() == partners[name].tolist()
    assert decoys["proteins"].str.replace("decoy_", "").tolist() == partners["proteins"].tolist()


def test_a_reversed_decoy_by_hand_and_a_peptide_that_can_have_none():
    proteome = proteome_of("ACDKPEFGRNNNNNNK")
    assert set(indexed_peptides(proteome, SearchSettings())["sequence"]) == {"ACDKPEFGR", "AGFKPEDCR", "NNNNNNK"}
    database = Database(proteome, SearchSettings())
    database.index(database.plan[0])
    assert database.skipped["without_decoy"] == 1


def test_a_peptide_whose_reversal_has_its_fragments_is_shuffled():
    target, reversal = "MSKGHSFNEI", "MENFSHGKSI"
    ions = [sorted(mz for _, _, mz in naive.ions(peptide, 1)) for peptide in (target, reversal)]
    np.testing.assert_allclose(*ions, atol=0.1)

    def decoy(**changes):
        found = indexed_peptides(proteome_of(target), SearchSettings(enzyme="elastase", **changes))
        return found[found["is_decoy"]]["sequence"].item()

    assert decoy() != reversal
    assert decoy(fixed_mods=("nterm+229.16293",)) == reversal


def test_the_seed_decides_shuffled_decoys():
    draws = [
        set(indexed_peptides(random_proteome(3), SearchSettings(decoys="shuffle", decoy_seed=seed))["peptide"])
        for seed in (0, 0, 1)
    ]
    assert draws[0] == draws[1] != draws[2]


def test_decoys_in_the_fasta_are_used_and_not_decoyed_again():
    proteome = Proteome(("P", "rev_P"), ("AAAIAAKCCCCCGK", "AAALAAKCCCCCGKGDDDDDK"))
    found = indexed_peptides(proteome, SearchSettings()).set_index("sequence")
    assert found["is_decoy"].to_dict() == {"AAAIAAK": False, "GDDDDDK": True, "CCCCCGK": False}
    assert found.loc["CCCCCGK", "proteins"] == "P"


def test_mass_slices_hold_the_same_index():
    settings = SearchSettings(termini=1, decoys="shuffle", variable_mods=("M+15.9949", "nterm:Q-17.02655"))
    proteome = random_proteome(4)
    assert len(Database(proteome, settings, memory_mb=0.2).plan) > 5
    pd.testing.assert_frame_equal(
        indexed_peptides(proteome, settings, memory_mb=0.2), indexed_peptides(proteome, settings)
    )


def test_a_cached_index_is_reused_and_a_damaged_one_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("PSMBENCH_CACHE", str(tmp_path))
    builds, build = [], IndexBuilder.build
    monkeypatch.setattr(IndexBuilder, "build", lambda *arguments: builds.append(1) or build(*arguments))
    proteome = random_proteome(5)
    first = indexed_peptides(proteome, SearchSettings(), use_cache=True)
    pd.testing.assert_frame_equal(indexed_peptides(proteome, SearchSettings(top=1), use_cache=True), first)
    assert len(builds) == 1
    (stored,) = tmp_path.rglob("*.npz")
    stored.write_bytes(stored.read_bytes()[:500])
    pd.testing.assert_frame_equal(indexed_peptides(proteome, SearchSettings(), use_cache=True), first)
    assert len(indexed_peptides(proteome, SearchSettings(missed_cleavages=1), use_cache=True)) > len(first)
    assert len(builds) == 3


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"variable_mods": ("S+80",), "max_variable_mods": 20}, "max_modified_forms"),
        ({"termini": 0, "max_index_gb": 1e-6}, "max_index_gb"),
        ({"fixed_mods": ("G-50",)}, "lighter than"),
    ],
)
def test_an_unreasonable_index_is_refused_with_the_setting_to_change(changes, named):
    with pytest.raises(InputError, match=named):
        Database(proteome_of("S" * 40 + "K"), SearchSettings(**changes))
