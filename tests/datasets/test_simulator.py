"""What the simulator claims to model, checked in its output."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyteomics import mass

from psmbench.chemistry.masses import ISOTOPE_SPACING, neutral_mass
from psmbench.chemistry.proforma import Peptide
from psmbench.datasets.simulator.digestion import Digest, join_proteins
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.origins import proteins_holding
from psmbench.datasets.simulator.proteomes import generate_proteome
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.formats.fasta import read_fasta
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import charge_bits

CLEAN = {"foreign_share": 0, "noise_share": 0, "chimeric_share": 0, "stray_mod_share": 0, "oxidation": 0}


def run(proteome=None, seed=0, **changes):
    return simulate(SimulationSettings(**{"spectra": 600, "proteins": 200, **changes}), proteome, seed=seed)


def proteome_of(*sequences):
    return Proteome(tuple(f"P{number}" for number in range(len(sequences))), sequences)


@pytest.fixture(scope="module")
def ordinary():
    return run(spectra=2000)


def test_truth_agrees_with_a_plain_search_of_the_proteome(ordinary):
    proteins = dict(zip(ordinary.proteome.accessions, ordinary.proteome.sequences, strict=True))
    frame = ordinary.truth.frame
    for row in frame[::7].itertuples():
        holders = [name for name, text in proteins.items() if row.sequence.replace("I", "L") in text.replace("I", "L")]
        assert (row.proteins, row.in_database) == (";".join(holders), bool(holders))
        assert Peptide.parse(row.peptide).sequence == row.sequence
    assert ordinary.truth.present.holds_any(frame["proteins"][frame["in_database"]]).all()
    assert frame["proteins"].str.contains(";").any()


def test_the_kinds_of_spectra_come_in_their_shares_and_in_no_telling_order(ordinary):
    selected = ordinary.truth.frame.drop_duplicates("scan")
    assert len(selected) / 2000 == pytest.approx(0.9, abs=0.03)
    assert (~selected["in_database"]).sum() / 2000 == pytest.approx(0.35, abs=0.04)
    assert len(ordinary.truth.frame) / len(selected) - 1 == pytest.approx(0.15, abs=0.05)
    assert abs(np.corrcoef(selected["scan"], selected["in_database"])[0, 1]) < 0.12
    present = [name in ordinary.truth.present for name in ordinary.proteome.accessions]
    assert abs(np.corrcoef(range(200), present)[0, 1]) < 0.2
    assert list(ordinary.spectra.title) == [f"run.{scan}" for scan in range(1, 2001)]


def test_an_ion_trap_cannot_tell_two_charges_from_three(ordinary):
    assert set(ordinary.spectra.charges) == {charge_bits([1]), charge_bits([2, 3])}


def test_accurate_precursors_are_off_by_a_few_ppm_or_by_an_isotope():
    result = run(instrument="hybrid", fixed_mods=["nterm+229.16293", "K+229.16293"], chimeric_share=0)
    frame = result.truth.frame
    calculated = np.array([Peptide.parse(text).mass for text in frame["peptide"]])
    error = neutral_mass(result.spectra.precursor_mz[frame["scan"] - 1], frame["charge"].to_numpy()) - calculated
    isotope = error.round()
    assert 0.01 < np.mean(isotope > 0) < 0.2
    assert 1 < np.std((error - isotope * ISOTOPE_SPACING) / calculated * 1e6) < 4
    assert frame["peptide"].str.startswith("[+229.16293]-").all()


def ion_intensities(result, kind):
    """Each bond's peak in the 2+ spectra, as a share of its spectrum, at masses that pyteomics works out."""
    rows = []
    for row in result.truth.frame.query("charge == 2")[:200].itertuples():
        mz, intensity = result.spectra.peaks(row.scan - 1)
        for bond in range(2, len(row.sequence) - 1):
            ion = mass.fast_mass(row.sequence[bond:] if kind == "y" else row.sequence[:bond], ion_type=kind, charge=1)
            rows.append(
                (*row.sequence[bond - 1 : bond + 1], intensity[np.abs(mz - ion) < 0.02].sum() / intensity.sum())
            )
    return pd.DataFrame(rows, columns=["before", "after", "share"])


def test_fragments_follow_the_sequence_and_the_activation():
    cid, hcd = (
        run(**CLEAN, instrument="orbitrap", signal=5, fixed_mods=[], runs=[{"fragmentation": kind}])
        for kind in ("CID", "HCD")
    )
    y = ion_intensities(cid, "y")
    assert (y["share"] > 0).mean() > 0.75
    assert (
        y.query("after == 'P'")["share"].mean() > 2 * y["share"].mean() > 6 * y.query("before == 'P'")["share"].mean()
    )
    b_over_y = [ion_intensities(r, "b")["share"].sum() / ion_intensities(r, "y")["share"].sum() for r in (cid, hcd)]
    assert b_over_y[0] > 1.3 * b_over_y[1]
    lowest = [r.spectra.mz[r.spectra.offsets[:-1]] / r.spectra.precursor_mz for r in (cid, hcd)]
    assert lowest[0].min() > 0.27 > np.median(lowest[1])


