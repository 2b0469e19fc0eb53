import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.chemistry.proforma import Peptide, residue_mass_matrix
from psmbench.denovo.filtering import CandidatesWithTags
from psmbench.denovo.results import tag_table
from psmbench.denovo.sequencer import Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.denovo.tags import PAPER_MIXTURE, TagFilter, Tags, parse_mixture
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from tests.helpers.fragment_spectra import clean_simulation, ladder

peptides = st.text("GAS", min_size=3, max_size=8)


def weight(residues):
    return sum(Peptide.parse(residues).residue_masses()) if residues else 0.0


@given(
    st.lists(st.tuples(st.integers(0, 1), peptides, st.integers(0, 5), st.integers(3, 6)), max_size=8),
    st.lists(peptides, min_size=1),
)
def test_the_filter_passes_what_a_comparison_of_strings_does(sources, others):
    cut = [(its, text[:start], text[start : start + size], text[start + size :]) for its, text, start, size in sources]
    cut = [parts for parts in cut if len(parts[2]) >= 3]
    tags = [
        Tags(
            its,
            2,
            np.ones((1, len(tag))),
            residue_mass_matrix([tag]),
            np.array([weight(before)]),
            np.array([weight(after)]),
            np.ones(1),
        )
        for its, before, tag, after in cut
    ]
    texts = [*others, *(text for _, text, _, _ in sources), *(text + "W" for _, text, _, _ in sources)]

    def holds(text, before, tag, after):
        places = [place for place in range(len(text)) if text.startswith(tag, place)]
        flanks = [pair for place in places for pair in ((text[:place], before), (text[place + len(tag) :], after))]
        return any(abs(weight(ours) - weight(theirs)) < 0.5 for ours, theirs in flanks)

    for spectrum in (0, 1):
        own = [parts[1:] for parts in cut if parts[0] == spectrum]
        expected = [not own or any(holds(text, *parts) for parts in own) for text in texts]
        assert TagFilter(tags, 2).passes(np.full(len(texts), spectrum), residue_mass_matrix(texts)).tolist() == expected


def test_the_papers_mixture_is_listed_with_right_tags_first_and_their_flanking_masses():
    sequence = "SAMPLEDFTYK"
    table = tag_table(Sequencer(ladder(sequence), DenovoSettings(fragment_tolerance="0.02Da")), parse_mixture("paper"))
    assert table["length"].value_counts().to_dict() == {4: 3, 5: 35, 6: 100}
    for _, tags in table.groupby("length"):
        assert tags["support"].is_monotonic_decreasing
        before, _, after = sequence.partition(tags["sequence"].iloc[0])
        assert tags[["prefix_mass", "suffix_mass"]].iloc[0].tolist() == pytest.approx(
            [weight(before), weight(after)], abs=1e-3
        )


@pytest.mark.parametrize("text", ["", "2:5", "7:5", "3:0", "3", "3:5,3:6", "Paper,"])
def test_an_unreadable_mixture_is_refused(text):
    with pytest.raises(InputError, match="4:3,5:35,6:100"):
        parse_mixture(text)


def test_a_search_with_tags_scores_few_candidates_and_keeps_its_right_matches():
    simulation = clean_simulation()
    short = simulation.truth.frame.query("charge == 2 and sequence.str.len() <= 12")["scan"][:20]
    spectra, settings = (
        simulation.spectra.take(np.flatnonzero(np.isin(simulation.spectra.scan, short))),
        SearchSettings(top=1),
    )
    keep = CandidatesWithTags(DenovoSettings(), PAPER_MIXTURE)
    right = [
        simulation.truth.is_correct(search(spectra, simulation.proteome, settings, keep=k).frame).sum()
        for k in (None, keep)
    ]
    assert right[1] >= 0.8 * right[0] > 0
    assert keep.kept < 0.1 * keep.seen
