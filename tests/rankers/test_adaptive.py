from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from psmbench.confidence.assign import accepted
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.formats.fasta import read_fasta
from psmbench.formats.spectra import read_spectra
from psmbench.rankers.adaptive import sampling
from psmbench.rankers.adaptive.evidence import learn_evidence
from psmbench.rankers.adaptive.peptide_traits import composition, fair_columns, precursor_error
from psmbench.rankers.adaptive.ranker import Adaptive
from psmbench.rankers.adaptive.retention import retention_feature
from psmbench.rankers.best_feature import XCorrAlone
from psmbench.rankers.core.base import Model
from psmbench.rankers.core.candidates import candidates_of
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.percolator import Percolator
from psmbench.rankers.qranker import QRanker
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.foreign_psms import complete_peptides
from psmbench.spectrum_features.ions.peaks import GradedPeaks, PeakFinder
from psmbench.support.errors import InputError, NotConverged
from psmbench.testing.examples import searched_run
from tests.helpers.naive_search import indexed_peptides, random_proteome, spectra_of


@pytest.fixture(scope="module")
def prepared():
    run = searched_run()
    candidates, order = candidates_of(run.table, run.table.features(), seed=0)
    return Adaptive().prepare(candidates, run.spectra, 0), run.table.frame["is_decoy"].to_numpy()[order]


def test_spectra_add_peptides_and_the_heights_can_drive_a_second_search():
    run = searched_run()
    result = rescore_table(run.table, Adaptive(), spectra=run.spectra)
    assert len(accepted(result.peptides, 0.05)) > len(accepted(rescore_table(run.table, Percolator()).peptides, 0.05))
    heights = SearchSettings(peak_heights=result.details[0]["peak_heights"]).peak_model
    assert min(heights.b, heights.y) > max(heights.b_co, heights.y_nh3)


def test_a_network_that_does_not_converge_leaves_the_ranking_to_the_svms(monkeypatch):
    def fail(*_):
        raise NotConverged("it lost its targets")

    table = searched_run().table
    whole = rescore_table(table, Adaptive(folds=2))
    monkeypatch.setattr(QRanker, "fit", fail)
    result = rescore_table(table, Adaptive(folds=2))
    assert result.protocol == "cross-fitted" and "network_left_out" not in whole.details[0]
    assert [fold["network_left_out"] for fold in result.details] == ["it lost its targets"] * 2
    assert len(accepted(result.psms, 0.05)) == pytest.approx(len(accepted(whole.psms, 0.05)), rel=0.1)


def test_heights_follow_the_run():
    """With the b ions of every spectrum absent, y ions must come out far taller."""
    proteome, settings = random_proteome(0, proteins=150), SearchSettings(max_length=13, precursor_tolerance="30Da")
    peptides = indexed_peptides(proteome, settings).query("not is_decoy").sample(300, random_state=0)["peptide"]
    spectra = spectra_of(peptides, [2] * 300, 0, series="y")
    table = search(spectra, proteome, settings)
    heights = rescore_table(table, Adaptive(cross_fit=False), spectra=spectra).details[0]["peak_heights"]
    assert heights["y"] == 50 and heights["b"] < 20


def test_no_evidence_depends_on_held_out_spectra(prepared):
    candidates, is_decoy = prepared
    rows = np.flatnonzero(candidates.spectrum % 4 > 0)
    held_out = np.flatnonzero(candidates.spectrum % 4 == 0)

    def learned(candidates):
        train = candidates.take(rows)
        features, _ = learn_evidence(train, is_decoy[rows], train.column("score_z"), len(rows), 0.05, seed=0)
        return features(candidates.rows)

    run = candidates.prepared
    level, time = run.ions.kept.level.copy(), run.time.copy()
    level[run.ions.kept.rows_of(held_out)], time[held_out] = 5, 0.5
    ions = replace(run.ions, kept=replace(run.ions.kept, level=level))
    spoiled = replace(candidates, prepared=replace(run, time=time, ions=ions))
    before, after = learned(candidates), learned(spoiled)
    assert {"heights", "intensity:found", "retention", "precursor-error"} <= set(before)
    for name in before:
        np.testing.assert_array_equal(before[name][rows], after[name][rows])
    assert not np.allclose(before["intensity:found"][held_out], after["intensity:found"][held_out])


def test_ions_are_the_same_whether_kept_or_worked_out_again(prepared):
    source, rows = prepared[0].prepared.ions, np.arange(3, 900, 7)[::-1]
    kept, fresh = source.of(rows), replace(source, kept=None).of(rows)
    assert kept.counts.sum() > 1000
    for field in fields(kept):
        np.testing.assert_allclose(getattr(fresh, field.name), getattr(kept, field.name), atol=1e-3)


@pytest.mark.parametrize("width", [0.02, 0.5])
def test_the_peak_finder_misses_no_peak(width):
    spectra, random = searched_run().spectra.take(np.arange(20)), np.random.default_rng(0)
    near = random.integers(len(spectra.mz), size=2000)
    spectrum = np.searchsorted(spectra.offsets, near, side="right") - 1
    mz, widths = spectra.mz[near] + random.uniform(-2, 2, 2000) * width, random.uniform(0.5, 1, 2000) * width
    found, peak, error = PeakFinder(GradedPeaks(spectra), width).best_near(spectrum, mz, widths)
    gaps = np.array([np.abs(spectra.peaks(row)[0] - wanted).min() for row, wanted in zip(spectrum, mz, strict=True)])
    np.testing.assert_array_equal(found, np.flatnonzero(gaps <= widths))
    np.testing.assert_allclose(spectra.mz[peak], mz[found] + error * widths[found], atol=1e-6)


