import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, proforma

from psmbench.chemistry.masses import RESIDUE_MASS, fragment_masses, mass_to_mz, residue_masses
from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.support.errors import InputError

shifts = st.sampled_from([0.0, 0.0, 15.9949, -17.02655, 100.0])


def test_residue_masses_match_pyteomics():
    for residue, ours in RESIDUE_MASS.items():
        assert ours == pytest.approx(mass.std_aa_mass[residue], abs=1e-5)
        average = mass.calculate_mass(composition=mass.std_aa_comp[residue], average=True)
        assert residue_masses("average")[residue] == pytest.approx(average, abs=0.01)


@given(st.lists(st.tuples(st.sampled_from("ACKMU"), shifts), min_size=1, max_size=8), shifts, shifts)
def test_proforma_round_trips_and_weighs_what_pyteomics_says(residues, n_shift, c_shift):
    peptide = Peptide("".join(r for r, _ in residues), tuple(shift for _, shift in residues), n_shift, c_shift)
    assert Peptide.parse(str(peptide)) == peptide
    assert peptide.mass == pytest.approx(proforma.ProForma.parse(str(peptide)).mass, abs=1e-4)


def test_named_modifications():
    assert Peptide.parse("[UNIMOD:1]-C[Carbamidomethyl]K") == Peptide("CK", (57.021464, 0.0), 42.010565)
    with pytest.raises(InputError, match=r"the mass of \[Sparkle\]"):
        Peptide.parse("C[Sparkle]K")


def test_fragments_match_pyteomics():
    b, y = fragment_masses(np.array([*Peptide.parse("PEPTK").residue_masses(), 0.0]))
    np.testing.assert_allclose(
        mass_to_mz(b[:4], 2), [mass.fast_mass("PEPTK"[:n], "b", 2) for n in range(1, 5)], atol=1e-5
    )
    np.testing.assert_allclose(
        mass_to_mz(y[:4], 1), [mass.fast_mass("PEPTK"[n:], "y", 1) for n in range(1, 5)], atol=1e-5
    )
    assert np.isnan([b[4], y[4]]).all()


def test_tolerances():
    assert Tolerance.parse("50 PPM").daltons(np.array([2000.0])) == pytest.approx([0.1])
    assert Tolerance.parse(".5Da").daltons(np.array([2000.0])) == [0.5]
