from itertools import pairwise

import numpy as np
import pytest

from psmbench.chemistry.enzymes import ENZYMES, Enzyme
from psmbench.chemistry.masses import STANDARD_RESIDUES
from psmbench.confidence.entrapment import add_entrapment
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome

TRYPSIN = ENZYMES["trypsin"]


def random_proteome(seed, count=60, prefix="p"):
    rng = np.random.default_rng(seed)
    sequences = tuple("M" + "".join(rng.choice(list(STANDARD_RESIDUES), rng.integers(80, 400))) for _ in range(count))
    return Proteome(tuple(f"{prefix}{number}" for number in range(count)), sequences)


def digest(sequence, enzyme=TRYPSIN):
    bounds = [0, *enzyme.sites(sequence), len(sequence)]
    return [sequence[start:end] for start, end in pairwise(bounds)]


@pytest.mark.parametrize("name", ["trypsin", "trypsin/p", "lys-c", "asp-n", "lys-n", "glu-c"])
def test_each_peptide_gets_a_partner_of_the_same_composition_that_is_no_real_peptide(name):
    enzyme, proteome = ENZYMES[name], random_proteome(0)
    built = add_entrapment(proteome, enzyme)
    assert built.is_paired and built.ratio == 1 and built.proteome.sequences[:60] == proteome.sequences
    real = {piece.replace("I", "L") for sequence in proteome.sequences for piece in digest(sequence, enzyme)}
    checked = 0
    for accession, original, shuffled in zip(
        built.proteome.accessions[60:], proteome.sequences, built.proteome.sequences[60:], strict=True
    ):
        assert accession in built.proteins
        for ours, theirs in zip(digest(shuffled, enzyme), digest(original, enzyme), strict=True):
            assert sorted(ours) == sorted(theirs)
            if len(ours) >= 7:
                assert ours.replace("I", "L") not in real
                assert built.partners([ours], [accession]) == [theirs.replace("I", "L")]
                checked += 1
    assert checked > 300


def test_a_shared_peptide_is_shuffled_alike_and_the_seed_decides_how():
    proteome = Proteome(("a", "b"), ("MAAAGGKACDEFGHMNQSTRWWYYVVK", "MTTSSRACDEFGHMNQSTRGGDDEEK"))
    first, second = add_entrapment(proteome, TRYPSIN).proteome.sequences[2:]
    assert digest(first)[1] == digest(second)[1] != "ACDEFGHMNQSTR"
    assert add_entrapment(proteome, TRYPSIN).proteome.sequences[2] == first
    assert add_entrapment(proteome, TRYPSIN, seed=1).proteome.sequences[2] != first


@pytest.mark.parametrize("enzyme", [Enzyme(after="ALIVGS", not_before="P"), ENZYMES["none"]])
def test_whole_proteins_are_shuffled_where_peptides_are_too_short_to_pair(enzyme):
    proteome = random_proteome(1)
    built = add_entrapment(proteome, enzyme)
    assert not built.is_paired
    for original, shuffled in zip(proteome.sequences, built.proteome.sequences[60:], strict=True):
        assert sorted(original) == sorted(shuffled) and original[10:25] not in shuffled


def test_stops_stay_in_place_and_decoys_are_dropped():
    proteome = Proteome(("a", "decoy_a"), ("MACDEFGHK*NQSTVWYAR", "RAYWVTSQN"))
    built = add_entrapment(proteome, TRYPSIN)
    assert built.proteome.accessions == ("a", "entrap_a")
    assert [sorted(part) for part in built.proteome.sequences[1].split("*")] == [
        sorted("MACDEFGHK"),
        sorted("NQSTVWYAR"),
    ]


def test_a_foreign_species_is_sized_by_the_peptides_that_only_it_has():
    own, other = random_proteome(2), random_proteome(3, 120, "f")
    foreign = Proteome((*other.accessions, "copy"), (*other.sequences, own.sequences[0]))
    distinct = [
        {piece.replace("I", "L") for sequence in side.sequences for piece in digest(sequence) if len(piece) >= 6}
        for side in (foreign, own)
    ]
    built = add_entrapment(own, TRYPSIN, foreign=foreign)
    assert built.ratio == pytest.approx(len(distinct[0] - distinct[1]) / len(distinct[1]))
    assert not built.is_paired and "entrap_f0" in built.proteins and "p0" not in built.proteins


def test_useless_databases_are_refused():
    own = random_proteome(4)
    with pytest.raises(InputError, match="can entrap nothing"):
        add_entrapment(own, TRYPSIN, foreign=own)
    with pytest.raises(InputError, match="already holds"):
        add_entrapment(add_entrapment(own, TRYPSIN).proteome, TRYPSIN)
    with pytest.raises(InputError, match="needs target proteins"):
        add_entrapment(random_proteome(4, prefix="decoy_"), TRYPSIN)
