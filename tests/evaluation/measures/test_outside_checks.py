"""Replicates, precursor masses, dilution, weights and contrasts."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from psmbench.evaluation.errors import Witness
from psmbench.evaluation.measure import all_measures
from psmbench.evaluation.measures.differences import Entry, compare_entries
from psmbench.evaluation.measures.dilution import dilution_counts
from psmbench.evaluation.measures.features import learned_weights
from psmbench.evaluation.measures.mass_accuracy import confirmed_by_rank, is_confirmed
from psmbench.evaluation.measures.replicates import replicated_peptides, time_differences_by_rank
from psmbench.evaluation.outcome import Experiment, Outcome, peptides_by_run
from psmbench.evaluation.uncertainty import RESAMPLES, Count
from psmbench.tables.design import Design, ProteinSet, RunDesign, Truth
from psmbench.tables.proteome import Proteome
from tests.helpers.competitions import letters


@pytest.fixture(scope="module")
def psms():
    rng = np.random.default_rng(0)
    number = rng.integers(400, size=1500)
    is_decoy = number >= 300
    frame = pd.DataFrame(
        {
            "run": rng.choice(["a", "b", "c"], 1500),
            "peptide": letters(number),
            "proteins": np.where(number < 50, "spike;other", "other"),
            "is_decoy": is_decoy,
            "score": rng.normal(2.0 * ~is_decoy),
            "retention_time": 10.0 * number + rng.normal(0, 30, 1500),
        }
    )
    return frame.assign(scan=frame.index, precursor=0, charge=2, sequence=frame["peptide"])


def accepted_in(psms, run, q):
    """A run's peptides, by walking down its list."""
    best = psms[psms["run"] == run].sort_values("score", ascending=False).drop_duplicates("peptide")
    passes = (best["is_decoy"].cumsum() + 1) <= q * (~best["is_decoy"]).cumsum()
    top = best.iloc[: np.flatnonzero(passes).max(initial=-1) + 1]
    return set(top["peptide"][~top["is_decoy"]])


def test_peptides_in_two_or_more_runs(psms):
    thresholds = np.array([0.001, 0.02, 0.1])
    expected = [
        len(set().union(*(a & b for a, b in combinations([accepted_in(psms, run, q) for run in "abc"], 2))))
        for q in thresholds
    ]
    assert replicated_peptides(peptides_by_run(psms), thresholds)["peptides"].tolist() == expected
    assert 0 == expected[0] < expected[1] < expected[2]


def test_retention_time_differences(psms):
    peptides = peptides_by_run(psms)
    found = time_differences_by_rank(peptides).set_index("rank")
    top = peptides[peptides["rank"] <= 80].groupby("peptide")["retention_time"]
    gaps = [abs(a - b) / 60 for _, times in top for a, b in combinations(times, 2)]
    assert found["minutes"][80] == pytest.approx(np.mean(gaps))
    assert found["chance"][80] == pytest.approx(
        np.mean([abs(a - b) / 60 for a, b in combinations(peptides["retention_time"], 2)])
    )


def test_dilution_counts_each_mix_alone(psms):
    runs = {"a": RunDesign(spike_fmol=100), "b": RunDesign(spike_fmol=0), "c": RunDesign()}
    counts = dilution_counts(peptides_by_run(psms), Design(runs, ProteinSet(frozenset({"spike"}))), np.array([0.05]))
    expected = [accepted_in(psms, run, 0.05) for run in "ab"]
    assert counts["total"].tolist() == [len(found) for found in expected]
    assert counts["known"].tolist() == [len(found & set(letters(range(50)))) for found in expected]


def test_a_precursor_confirms_within_the_window_of_an_isotope_peak():
    masses = pd.DataFrame({"calc_mass": 1000.0, "exp_mass": [1000.009, 999.989, 1001.0034, 998.9966, 1000.5]})
    assert is_confirmed(masses, 10).tolist() == [True, False, True, False, False]
    ranked = pd.DataFrame({"calc_mass": 1000.0, "exp_mass": [1000.0] * 30 + [1000.5] * 30, "is_decoy": False})
    ranked.loc[[29, 50, 51, 52], "is_decoy"] = True
    found = confirmed_by_rank(ranked, 10).set_index("rank")
    assert (found["share"][20], found["share"][40], found["chance"][20]) == (1, 29 / 40, 0.25)


def test_weights_are_averaged_on_one_scale():
    folds = [{"weights": {"a": 3.0, "b": 4.0}}, {"weights": {"a": 0.0, "b": 100.0}}]
    assert learned_weights(folds).set_index("feature")["weight"].to_dict() == pytest.approx({"a": 0.3, "b": 0.9})
    assert learned_weights([{"feature": "xcorr"}, {"weights": [1, 2]}]).empty


def test_a_contrast_is_a_change_of_one_setting_from_its_reference():
    def entry(dataset, method, count, **changes):
        settings = {"features": "base", "exclude": [], "search.peak_heights": {}} | changes
        return Entry(dataset, method, "peptide", settings, {0: Count(count, np.full(RESAMPLES, count))})

    found = compare_entries(
        [
            entry("d", "base", 100),
            entry("d", "extended", 120, features="extended"),
            entry("d", "ablated", 90, features="extended", exclude=["xcorr"]),
            entry("d/no-b", "base", 50, **{"search.peak_heights": {"b": 0}}),
        ]
    )
    contrasts = found[found["setting"] != ""][["dataset", "method", "against", "setting", "percent"]]
    assert contrasts.to_numpy().tolist() == [
        ["d", "extended", "base", "features", 20],
        ["d", "ablated", "extended", "exclude", -25],
        ["d/no-b", "base", "base", "search.peak_heights", -50],
    ]
    assert len(found) == 3 * 2 + 1


def test_every_measure_copes_with_a_method_that_finds_nothing(psms):
    runs = {name: RunDesign("group", spike_fmol=1, slice_kda=(1, 2)) for name in "abc"}
    everything = ProteinSet(pattern=".")
    design = Design(runs, everything, everything, 1.0, everything, {"other": 5.0}, accurate_precursors=True)
    experiment = Experiment(design, Witness(Truth(psms, everything), everything, 1.0), Proteome(("other",), ("AAK",)))
    decoys = psms[psms["is_decoy"]].assign(q_value=1.0, exp_mass=1.0, calc_mass=1.0, n_peptides=1, length=3)
    for table in (decoys, decoys.iloc[:0]):
        outcome = Outcome(experiment, dict.fromkeys(("psm", "peptide", "protein"), table))
        found = pd.concat(
            pd.Series(measure.of_job(outcome)[1], dtype=float) for measure in all_measures().values()
        ).dropna()
        assert len(found) > 4 and not found.any()
