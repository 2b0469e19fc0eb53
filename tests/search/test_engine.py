import numpy as np
import pandas as pd
import pytest

from psmbench.search import batches, features
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr import blocks, ion_terms, pairs, scoring, strips
from psmbench.support.errors import InputError
from psmbench.tables.psms import ION_TYPES
from tests.helpers.naive_search import NaiveSpectrum, indexed_peptides, random_proteome, spectra_of

PROTEOME = random_proteome(0, proteins=40)
SHORT = {"max_length": 13}  # one padded width, so few kernels are compiled


def example(settings, count=24, charges=(1, 2, 3, 4), **options):
    peptides = indexed_peptides(PROTEOME, settings)
    truth = peptides[~peptides["is_decoy"]].sample(count, random_state=0)["peptide"].tolist()
    return peptides, truth, spectra_of(truth, np.resize(charges, count), 0, **options)


@pytest.mark.parametrize(
    "changes",
    [
        {"peaks": "sequest", "variable_mods": ("M+15.9949",)},
        {"peaks": "comet", "bin_width": 0.02, "bin_offset": 0.0, "fixed_mods": ("nterm+229.16293", "K+229.16293")},
        {"peaks": "tide", "peak_heights": {"b": 0, "y_h2o": 30, "flank": 5}},
    ],
)
def test_best_matches_and_their_features_equal_the_naive_twins(changes):
    settings = SearchSettings(**SHORT, precursor_tolerance="20Da", **changes)
    peptides, _, spectra = example(settings, count=12)
    found = search(spectra, PROTEOME, settings).frame
    assert found["scan"].nunique() == 12
    for (scan, charge), rows in found.groupby(["scan", "charge"]):
        twin = NaiveSpectrum(*spectra.peaks(scan - 1), spectra.precursor_mz[scan - 1], charge, settings)
        candidates = peptides[(peptides["mass"] - rows["exp_mass"].iloc[0]).abs() <= 20]["peptide"]
        every = np.sort([twin.xcorr(peptide) for peptide in candidates])[::-1]
        np.testing.assert_allclose(rows["xcorr"], every[:5], atol=2e-5)
        np.testing.assert_allclose(np.exp(rows["ln_candidates"]), len(candidates), rtol=1e-5)
        for row in rows.to_dict("records"):
            terms = twin.terms(row["peptide"])
            np.testing.assert_allclose(
                [row[f"xcorr_{ion}"] for ion in ION_TYPES], [terms[i] for i in ION_TYPES], atol=2e-5
            )
            np.testing.assert_allclose([row["sp"], row["ion_fraction"]], twin.sp_score(row["peptide"]), rtol=1e-4)
        assert rows["xcorr"].iloc[0] == pytest.approx(twin.xcorr_by_shifting(rows["peptide"].iloc[0]), abs=2e-5)
        ranks = np.exp(rows["ln_sp_rank"]).round()
        assert (np.diff(rows["sp"].to_numpy()[np.argsort(ranks)]) <= 0).all()


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"bin_width": 0.02, "bin_offset": 0.0, "peaks": "comet"},
        pytest.param({"bin_width": 0.01}, marks=pytest.mark.slow),
    ],
)
def test_blocks_pairs_batches_and_slices_all_give_the_same_table(monkeypatch, grid):
    settings = SearchSettings(**SHORT, **grid, termini=1, precursor_tolerance="60Da", isotope_errors=(0, 1))
    _, truth, spectra = example(settings, count=150, charges=(2, 3))
    calls, score_blocks = [], scoring.score_in_blocks
    monkeypatch.setattr(scoring, "score_in_blocks", lambda *given: calls.append(1) or score_blocks(*given))
    monkeypatch.setattr(scoring, "_blocks_are_faster", lambda *_: True)
    whole = search(spectra, PROTEOME, settings).frame
    assert calls
    assert (whole[whole["rank"] == 1]["peptide"].to_numpy() == truth).mean() > 0.85

    calls.clear()
    in_pairs = search(spectra, PROTEOME, settings, keep=lambda _spectra, rows, _masses: np.ones(len(rows), bool)).frame
    assert not calls
    pd.testing.assert_frame_equal(in_pairs, whole, check_exact=True)
    monkeypatch.setattr(batches, "SPECTRA_PER_BATCH", 60)
    monkeypatch.setattr(features, "_HITS_PER_FRAME", 100)
    pieces = [spectra.take(rows) for rows in np.array_split(np.arange(150), 5)]
    pd.testing.assert_frame_equal(
        search(pieces, PROTEOME, settings, index_memory_mb=0.5).frame, whole, check_exact=True
    )