def test_replicates_share_peptides_that_elute_together_but_drift():
    result = run(**CLEAN, proteins=20, runs=[{"repeats": 2, "replicate_group": "g"}])
    times = (
        result.truth.frame.assign(time=result.spectra.retention_time).pivot_table("time", "sequence", "run").dropna()
    )
    assert result.design.replicate_groups == {"g": ("run1", "run2")}
    assert len(times) > 50
    assert 5 < (times["run1"] - times["run2"]).abs().median() < 150 < times["run1"].std() / 5
    greasy = times.index.str.count("[LIFW]")
    assert np.corrcoef(greasy, times["run1"])[0, 1] > 0.7


def test_spiked_proteins_fade_with_dilution():
    runs = [{"name": f"at{fmol}", "spike_fmol": fmol} for fmol in (870, 109, 0)]
    result = run(**CLEAN, organism="worm", spiked_proteins=20, runs=runs)
    frame = result.truth.frame
    counts = Counter(frame["run"][result.design.spiked.holds_any(frame["proteins"])])
    assert counts["at870"] > 3 * counts["at109"] > counts["at0"] == 0
    assert not result.design.spiked.accessions & set(result.design.abundances)


def test_a_gel_slice_holds_mostly_proteins_of_its_mass():
    result = run(**CLEAN, proteins=1500, abundance_spread=0.4, runs=[{"slice_kda": [37, 50]}])
    kda = dict(zip(result.proteome.accessions, map(mass.fast_mass, result.proteome.sequences), strict=True))
    parents = result.truth.frame["proteins"].str.split(";").str[0].map(kda) / 1000
    assert 0.6 < parents.between(0.9 * 37, 1.1 * 50).mean() < 0.95


def test_a_control_mix_makes_the_rest_of_the_database_entrapment():
    design = run(present_share=0, spiked_proteins=18, spectra=20).design
    assert (len(design.present.accessions), len(design.entrapment.accessions)) == (18, 182)


def test_digestion_draws_peptides_as_often_as_their_yields_say():
    pieces = ["AAAGGGSSK", "TTTVVVLLR", "FFFNNNQQQ"]
    digest = Digest.of(
        *join_proteins(["".join(pieces)]), SimulationSettings(missed_cleavage=0.2, nonspecific_cleavage=0)
    )
    _, residues, yields = digest.draw(np.ones(1), 20_000, np.random.default_rng(0))
    drawn = pd.Series(yields).groupby([bytes(row).rstrip(b"\0").decode() for row in residues])
    expected = {pieces[0]: 0.8, pieces[1]: 0.64, pieces[2]: 0.8, "".join(pieces): 0.04}
    expected |= {pieces[0] + pieces[1]: 0.16, pieces[1] + pieces[2]: 0.16}
    assert drawn.mean().to_dict() == pytest.approx(expected)
    assert (drawn.size() / len(yields) * sum(expected.values())).to_dict() == pytest.approx(expected, abs=0.03)


@given(
    st.lists(st.text("AILK*", min_size=1, max_size=30), min_size=1, max_size=4), st.text("AIL", min_size=6, max_size=8)
)
def test_peptides_are_found_wherever_they_are(proteins, peptide):
    proteome = proteome_of(*proteins, proteins[0] + peptide)
    holders = [
        f"P{n}" for n, text in enumerate(proteome.sequences) if peptide.replace("I", "L") in text.replace("I", "L")
    ]
    assert proteins_holding([peptide], proteome) == {peptide: ";".join(holders)}


@settings(max_examples=12)
@given(
    st.integers(1, 5),
    st.sampled_from(["ion-trap", "orbitrap"]),
    st.sampled_from(["trypsin", "asp-n", "elastase"]),
    st.sampled_from([0, 0.9]),
    st.integers(0, 99),
)
def test_even_tiny_runs_are_well_formed(spectra, instrument, enzyme, noise_share, seed):
    changes = {"instrument": instrument, "enzyme": enzyme, "noise_share": noise_share, "noise": noise_share}
    made = run(seed=seed, **CLEAN | changes, spectra=spectra, proteins=3).spectra
    assert len(made) == spectra
    assert (made.intensity > 0).all()
    assert all((np.diff(made.peaks(row)[0]) > 0).all() for row in range(spectra))


def test_stops_odd_residues_and_decoys_of_a_given_proteome_make_no_peptides():
    good = generate_proteome("yeast", 1).sequences[0]
    proteome = Proteome(("A", "decoy_A"), (f"{good}*LLVEAXLLDEEKLLVEABLLDEEK", good[::-1]))
    result = run(proteome, **CLEAN)
    assert result.proteome.accessions == ("A",)
    assert not result.truth.frame["sequence"].str.contains("[XB*]").any()
    with pytest.raises(InputError, match="almost no detectable peptides"):
        run(proteome_of("MKK"), **CLEAN)
    with pytest.raises(InputError, match="cannot spike 2"):
        run(proteome, spiked_proteins=2)


def test_a_generated_proteome_resembles_the_real_one(data):
    def describe(proteome):
        text = "".join(proteome.sequences)
        peptides = Counter(
            peptide for protein in proteome.sequences for peptide in set(re.findall(".*?[KR](?!P)", protein))
        )
        shared = np.mean([count > 1 for peptide, count in peptides.items() if len(peptide) >= 7])
        return [len(proteome), len(text), len(peptides), text.count("L"), text.count("W")], shared

    real, real_shared = describe(read_fasta(data / "fasta" / "yeast-sgd-noble.fasta"))
    generated, shared = describe(generate_proteome("yeast"))
    assert generated == pytest.approx(real, rel=0.12)  # real K and R cluster, which leaves fewer distinct peptides
    assert shared == pytest.approx(real_shared, rel=0.35)
