from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.svm import LinearSVC

from psmbench.confidence.assign import accepted
from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.learners.svm import SvmProblem
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.support.errors import InputError
from psmbench.support.hashing import hash_rows
from psmbench.tables.psms import PsmTable, fill_missing

LEARNERS = ["linear", "percolator", "qranker", "adaptive"]


def two_clues(seed=0, spectra=1500):
    """A target and a decoy per spectrum. Right targets stand out in two features, and more in their sum."""
    random = np.random.default_rng(seed)
    is_decoy = np.tile([False, True], spectra)
    is_right = ~is_decoy & (random.random(2 * spectra) < 0.5)
    pool = np.array(["".join(letters) + "K" for letters in random.choice(list("ADEFGSTVY"), (spectra, 9))])
    sequence = pool[2 * random.integers(0, spectra // 2, 2 * spectra) + is_decoy]
    features = {name: random.normal(2.6 * is_right) for name in ("xcorr", "xcorr_y")}
    identity = {"run": "run", "scan": np.arange(2 * spectra) // 2, "precursor": 0, "charge": 2, "rank": 1}
    peptides = {"peptide": sequence, "sequence": sequence, "proteins": "P", "is_decoy": is_decoy}
    return PsmTable(pd.DataFrame(identity | peptides | features | {"noise": random.normal(size=2 * spectra)})), is_right


def found(table, name, seed=0, **params):
    return accepted(rescore_table(table, resolve_ranker(name, params), seed=seed).psms)


@pytest.mark.parametrize("name", LEARNERS)
def test_learning_beats_the_best_feature_at_a_true_error_near_the_claim(name):
    table, is_right = two_clues()
    passing = found(table, name)
    assert len(passing) > 1.3 * len(found(table, "best-feature"))
    assert (~is_right[passing.index]).mean() < 0.025


def test_the_base_set_leaves_out_the_ion_terms_and_constants_change_nothing():
    table, _ = two_clues()
    assert len(found(table, "percolator", features="base")) < 0.8 * len(found(table, "percolator", features="extended"))
    padded = replace(table, frame=table.frame.assign(constant=0.1))
    np.testing.assert_allclose(found(padded, "percolator")["score"], found(table, "percolator")["score"], atol=1e-4)
    with pytest.raises(InputError, match="did you mean 'noise'"):
        found(table, "percolator", exclude=["nois"])


class Memoriser(Ranker):
    """Scores a peptide by the label that it had in training."""

    def fit(self, train, is_decoy, seed):
        seen = dict(zip(train.info["sequence"], np.where(is_decoy, -1.0, 1.0), strict=True))
        return Model(lambda psms: 9 * psms.info["sequence"].map(seen).fillna(0).to_numpy() + psms.column("noise"))


def test_repeated_spectra_of_a_peptide_cannot_leak_its_label():
    table, _ = two_clues()
    winners = table.frame.loc[table.frame.groupby("scan")["xcorr"].idxmax()]
    null = PsmTable(winners.assign(xcorr=0.0, xcorr_y=0.0), waive=("balance",))  # no score finds its right matches
    assert len(accepted(rescore_table(null, Memoriser(cross_fit=False)).psms)) > 500
    assert len(accepted(rescore_table(null, Memoriser()).psms)) == 0


def test_the_svm_matches_liblinear():
    random = np.random.default_rng(0)
    is_decoy = random.random(800) < 0.6
    features = random.normal(~is_decoy[:, None] * [1.0, 0.5, 0.0], 1).astype(np.float32)
    costs = np.where(is_decoy, 0.3, 0.1)
    reference = LinearSVC(C=0.5, tol=1e-8).fit(features, ~is_decoy, sample_weight=costs)
    np.testing.assert_allclose(SvmProblem(features, is_decoy).solve(costs), reference.coef_[0], atol=2e-3)


def test_missing_values_have_one_policy():
    assert fill_missing(np.array([1, np.nan, 2, np.inf, 9, -np.inf])).tolist() == [1, 2, 2, 9, 9, 1]


def test_too_little_data_falls_back_and_says_so():
    table, _ = two_clues(spectra=16)
    result = rescore_table(table, resolve_ranker("percolator"))
    assert result.protocol == "fallback" and "too little data" in result.notes[-1]
    np.testing.assert_array_equal(result.scores, rescore_table(table, resolve_ranker("best-feature")).scores)


@pytest.fixture(scope="module")
def yeast(data):
    return read_psms(data / "yeast-pin/percolatorTab")


@pytest.mark.parametrize("name", ["best-feature", *LEARNERS])
def test_real_decoys_relabelled_as_targets_give_nothing(yeast, name):
    decoys = yeast.frame[yeast.frame["is_decoy"]]
    null = replace(yeast, frame=decoys.assign(is_decoy=hash_rows(decoys["sequence"]) % 2 == 0, proteins="P"))
    assert len(found(null, name)) == 0


@pytest.mark.parametrize("name", ["percolator", "adaptive"])
def test_shuffling_a_real_files_rows_changes_no_score(yeast, name):
    order = np.random.default_rng(0).permutation(len(yeast))
    ranker = resolve_ranker(name, {"folds": 2})
    shuffled = rescore_table(replace(yeast, frame=yeast.frame.iloc[order]), ranker)
    assert shuffled.protocol == "cross-fitted"
    np.testing.assert_array_equal(shuffled.scores, rescore_table(yeast, ranker).scores[order])


def test_the_best_feature_finds_what_other_tools_report(yeast):
    assert len(found(yeast, "best-feature")) == 1081


@pytest.mark.parametrize(
    ("file", "name", "seeds", "least"),
    [
        ("yeast-pin/percolatorTab", "percolator", 3, 1136),
        ("human-pin/scope2_FP97AA.pin", "percolator", 3, 3020),
        ("human-pin/phospho_rep1.pin", "percolator", 3, 27_550),
        pytest.param("yeast-pin/percolatorTab", "adaptive", 2, 1175, marks=pytest.mark.slow),
        pytest.param("human-pin/scope2_FP97AA.pin", "adaptive", 2, 3120, marks=pytest.mark.slow),
        pytest.param("human-pin/phospho_rep1.pin", "adaptive", 2, 27_620, marks=pytest.mark.slow),
    ],
)
def test_counts_on_real_pins_reach_percolators(data, file, name, seeds, least):
    table = read_psms(data / file)
    assert np.mean([len(found(table, name, seed)) for seed in range(seeds)]) >= least
