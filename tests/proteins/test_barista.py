from dataclasses import replace

import numpy as np
import pytest

from psmbench.chemistry.enzymes import ENZYMES
from psmbench.confidence.assign import accepted
from psmbench.learners.tanh_network import initial_network
from psmbench.proteins import barista
from psmbench.proteins.barista import Barista, parsimonious_scores, training_graph
from psmbench.proteins.barista_training import _padded, hinge_loss
from psmbench.proteins.base import Evidence
from psmbench.proteins.graph import ProteinGraph
from psmbench.proteins.inference import infer_proteins
from psmbench.proteins.sizes import count_enzymatic_peptides, predicted_peptides
from psmbench.support.errors import Unavailable
from psmbench.tables.proteome import Proteome
from tests.helpers.protein_evidence import protein_search, psm_table

TRYPSIN = ENZYMES["trypsin"]


@pytest.fixture(scope="module")
def search():
    return protein_search()


def test_n_counts_fully_enzymatic_peptides_of_6_to_50_residues():
    pieces = ["AAAAK", "AAAAAK", "A" * 49 + "R", "A" * 50 + "R", "AAKPAAR", "AAAAAA"]
    assert count_enzymatic_peptides("".join(pieces), TRYPSIN) == 4
    assert count_enzymatic_peptides("AAA*AAAK", TRYPSIN) == 0


def test_a_protein_scores_the_sum_of_its_best_psms_over_n_to_the_alpha():
    frame = psm_table(sequence=["AK", "AK", "CK", "DK", "CK"], proteins=["a", "a", "a;b", "b", "sub"]).frame
    graph = ProteinGraph.of(frame)
    best = graph.best_per_peptide(np.array([1.0, 3.0, 2.0, -1.0, 0.5]))
    factors = {"a": 10 ** -Barista().alpha, "b": 1.0, "sub": 1.0}
    groups, scores, positive = parsimonious_scores(graph, best, factors, 0)
    assert [group.name for group in groups] == ["a", "b"]
    assert scores == pytest.approx([5 / 1.99526, -1], abs=1e-4)  # the shared peptide went to `a` alone
    assert positive.tolist() == [2, 0]


def test_targets_and_decoys_are_always_sized_the_same_way():
    proteome = Proteome(("a",), ("AAAAAAKCCCCCCKDDDDDDK",))
    paired = ProteinGraph.of(psm_table(sequence=["AK", "CK"], proteins=["a", "decoy_a"]).frame)
    sizes, notes = predicted_peptides(paired, proteome, TRYPSIN)
    assert (sizes.tolist(), notes) == ([3, 3], [])
    unpaired = ProteinGraph.of(psm_table(sequence=["AK", "CK"], proteins=["a", "decoy_7"]).frame)
    sizes, notes = predicted_peptides(unpaired, proteome, TRYPSIN)
    assert sizes.tolist() == [1, 1] and "lacks 1 of the 2" in notes[0]


@pytest.mark.parametrize("level", ["protein", "peptide", "psm"])
def test_the_loss_matches_the_papers_equations_written_out(level):
    frame = protein_search(proteins=40, present=10, spectra=150)[0].frame
    graph, features = ProteinGraph.of(frame), frame[["xcorr", "noise"]].to_numpy(dtype=np.float32)
    network = {name: 10 * value for name, value in initial_network(2, 3, 0).items()} | {"bias": np.float32(0.2)}
    scored = frame.assign(f=np.tanh(features @ network["hidden"] + network["hidden_bias"]) @ network["output"] + 0.2)
    if level != "psm":
        scored = scored.groupby(["sequence", "proteins", "is_decoy"], as_index=False)["f"].max()
    if level == "protein":
        scored = (scored.groupby(["proteins", "is_decoy"])["f"].sum() * 0.5).reset_index()
    losses = np.maximum(0, 1 - np.where(scored["is_decoy"], -1, 1) * scored["f"])
    factors, everything = np.full(len(graph.peptides_of), 0.5), np.ones(len(graph.sequences), dtype=bool)
    training = _padded(training_graph(graph, features, frame["is_decoy"].to_numpy(), factors, everything))
    expected = np.average(losses, weights=1 + scored["is_decoy"])
    assert hinge_loss(network, training, level, 2.0) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("level", ["protein", "peptide", "psm"])
def test_it_finds_the_proteins_that_are_present(search, level):
    table, proteome = search
    result = infer_proteins(Barista(level=level), table=table, proteome=proteome)
    found = accepted(result.proteins, 0.05)["proteins"]
    assert result.protocol == "cross-fitted"
    assert found.str.startswith("in_").sum() > 125 and found.str.startswith("out_").mean() < 0.1
    assert len(accepted(result.psms, 0.05)) > 700


def test_no_psm_is_scored_by_a_network_that_was_trained_on_it(search, monkeypatch):
    def remember(training, level, descent, seed):
        return training.features

    def recognise(_score, seen, scaled):
        return np.isin(scaled.view(np.uint64)[:, 0], seen.view(np.uint64)[:, 0])

    monkeypatch.setattr(barista, "train_network", remember)
    monkeypatch.setattr(barista, "apply_score", recognise)
    assert (infer_proteins(Barista(), table=search[0]).psms["score"] == 0).all()
    on_all = infer_proteins(Barista(cross_fit=False), table=search[0])
    assert on_all.protocol == "trained-on-all" and (on_all.psms["score"] == 1).all()


def test_too_few_psms_fall_back_and_say_so(search):
    result = infer_proteins(Barista(), table=replace(search[0], frame=search[0].frame[:30]))
    assert result.protocol == "fallback" and "too little data" in result.notes[-1]
    assert len(result.proteins)


def test_it_refuses_to_train_on_another_rankers_results(search):
    table = replace(search[0], frame=search[0].frame.assign(score=1.0, q_value=0.5, pep=0.5))
    with pytest.raises(Unavailable, match="already ranked"):
        infer_proteins(Barista(), table=table)


@pytest.mark.parametrize("level", ["peptide", "psm"])
def test_a_chance_match_adds_nothing_to_its_protein_at_any_level_of_training(search, level):
    table, proteome = search[:2]
    scored = Barista(level=level, folds=2).score(Evidence(table.frame, table, proteome), seed=0)
    decoys = table.frame.assign(score=scored.psm_scores).query("is_decoy and rank <= 3")
    assert abs(decoys.groupby("sequence")["score"].max().mean()) < 0.1
