from dataclasses import replace

import numpy as np
import pytest

from psmbench.chemistry.proforma import Peptide
from psmbench.denovo import paths
from psmbench.denovo.graph import SpectrumGraph
from psmbench.denovo.precursor import readings_of
from psmbench.denovo.results import sequence_table
from psmbench.denovo.sequencer import Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.evaluation.sequencing import sequencing_outcomes
from psmbench.spectrum_features.matches import Peptides, spectrum_rows
from psmbench.tables.spectra import Spectra
from tests.helpers.fragment_spectra import WATER, clean_simulation, ladder, spectra_of


def sequencer_of(spectra, **settings):
    return Sequencer(spectra, DenovoSettings.parse({"fragment_tolerance": "0.02Da", "paths": 100} | settings))


def every_path(graph):
    """Each sequence of the right mass and its score, by plain recursion from the C-terminus."""
    edges, scores = graph.edges, {}

    def grow(codes, suffix, score):
        def with_each(choices):
            for code, mass, letter, prior in zip(*vars(choices).values(), strict=True):
                neighbour = edges.neighbours[letter, edges.letter[codes[0]]] if len(codes) > 1 else 0
                yield (int(code), *codes), suffix + mass, score + prior + neighbour

        for longer, mass, total in with_each(edges.first) if codes else ():
            if graph.reading.low <= mass + WATER <= graph.reading.high:
                scores[longer] = total + graph.reading.log_likelihood(np.array(mass + WATER))
        for longer, mass, total in with_each(edges.inner if codes else edges.last):
            if mass < graph.total - 56:
                grow(longer, mass, total + graph.node_score[round(mass / graph.step)])

    grow((), 0.0, 0.0)
    return scores


def test_the_best_paths_are_those_of_an_exhaustive_search(monkeypatch):
    monkeypatch.setattr(paths, "_REUSE_PENALTY", 0.0)
    sequencer = sequencer_of(ladder("GASVK"), isotope_errors=[0])
    (reading,) = readings_of(sequencer.peaks, 0, Peptide.parse("GASVK").mass, 2, sequencer.settings)
    graph = SpectrumGraph(sequencer.peaks, 0, reading, sequencer.edges, sequencer.model.fragments.nodes)
    expected, found = every_path(graph), paths.best_paths(graph, 50)
    assert len(expected) > 200
    assert found.score == pytest.approx(sorted(expected.values(), reverse=True)[:50], abs=1e-3)
    assert found.score == pytest.approx([expected[tuple(codes[codes > 0])] for codes in found.codes], abs=1e-3)


def test_two_thousand_distinct_sequences_all_fit_the_precursor():
    table = sequence_table(sequencer_of(ladder("SAMPLEDFTK"), paths=2000, isotope_errors=[0]), 2000)
    assert table["peptide"].nunique() == 2000
    assert table["score"].is_monotonic_decreasing
    assert sorted(table["path_rank"]) == list(table["rank"]) == list(range(1, 2001))
    masses = np.array([Peptide.parse(text).mass for text in table["peptide"]])
    assert masses == pytest.approx(table["exp_mass"].to_numpy(), rel=20.1e-6)


@pytest.mark.parametrize(
    ("spectra", "settings", "expected"),
    [
        (ladder("SAMPIEDFTK"), {}, "SAMPLEDFTK"),
        (ladder("SAMPLEDFTK", charges=()), {}, "SAMPLEDFTK"),
        (ladder("SAMPLEDFTK", precursor_error=1.00335), {}, "SAMPLEDFTK"),
        (ladder("SAMPLEDFTK", precursor_error=0.7), {"precursor_tolerance": "2Da"}, "SAMPLEDFTK"),
        (ladder("SAMPLEDYTR", precursor_error=1.4), {"fragment_tolerance": "0.5Da"}, "SAMPLEDYTR"),
        (ladder("SAMPLEDTSF"), {"enzyme": "chymotrypsin"}, "SAMPLEDTSF"),
        (ladder("SAMPLEDTSV"), {}, "SAMPLEDTSV"),
        (ladder("SAMCLEDTK", shifts={2: 15.9949, 3: 57.02146}), {}, "SAM[+15.9949]C[+57.02146]LEDTK"),
        (ladder("VAEDSLFK", shifts={4: 79.96633}), {"variable_mods": ["S+79.96633"]}, "VAEDS[+79.96633]LFK"),
        (
            ladder("SAVPLEDK", shifts={0: 229.16293, 7: 229.16293}),
            {"fixed_mods": ["nterm+229.16293", "K+229.16293"]},
            "[+229.16293]-SAVPLEDK[+229.16293]",
        ),
    ],
)
def test_an_ideal_ladder_is_read(spectra, settings, expected):
    table = sequence_table(sequencer_of(spectra, **settings), 10)
    assert expected in set(table["peptide"])
    assert set(table["charge"]) == {2}
    # On one weak y ion's word, the reranker may prefer another pair for the first two residues.
    assert table["sequence"].iloc[0][2:] == Peptide.parse(expected).sequence[2:]


def test_without_reranking_the_graphs_order_is_kept():
    table = sequence_table(sequencer_of(ladder("SAMPLEDFTK"), rerank=False), 10)
    assert table["peptide"][0] == "SAMPLEDFTK"
    assert table["path_rank"].tolist() == table["rank"].tolist()


def test_a_silent_site_becomes_a_mass_gap():
    sequencer = sequencer_of(ladder("SAMPLEYFTK", silent=[6]))
    assert sequence_table(sequencer, 1)["partial"].item() == "SAMPLX[+292.1059]FTK"
    partial = sequence_table(sequencer, 5, partial=True)
    assert partial.loc[0, ["peptide", "sequence"]].tolist() == ["SAMPLX[+292.1059]FTK", "SAMPLXFTK"]
    assert partial["peptide"].nunique() == 5


def test_spectra_that_cannot_be_sequenced_are_passed_over():
    good = ladder("SAMPLEDFTK")
    odd = [spectra_of([[]], [500]), *(replace(good, precursor_mz=np.array([mz])) for mz in (20.0, 1e6))]
    spectra = replace(Spectra.concatenate([*odd, good]), scan=np.arange(4))
    assert sequence_table(sequencer_of(spectra), 1)["scan"].tolist() == [3]
    assert sequence_table(sequencer_of(odd[0]), 1).empty


@pytest.mark.parametrize(("instrument", "least"), [("orbitrap", 0.6), ("ion-trap", 0.3)])
def test_the_default_models_sequence_unseen_simulated_spectra(instrument, least):
    simulation = clean_simulation(instrument)
    truth = simulation.truth.frame.query("charge == 2 and sequence.str.len() <= 12")[:25]
    peptides = Peptides.parse(list(truth["peptide"]), spectrum_rows(truth, simulation.spectra), np.full(len(truth), 2))
    outcomes = sequencing_outcomes(Sequencer(simulation.spectra, DenovoSettings(paths=100)), peptides)
    assert (outcomes["rank"] <= 10).mean() >= least
