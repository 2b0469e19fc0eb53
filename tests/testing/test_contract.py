import numpy as np
import pytest

from psmbench.harness.plugins.registry import PROTEIN_METHOD, RANKER, SEARCH_SCORE
from psmbench.support.errors import TooLittleData
from psmbench.testing.contract import check_feature_generator, check_protein_method, check_ranker, check_search_score
from psmbench.testing.examples import null_run
from tests.docs.runner import python_of
from tests.helpers.suites import write

CHECKS = {RANKER: check_ranker, PROTEIN_METHOD: check_protein_method, SEARCH_SCORE: check_search_score}
QUICK = {"best-feature", "percolator", "random", "picked", "proteinprophet", "hyperscore"}


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        pytest.param(kind, name, id=f"{kind.noun}-{name}", marks=() if name in QUICK else pytest.mark.slow)
        for kind in CHECKS
        for name in kind.names()
        if name not in ("leaky", "natural", "scores")
    ],
)
def test_every_registered_method_keeps_the_contract(kind, name):
    CHECKS[kind](name, finds_signal=name != "random")


def unseeded(features):
    return features["xcorr"] + np.random.default_rng().normal(0, 0.01, len(features))


def upside_down(features):
    return -features["xcorr"]


def needs_a_hundred(features):
    return features["xcorr"] - features["xcorr"].to_numpy()[100]


def gives_up(features, is_decoy):
    raise TooLittleData("whatever the data")


def gives_up_on_proteins(links):
    raise TooLittleData("whatever the data")


def favours_targets(links):
    best = links.groupby("protein")["score"].max()
    return best - 100 * best.index.str.startswith("decoy_")


def by_position(evidence):
    first = evidence.table.frame.drop_duplicates("proteins").set_index("proteins")["xcorr"]
    return first[~first.index.str.contains(";") & first.index.isin(evidence.links["protein"])]


def loses_its_rows(psms):
    return {"prolines": psms.sort_values("sequence")["sequence"].str.count("P").to_numpy()}


def knows_the_proteins(psms):
    text = " ".join(null_run().proteome.sequences)
    return {"is_known": [sequence in text for sequence in psms["sequence"]]}


@pytest.mark.parametrize(
    ("check", "method", "complaint"),
    [
        (check_ranker, "leaky", "labels leak"),
        (check_ranker, unseeded, "not deterministic"),
        (check_ranker, upside_down, "accepts nothing"),
        (check_ranker, needs_a_hundred, r"crashes on 12 spectra \(IndexError.*test_contract.py"),
        (check_ranker, gives_up, "falls back in an easy run.*whatever the data"),
        (check_protein_method, gives_up_on_proteins, "falls back in an easy run"),
        (check_protein_method, favours_targets, "labels leak"),
        (check_protein_method, by_position, "order of its input"),
        (check_feature_generator, lambda psms: {"noise": unseeded(psms)}, "not deterministic"),
        (check_feature_generator, loses_its_rows, "order of the PSMs"),
        (check_feature_generator, knows_the_proteins, "labels leak"),
        (
            check_feature_generator,
            lambda psms: {"less": psms["xcorr"] - np.sort(psms["xcorr"])[100]},
            "crashes on 12 spectra",
        ),
    ],
)
def test_a_method_that_breaks_a_promise_is_told_which(check, method, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check(method)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "name"),
    [
        *((check_ranker, name) for name in ("formula", "trained", "network", "logistic", "LongerIsBetter")),
        (check_search_score, "shared_peaks"),
        (check_protein_method, "best_unique_peptide"),
    ],
)
def test_the_manuals_examples_keep_the_contract(tmp_path, check, name):
    (tmp_path / "examples.py").write_text("\n".join(python_of("plugins.md")))
    check(f"{tmp_path / 'examples.py'}:{name}")


def test_generators_that_take_the_spectra_or_the_seed_keep_the_contract(tmp_path):
    check_feature_generator(f"{write(tmp_path / 'examples.py', python_of('generators.md')[0])}:explained")

    def noise(psms, seed):
        return {"noise": np.random.default_rng(seed).random(len(psms))}

    check_feature_generator(noise)
