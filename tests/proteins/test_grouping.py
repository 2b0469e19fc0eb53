import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from psmbench.proteins.folds import split_graph
from psmbench.proteins.graph import ProteinGraph
from psmbench.proteins.grouping import absorb_subsets, greedy_cover, merge_identical
from tests.helpers.protein_evidence import psm_table

peptide_sets = st.lists(st.frozensets(st.integers(0, 8), min_size=1, max_size=5), min_size=1, max_size=12).map(
    lambda sets: {f"p{number}": peptides for number, peptides in enumerate(sets)}
)


def graph_of(**columns):
    return ProteinGraph.of(psm_table(**columns).frame)


def test_isoleucine_and_leucine_make_one_peptide_with_the_proteins_of_both():
    graph = graph_of(sequence=["ALK", "AIK", "CCK"], proteins=["a", "b", "b;c"])
    assert graph.peptides_of == {"a": {0}, "b": {0, 1}, "c": {1}}


def test_a_peptide_links_only_to_proteins_of_its_own_side():
    graph = graph_of(sequence=["AK", "CK", "DK"], proteins=["a;decoy_b", "a", "REV_c"], is_decoy=[False, True, True])
    assert graph.peptides_of == {"a": {0}, "decoy_a": {1}, "REV_c": {2}}


@given(peptide_sets)
def test_groups_are_the_maximal_sets_and_hold_every_protein_once(peptides_of):
    groups = absorb_subsets(merge_identical(peptides_of, 0))
    sets = set(peptides_of.values())
    assert {group.peptides for group in groups} == {one for one in sets if not any(one < other for other in sets)}
    assert sorted(name for group in groups for name in group.leaders + group.subsets) == sorted(peptides_of)
    for group in groups:
        assert all(peptides_of[name] == group.peptides for name in group.leaders)
        assert all(peptides_of[name] < group.peptides for name in group.subsets)
    assert groups == absorb_subsets(merge_identical(dict(reversed(peptides_of.items())), 0))


@given(peptide_sets)
def test_the_greedy_cover_matches_a_naive_one(peptides_of):
    groups = merge_identical(peptides_of, 0)
    left, expected = frozenset().union(*peptides_of.values()), []
    while left:
        best = max(groups, key=lambda group, left=left: len(group.peptides & left))
        expected.append((best, best.peptides & left))
        left -= best.peptides
    assert greedy_cover(groups) == expected


def chain(count, *, shared):
    """Proteins with two peptides each; if `shared`, the second is also the next protein's."""
    own = [f"p{number}" for number in range(count)]
    second = [f"p{number};p{(number + 1) % count}" for number in range(count)] if shared else own
    return graph_of(sequence=["A" * length for length in range(1, 2 * count + 1)], proteins=own + second)


def test_whole_components_go_to_one_fold():
    spectra = np.concatenate([np.arange(40) // 2, 100 + np.arange(40)])  # proteins are joined in twos
    split = split_graph(chain(40, shared=False), spectra, 4, 0)
    assert split.cut == "nothing"
    assert (split.of_peptide[:40:2] == split.of_peptide[1:40:2]).all()
    assert (split.of_peptide[:40] == split.of_peptide[40:]).all()
    assert np.bincount(split.of_peptide).tolist() == [20] * 4


def test_a_giant_component_is_cut_at_its_spectra_first():
    split = split_graph(chain(40, shared=False), np.zeros(80, dtype=int), 4, 0)
    assert split.cut == "spectra"
    assert np.bincount(split.of_peptide).tolist() == [20] * 4
    assert (split.hidden.sum(axis=0) == 1).all()


def test_a_peptide_shared_across_folds_is_hidden_from_both():
    split = split_graph(chain(40, shared=True), np.arange(80), 4, 0)
    assert split.cut == "shared peptides"
    fold_of_protein, shared = split.of_peptide[:40], np.arange(40, 80)
    assert np.bincount(fold_of_protein).tolist() == [10] * 4
    assert split.hidden[fold_of_protein, shared].all() and split.hidden[np.roll(fold_of_protein, -1), shared].all()
    assert split.hidden[split.of_peptide, np.arange(80)].all()
