from dataclasses import replace

import jax
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.chemistry.proforma import residue_mass_matrix
from psmbench.chemistry.tolerance import Tolerance
from psmbench.formats.spectra import read_spectra
from psmbench.learners.classifier import Network
from psmbench.spectrum_features.composition import composition_features
from psmbench.spectrum_features.families import FragmentModel, fixed_features
from psmbench.spectrum_features.matches import LETTERS, Matches, Peptides, spectrum_rows
from psmbench.spectrum_features.peak_index import HIGH_RESOLUTION, LOW_RESOLUTION, PeakIndex, guess_tolerance
from psmbench.support.errors import InputError
from psmbench.tables.spectra import Spectra
from tests.helpers.fragment_spectra import clean_simulation, ladder, spectra_of


def matches_of(spectra, texts, spectrum=None, charge=None):
    spectrum = np.zeros(len(texts), dtype=int) if spectrum is None else spectrum
    charge = np.full(len(texts), 2) if charge is None else charge
    return Matches(PeakIndex(spectra, HIGH_RESOLUTION), Peptides.parse(texts, spectrum, charge))


@given(st.integers(0, 1000), st.sampled_from(["0.1Da", "90ppm"]))
def test_the_nearest_peak_is_the_one_that_a_loop_finds(seed, text):
    random, tolerance = np.random.default_rng(seed), Tolerance.parse(text)
    lists = [[(mz, 1.0) for mz in random.uniform(1000, 1003, count)] for count in random.integers(0, 8, 4)]
    peaks = PeakIndex(spectra_of(lists, [500] * 4), tolerance)
    spectrum, mz = random.integers(4, size=30), np.append(random.uniform(999, 1004, 29), np.nan)
    for its, wanted, peak, error in zip(spectrum, mz, *peaks.nearest(spectrum, mz), strict=True):
        width = tolerance.daltons(np.array(wanted))
        near = sorted((abs(seen - wanted), seen) for seen, _ in lists[its] if abs(seen - wanted) <= width)
        assert peaks.mz[peak] == (near[0][1] if near else 0)
        assert error == pytest.approx((near[0][1] - wanted) / width if near else 0, abs=1e-5)


def test_resolution_is_told_from_simulated_spectra():
    assert guess_tolerance(clean_simulation("orbitrap").spectra) == HIGH_RESOLUTION
    assert guess_tolerance(clean_simulation("ion-trap").spectra) == LOW_RESOLUTION


@pytest.mark.parametrize(
    ("name", "expected"),
    [("plasmodium/plasm-2-ch4.mgf", HIGH_RESOLUTION), ("yeast-spectra/index_100.ms2", LOW_RESOLUTION)],
)
def test_resolution_is_told_from_real_spectra(data, name, expected):
    assert guess_tolerance(read_spectra(data / name)) == expected


def test_annotation_counts_the_ions_that_were_put_in():
    features = fixed_features(matches_of(ladder("SAMPLEDFK", silent=(4, 5)), ["SAMPLEDFK", "WWWWWW"]))
    expected = {"y": 6, "b": 5, "complements": 5, "y_run": 3, "bare_sites": 2, "bare_run": 2, "top25": 11}
    assert {name: features[f"annotated_{name}"][0] for name in expected} == expected
    assert features["annotated_intensity"] == pytest.approx([1, 0], abs=0.06)


def test_offsets_are_measured_in_tolerances():
    spectra = ladder("SAMPLEDFK")
    features = fixed_features(matches_of(replace(spectra, mz=spectra.mz + 0.01), ["SAMPLEDFK"]))
    assert features["offset_y_max"] == pytest.approx([0.5], abs=1e-3)
    assert features["offset_y_spread"] < 0.2


def test_a_peptides_features_do_not_depend_on_its_companions():
    spectra = Spectra.concatenate([ladder("SAMPLEDFK"), ladder("VVNDEQTAYGLSPPR")])
    alone = fixed_features(matches_of(spectra, ["SAMPLEDFK"]))
    together = fixed_features(matches_of(spectra, ["SAMPLEDFK", "VVNDEQTAYGLSPPR", "GK", "K"], np.array([0, 1, 1, 0])))
    assert all(np.isfinite(values).all() for values in together.values())
    assert {name: values[0] for name, values in alone.items()} == pytest.approx(
        {name: values[0] for name, values in together.items()}
    )


def test_composition_cannot_tell_a_target_from_its_decoy():
    peptides = Peptides.parse(["SAMPLEDFK", "FDELPMASK"], np.zeros(2, dtype=int), np.full(2, 2))
    for target, decoy in composition_features(peptides, np.random.default_rng(0).normal(size=LETTERS)).values():
        assert target == decoy


def test_the_networks_gradients_are_those_that_jax_derives():
    random = np.random.default_rng(0)
    parameters = [random.normal(size=shape) for shape in ((4, 3), 3, 3, 1)]
    inputs, labels = random.normal(size=(20, 4)), random.integers(2, size=20).astype(float)

    def loss(p):
        return optax.sigmoid_binary_cross_entropy(jax.nn.relu(inputs @ p[0] + p[1]) @ p[2] + p[3], labels).mean()

    for ours, theirs in zip(
        Network(*parameters).gradients(inputs, labels), jax.jit(jax.grad(loss))(parameters), strict=True
    ):
        assert ours == pytest.approx(np.asarray(theirs), abs=1e-4)


@pytest.fixture(scope="module")
def learned():
    """A model of half of a simulation, and the matches of the other half's peptides and of their reversals."""
    simulation = clean_simulation()
    truth = simulation.truth.frame.query("peptide == sequence").drop_duplicates("sequence")

    def matched(rows, texts):
        return matches_of(
            simulation.spectra, list(texts), spectrum_rows(rows, simulation.spectra), rows["charge"].to_numpy()
        )

    train, test = truth[::2], truth[1::2]
    model = FragmentModel.fit(matched(train, train["sequence"]), seed=0)
    return model, matched(test, test["sequence"]), matched(test, [text[-2::-1] + text[-1] for text in test["sequence"]])


@pytest.mark.parametrize("name", ["graph_score", "rank_cosine"])
def test_learned_features_prefer_unseen_right_peptides_to_their_reversals(learned, name):
    model, right, reversals = learned
    assert (model.features(right)[name] > model.features(reversals)[name]).mean() > 0.9


def test_the_peak_rank_model_learns_that_peptides_break_before_proline(learned):
    y_ions = learned[0].ranks(matches_of(ladder("AAAAAAK"), ["AAAAPAAAK", "AAAPAAAAK"]))[1].reshape(2, -1)
    assert y_ions[0, 3] > y_ions[1, 3]


def test_peptides_are_parsed_as_they_are_one_by_one():
    texts = ["[+229.163]-PEM[Oxidation][+1]IK-[-0.98]", "GK", "[+42.01]-C[+57.02]"]
    peptides = Peptides.parse(texts, np.zeros(3), np.zeros(3))
    assert peptides.masses == pytest.approx(residue_mass_matrix(texts))
    assert peptides.labelled.tolist() == [True, False, False]
    with pytest.raises(InputError, match="PEP1K"):
        Peptides.parse(["PEP1K"], np.zeros(1), np.zeros(1))