def test_a_large_run_is_learned_from_a_sample_that_holds_enough_confident_matches(prepared, monkeypatch):
    (candidates, is_decoy), run = prepared, searched_run()
    monkeypatch.setattr(sampling, "SHARED_SPECTRA", len(run.spectra) // 3)
    sizes = []
    for confident in (10, 150, 10_000):
        monkeypatch.setattr(sampling, "_LEAST_CONFIDENT", confident)
        sizes.append(sampling.fit_first(candidates, is_decoy, 0.01, seed=0)[1])
    assert sampling.shared_rows(candidates) == sizes[0] < sizes[1] < sizes[2] == len(candidates)

    monkeypatch.setattr(sampling, "_LEAST_CONFIDENT", 120)
    result = rescore_table(run.table, Adaptive(folds=3), spectra=run.spectra)
    assert all("peak_heights" in details for details in result.details)
    assert len(accepted(result.psms, 0.05)) > len(accepted(rescore_table(run.table, XCorrAlone()).psms, 0.05))


def test_only_contenders_are_weighed_and_only_they_can_win(prepared):
    candidates, asked = prepared[0], []
    first = Model(lambda some: some.column("xcorr"))
    worst_first = Model(lambda some: asked.append(some.rows) or -some.column("xcorr"))
    scores = sampling.for_contenders(worst_first, first).score(candidates)
    rank = pd.Series(candidates.column("xcorr")).groupby(candidates.spectrum).rank(method="first", ascending=False)
    np.testing.assert_array_equal(asked[0], np.flatnonzero(rank <= 3))
    assert rank.max() > 3 and rank[candidates.winners(scores)].max() == 3


def test_retention_learns_composition_across_shifted_runs_and_ignores_random_times():
    random = np.random.default_rng(0)
    counts, run = random.poisson(0.7, (900, 19)).astype(float), random.integers(0, 3, 900)
    time = counts @ random.normal(0, 0.08, 19) * (1 + 0.2 * run) + 0.1 * run + random.normal(0, 0.02, 900)
    time[800:] = random.permutation(time[800:])
    feature = retention_feature(counts, time, run, np.arange(600))["retention"]
    assert np.median(feature[600:800]) < 0.2 and np.median(feature[800:]) > 2
    assert retention_feature(counts, random.random(900), run, np.arange(600)) == {}


def test_precursors_are_recalibrated_run_by_run():
    random = np.random.default_rng(0)
    run, calculated = np.repeat([0, 1], 300), random.uniform(800, 3000, 600)
    ppm = np.where(run, 8.0, -5.0) + random.normal(0, 0.5, 600)
    ppm[[0, 599]] = 0  # exact, and so far from where their runs' right matches lie
    psms = pd.DataFrame({"calc_mass": calculated, "exp_mass": calculated * (1 + ppm * 1e-6)})
    error = precursor_error(psms, run, np.arange(1, 599))["precursor-error"]
    assert error[[0, 599]].min() > error[1:599].max()


def test_composition_is_dropped_when_it_would_give_away_the_label():
    random = np.random.default_rng(0)
    is_decoy = np.arange(2000) % 2 == 0

    def is_fair(decoy_residues):
        pools = np.where(is_decoy, decoy_residues, "ADEGLSTV")
        sequence = pd.Series(["".join(random.choice(list(pool), 10)) for pool in pools])
        counts = composition(pd.DataFrame({"peptide": sequence, "sequence": sequence}))
        return bool(fair_columns(counts, is_decoy))

    assert is_fair("ADEGLSTV")
    assert not is_fair("AADEGLSTV")


def test_fixed_modifications_that_a_pin_omits_are_recovered():
    settings = SearchSettings(fixed_mods=("C+57.0215", "K+229.1629", "nterm+229.1629"), variable_mods=("M+15.9949",))
    full = indexed_peptides(random_proteome(0), settings)
    bare = full["peptide"].str.replace(r"\[\+(57|229)\.\d+\]-?", "", regex=True)
    assert complete_peptides(pd.DataFrame({"peptide": bare, "calc_mass": full["mass"]})) == full["peptide"].tolist()
    assert complete_peptides(full.rename(columns={"mass": "calc_mass"})) == full["peptide"].tolist()


def test_the_wrong_spectra_are_refused():
    run = searched_run()
    others = replace(run.spectra, precursor_mz=run.spectra.precursor_mz[::-1])
    with pytest.raises(InputError, match="are these the searched spectra"):
        rescore_table(run.table, Adaptive(), spectra=others)


@pytest.mark.slow
def test_a_small_real_run_does_no_worse_than_xcorr(data):
    spectra = read_spectra(data / "yeast-spectra/spectra_random_475.ms2")
    table = search(spectra, read_fasta(data / "fasta/yeast-sgd-noble.fasta"), SearchSettings())
    ours = [len(accepted(rescore_table(table, Adaptive(), seed=s, spectra=spectra).peptides, 0.05)) for s in range(2)]
    assert np.mean(ours) >= len(accepted(rescore_table(table, XCorrAlone()).peptides, 0.05)) > 0


@pytest.mark.slow
def test_the_true_error_on_simulated_runs():
    errors = []
    for seed in range(5):  # few and large, since most of the training's cost is the same for any size
        run = simulate(SimulationSettings(spectra=6000, proteins=1600), seed=seed)
        table = search(run.spectra, run.proteome, SearchSettings(missed_cleavages=1, top=2))
        passing = accepted(rescore_table(table, Adaptive(), seed=seed, spectra=run.spectra).psms)
        errors.append(1 - run.truth.is_correct(passing).mean())
    print("true error by seed:", np.round(errors, 4), "mean:", np.mean(errors))
    assert 0 < np.mean(errors) <= 0.013
