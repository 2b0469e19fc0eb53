from dataclasses import fields

import jax
import numpy as np
import pandas as pd
import pytest

import psmbench
from psmbench.chemistry.masses import PROTON, RESIDUE_MASS, WATER
from psmbench.formats.fasta import read_fasta
from psmbench.formats.spectra import read_spectra
from psmbench.rankers.adaptive.ion_network import encode
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.ions.rows import KINDS, PEPTIDE_NUMBERS
from psmbench.spectrum_features.ions.source import IonSource
from psmbench.tables.spectra import Spectra
from psmbench.testing.examples import searched_run


@pytest.fixture(scope="module")
def small():
    run = searched_run().best(40)
    return run, psmbench.fragment_ions(run.table, run.spectra)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "peaks": "comet",
            "bin_width": 0.02,
            "bin_offset": 0,
            "fragment_offset_ppm": 30,
            "fixed_mods": ["nterm+42.0106"],
        },
        pytest.param({"peaks": "tide", "fragment_mass_type": "average"}, marks=pytest.mark.slow),
        pytest.param({"peak_heights": {"b": 0, "y_nh3": -7}, "variable_mods": ["M+15.9949"]}, marks=pytest.mark.slow),
    ],
)
def test_xcorr_is_the_searchs_and_so_is_each_of_its_terms(settings):
    run = searched_run().best(60)
    table = search(run.spectra, run.proteome, SearchSettings(missed_cleavages=1, top=3, **settings))
    ions = psmbench.fragment_ions(table, run.spectra)
    assert table.frame["charge"].max() > 2 and table.frame["xcorr"].std() > 0.05
    scores = jax.jit(psmbench.xcorr)(psmbench.peak_heights(table.search), ions)
    np.testing.assert_allclose(scores, table.frame["xcorr"], atol=1e-5)
    for ion in psmbench.ION_TYPES:
        np.testing.assert_allclose(psmbench.xcorr({ion: 50}, ions), table.frame[f"xcorr_{ion}"], atol=1e-5)


@pytest.mark.slow
def test_xcorr_is_the_searchs_on_real_spectra(data):
    spectra = read_spectra(data / "plasmodium/plasm-1-ch4.mgf")
    settings = psmbench.fetch_dataset("plasmodium").search
    table = search(spectra, read_fasta(data / "plasmodium/UP000001450-P.falciparum.fasta.gz"), settings)
    scores = psmbench.xcorr(psmbench.peak_heights(table.search), psmbench.fragment_ions(table, spectra))
    assert len(table) > 200
    np.testing.assert_allclose(scores, table.frame["xcorr"], atol=1e-5)