def test_new_spectra_of_like_size_compile_nothing():
    settings = SearchSettings(**SHORT)
    _, truth, spectra = example(settings, charges=(2,))
    search(spectra, PROTEOME, settings)
    kernels = pairs.score_pairs, strips._fold_steps, ion_terms._measure
    compiled = [kernel._cache_size() for kernel in kernels]
    search(spectra_of(truth[:17], [2] * 17, seed=9), random_proteome(1, proteins=55), settings)
    assert [kernel._cache_size() for kernel in kernels] == compiled


def test_an_unknown_charge_is_tried_as_two_and_three():
    settings = SearchSettings(**SHORT, precursor_tolerance="300Da")
    _, truth, spectra = example(settings, charges=(2, 3), known_charge=False)
    found = search(spectra, PROTEOME, settings).frame
    assert set(found["charge"]) == {2, 3}
    best = found.loc[found.groupby("scan")["xcorr"].idxmax()]
    assert (best["peptide"].to_numpy() == truth).mean() > 0.8


def test_isotope_errors_rescue_a_mispicked_precursor():
    settings = SearchSettings(**SHORT, precursor_tolerance="10ppm")
    _, truth, spectra = example(settings, charges=(2,), precursor_shift=1.003355)
    assert not set(search(spectra, PROTEOME, settings).frame["peptide"]) & set(truth)
    best = search(spectra, PROTEOME, settings.replace(isotope_errors=(0, 1, 2))).frame.query("rank == 1")
    assert best["peptide"].tolist() == truth
    assert (best["isotope_error"] == 1).all() and best["ppm_error"].abs().max() < 0.1


def test_the_feature_sets():
    settings = SearchSettings(**SHORT)
    table = search(example(settings, charges=(2, 3, 9))[2], PROTEOME, settings)
    table_one = ["xcorr", "delta_cn", "delta_lcn", "sp", "ln_sp_rank", "mass", "delta_mass", "abs_delta_mass"]
    table_one += ["ion_fraction", "ln_candidates", "enz_n", "enz_c", "missed_cleavages", "length"]
    assert table.features("base") == table_one + [f"charge_{charge}" for charge in range(1, 8)]
    assert table.features("extended") == table.features("base") + [f"xcorr_{ion}" for ion in ION_TYPES]
    assert np.isfinite(table.frame[table.features()].to_numpy(dtype=float)).all()
    assert (table.frame["charge_7"] == (table.frame["charge"] == 9)).all()


def test_spectra_that_cannot_be_searched_are_counted():
    settings = SearchSettings(**SHORT)
    spectra = example(settings, charges=(2,))[2]
    sparse = search(spectra, PROTEOME, settings.replace(min_peaks=1000))
    assert not len(sparse) and "24 of 24 spectra have fewer than 1000 peaks" in sparse.notes[0]
    unmatched = search(spectra, PROTEOME, settings.replace(min_mass=5000))
    assert not len(unmatched) and unmatched.notes[0] == "24 of 24 spectra have no candidate peptide"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"enzyme": "tripsin"}, "did you mean 'trypsin'"),
        ({"precursor_tolerance": "50"}, "3Da or 50ppm"),
        ({"fixed_mods": ["C57"]}, r"like C\+57.02146"),
        ({"variable_mods": ["B+1"]}, "not a residue"),
        ({"peak_heights": {"flanks": 0}}, "did you mean 'flank'"),
        ({"peak_heights": {"b": 0, "y": 0}}, "nothing to score"),
        ({"missed_cleavage": 1}, "did you mean 'missed_cleavages'"),
        ({"preset": "lin-omsa-0"}, "did you mean 'lin-omssa-0'"),
    ],
)
def test_bad_settings_name_their_cause(values, message):
    with pytest.raises(InputError, match=message):
        SearchSettings.parse(values)


def test_blocks_give_the_same_table_when_their_peptides_are_divided_by_length(monkeypatch):
    settings = SearchSettings(**SHORT, termini=1, precursor_tolerance="600Da", isotope_errors=(0, 1))
    _, _, spectra = example(settings, count=40, charges=(2, 3))
    monkeypatch.setattr(scoring, "_blocks_are_faster", lambda *_: True)
    divide, classes = blocks._of_like_length, []
    monkeypatch.setattr(blocks, "_of_like_length", lambda *given: divide(*given[:3], 1))
    whole = search(spectra, PROTEOME, settings).frame
    monkeypatch.setattr(blocks, "_of_like_length", lambda *given: classes.append(divide(*given[:3], 4)) or classes[-1])
    pd.testing.assert_frame_equal(search(spectra, PROTEOME, settings).frame, whole, check_exact=True)
    assert max(sum(len(rows) > 0 for rows in lists) for lists in classes) > 1
