import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from psmbench.confidence.assign import accepted, assign_confidence, identification_curve
from psmbench.confidence.qvalues import accepted_counts, posterior_error_probabilities, q_values

rows = st.lists(st.tuples(st.integers(0, 12), st.sampled_from([False, False, False, True])), min_size=1, max_size=60)


def naive_q(scores, is_decoy):
    def fdr(threshold):
        above = scores >= threshold
        return min(1, ((above & is_decoy).sum() + 1) / max(1, (above & ~is_decoy).sum()))

    return [min(fdr(threshold) for threshold in scores if threshold <= score) for score in scores]


@given(rows)
def test_q_values_and_counts_follow_the_definition_ties_included(pairs):
    scores, is_decoy = (np.array(column) for column in zip(*pairs, strict=True))
    expected = np.array(naive_q(scores, is_decoy))
    np.testing.assert_allclose(q_values(scores, is_decoy), expected)
    levels = (0.1, 0.25, 0.5)
    assert accepted_counts(scores, is_decoy, levels) == tuple((~is_decoy & (expected <= q)).sum() for q in levels)


@pytest.mark.parametrize(("targets", "passing"), [(99, 0), (100, 100)])
def test_one_percent_needs_a_hundred_targets(targets, passing):
    assert (q_values(np.arange(targets), np.zeros(targets, dtype=bool)) <= 0.01).sum() == passing


def test_peps_recover_a_known_mixture():
    random = np.random.default_rng(0)
    scores = np.concatenate([random.normal(0, 1, 40_000), random.normal(3, 1, 10_000)])
    is_decoy = np.arange(50_000) < 20_000
    pep = posterior_error_probabilities(scores, is_decoy)
    wrong, right = 2 * stats.norm.pdf(scores), stats.norm.pdf(scores, 3)
    assert np.abs(pep - wrong / (wrong + right))[~is_decoy].mean() < 0.02
    assert (np.diff(pep[np.argsort(scores)]) <= 1e-12).all() and pep.min() > 0 and pep.max() <= 1
    passing = ~is_decoy & (q_values(scores, is_decoy) <= 0.01)
    assert pep[passing].mean() == pytest.approx(0.01, rel=0.2)


def table(*records):
    frame = pd.DataFrame(records, columns=["run", "scan", "charge", "peptide", "partner", "is_decoy", "score"])
    sequence = frame["peptide"].str.replace(r"\[.*?\]", "", regex=True)
    frame = frame.assign(precursor=0, sequence=sequence, proteins="P", calc_mass=frame["peptide"].str.len() * 1.0)
    return frame.drop(columns="score"), frame["score"].to_numpy()


def test_competition_by_spectrum_by_peptide_and_by_pair():
    frame, scores = table(
        ("a", 1, 2, "AGIK", "AGIK", False, 9.0),
        ("a", 1, 3, "WWWK", "WWWK", False, 8.0),  # loses to the other charge of its scan
        ("b", 1, 2, "AGLK", "AGLK", False, 7.0),  # another run's scan 1; the same peptide, I = L
        ("a", 2, 2, "AIGK", "AGIK", True, 6.0),  # loses to its partner
        ("a", 3, 2, "SMGMK", "SMGMK", False, 1.0),  # loses to its decoy
        ("a", 4, 2, "SMMGK", "SMGMK", True, 2.0),
        ("a", 5, 2, "SM[+16]GMK", "SMGMK", False, 5.0),  # two placements of one modification both stand
        ("a", 6, 2, "SMGM[+16]K", "SMGMK", False, 4.0),
    )
    found = assign_confidence(frame, scores)
    assert found.psms["score"].tolist() == [9, 7, 6, 5, 4, 2, 1]
    assert found.peptides["score"].tolist() == [9, 5, 4, 2]
    assert assign_confidence(frame.drop(columns="partner"), scores).peptides["score"].tolist() == [9, 6, 5, 4, 2, 1]
    assert identification_curve(found.psms, np.array([0.3, 0.5])).tolist() == [0, len(accepted(found.psms, 0.5))]


def test_ties_favour_neither_label_nor_position():
    pairs = [
        ("a", scan, 2, peptide, "AGSK", peptide == "ASGK", 1.0) for scan in range(2000) for peptide in ("AGSK", "ASGK")
    ]
    frame, scores = table(*pairs)
    winners = assign_confidence(frame, scores, seed=1).psms
    assert 0.45 < winners["is_decoy"].mean() < 0.55
    assert assign_confidence(frame[::-1], scores, seed=1).psms["peptide"].tolist() == winners["peptide"].tolist()
    assert assign_confidence(frame, scores, seed=2).psms["peptide"].tolist() != winners["peptide"].tolist()