@jax.enable_x64()
def test_gradients_agree_with_finite_differences(small):
    ions, random = small[1], np.random.default_rng(0)

    def loss(weights):
        heights = weights["heights"] * (1 + jax.numpy.tanh(ions.context @ weights["change"]))
        scores = psmbench.xcorr(heights, ions) + psmbench.xcorr(weights["heights"], ions) ** 2
        return jax.nn.softplus(scores[::2] - scores[1::2]).mean()

    ions, loss = ions[: len(ions) // 2 * 2], jax.jit(loss)
    weights = {"heights": random.uniform(5, 50, 8), "change": random.normal(0, 0.1, (82, 8))}
    gradient = jax.grad(loss)(weights)
    for name, place in [*(("heights", ion) for ion in range(8)), ("change", (1, 1)), ("change", (76, 6))]:
        step = np.zeros_like(weights[name])
        step[place] = 1e-5
        above, below = (loss(weights | {name: weights[name] + sign * step}) for sign in (1, -1))
        assert abs(gradient[name][place]) > 1e-5
        assert float(gradient[name][place]) == pytest.approx(float(above - below) / 2e-5, rel=1e-5)


def test_xcorr_maps_over_psms_and_over_heights_and_ignores_the_width(small):
    run, ions = small
    heights = np.stack([psmbench.peak_heights(name) for name in ("sequest", "comet")])
    each = [psmbench.xcorr(row, ions) for row in heights]
    np.testing.assert_allclose(jax.vmap(psmbench.xcorr, (0, None))(heights, ions), each, atol=1e-5)
    np.testing.assert_allclose(jax.vmap(psmbench.xcorr, (None, 0))(heights[0], ions), each[0], atol=1e-5)
    wide = psmbench.fragment_ions(run.table, run.spectra, width=256)
    np.testing.assert_allclose(psmbench.xcorr(heights[0], wide), each[0], atol=1e-5)
    for name in (*(field.name for field in fields(wide) if getattr(wide, field.name).ndim > 1), "context"):
        assert not np.asarray(getattr(wide, name))[~wide.mask].any(), name


def test_the_ions_of_one_peptide_are_as_worked_out_by_hand():
    g, a, s, k = (RESIDUE_MASS[residue] for residue in "GASK")
    b = np.array([g, g + a, g + a + s]) + PROTON
    y = np.array([a + s + k, s + k, k]) + WATER + PROTON
    one = {"run": "r", "scan": 1, "title": "", "precursor_mz": 181.6, "charges": np.uint64(4), "retention_time": 0.0}
    peaks = {"offsets": np.array([0, 2]), "mz": np.array([b[1] + 0.1, y[1]]), "intensity": np.float32([9, 16])}
    spectra = Spectra(**{name: np.array([value]) for name, value in one.items()}, **peaks)
    psms = pd.DataFrame({"run": ["r"], "scan": 1, "charge": 2, "peptide": "GASK"})
    ions = psmbench.fragment_ions(psms, spectra, search={}, fragment_tolerance="0.5Da", width=7)[0]
    np.testing.assert_allclose(ions.mz, [*b, *y, 0], rtol=1e-6)
    assert ions.is_y.tolist() == [0, 0, 0, 1, 1, 1, 0] and ions.size.tolist() == [1, 2, 3, 3, 2, 1, 0]
    assert ["".join(chr(65 + code) for code in side[:3]) for side in (ions.left, ions.right)] == ["GAS", "ASK"]
    np.testing.assert_allclose(ions.intensity, [0, 0.6, 0, 0, 0.8, 0, 0], atol=1e-6)
    np.testing.assert_allclose(ions.error, [0, 0.2, 0, 0, 0, 0, 0], atol=1e-3)
    assert (ions.length, ions.precursor_charge) == (4, 2)


def test_the_context_is_what_adaptive_gives_its_network_of_heights(small):
    run, ions = small
    source = IonSource.of_psms(run.table.frame, run.spectra, run.table.search, None, as_searched=True)
    rows = source.of(np.arange(len(ions)))
    theirs = encode(list(rows.kinds), tuple(KINDS.values()), rows.numbers[:PEPTIDE_NUMBERS])
    np.testing.assert_array_equal(np.asarray(ions.context)[ions.mask], np.asarray(theirs).T)


def test_bad_arguments_are_named(small, caplog):
    run, ions = small
    for call, message in [
        (lambda: psmbench.xcorr(np.ones(5), ions), r"shape \(5,\)"),
        (lambda: psmbench.xcorr(np.ones((len(ions), 8)), ions), "each ion's own"),
        (lambda: psmbench.xcorr({"flanks": 1}, ions), "did you mean 'flank'"),
        (lambda: psmbench.peak_heights("mascot"), "sequest"),
        (lambda: psmbench.fragment_ions(run.table, run.spectra, width=4), "width of 4 cannot hold"),
        (lambda: psmbench.fragment_ions(run.table.frame.drop(columns="scan"), run.spectra), "needs a `scan`"),
        (lambda: psmbench.fragment_ions(run.table.frame[:0], run.spectra), "no PSMs"),
        (lambda: psmbench.fragment_ions(run.table, run.spectra.take(np.arange(3))), "the spectra lack"),
    ]:
        with pytest.raises(psmbench.InputError, match=message):
            call()
    psmbench.fragment_ions(run.table.frame, run.spectra)
    assert "settings are not known" in caplog.text
