import numpy as np
import pandas as pd

from psmbench.evaluation.measures.protein_lists import (
    confirmed_proteins,
    gold_standard,
    one_hit_proteins,
    protein_overlap,
)
from psmbench.tables.design import Design, ProteinSet


def test_the_gold_standard_is_the_abundant_proteins_or_else_the_present_ones():
    present = ProteinSet(frozenset("ab"))
    assert gold_standard(Design(present=present, abundances={"a": 1, "b": 2, "c": 9})).accessions == {"c"}
    assert gold_standard(Design(present=present)) == present
    assert not gold_standard(Design())


def test_confirmed_groups_are_counted_down_the_targets():
    proteins = pd.DataFrame({"proteins": ["x;gold", "decoy_x", "x"] * 20, "is_decoy": [False, True, False] * 20})
    found = confirmed_proteins(proteins, ProteinSet(frozenset({"gold"}))).set_index("rank")["confirmed"]
    assert (found[20], found[40], found.index.max()) == (10, 20, 40)


def test_one_hit_proteins():
    proteins = pd.DataFrame(
        [
            (1, 100, 0.0, False),
            (1, 200, 0.01, False),
            (3, 500, 0.0, False),
            (2, 700, 0.0, False),
            (1, 9, 0.0, True),
            (1, 9, 0.5, False),
        ],
        columns=["n_peptides", "length", "q_value", "is_decoy"],
    )
    assert one_hit_proteins(proteins, 0.01) == {
        "one_hit_proteins": 2,
        "one_hit_percent": 50,
        "one_hit_length": 150,
        "multi_hit_length": 600,
    }


def test_groups_overlap_through_any_member():
    columns = ["proteins", "q_value", "is_gold"]
    first = pd.DataFrame([("a;b", 0.0, True), ("c", 0.0, True), ("d", 0.0, False)], columns=columns)
    second = pd.DataFrame([("b", 0.0, True), ("e", 0.0, False), ("c;f", 0.04, True)], columns=columns)
    assert protein_overlap(first, second, np.array([0.01, 0.05])).to_dict("list") == {
        "q": [0.01, 0.05],
        "both": [1, 2],
        "first_only": [2, 1],
        "first_only_gold": [1, 0],
        "second_only": [1, 1],
        "second_only_gold": [0, 0],
    }
