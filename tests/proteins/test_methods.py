import numpy as np
import pandas as pd
import pytest

from psmbench.proteins.base import ProteinMethod
from psmbench.proteins.idpicker import IdPicker
from psmbench.proteins.inference import infer_proteins
from psmbench.proteins.picked import PickedGroups
from psmbench.proteins.proteinprophet import ProteinProphet, adjust_for_siblings, sibling_ratios
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from tests.helpers.competitions import letters
from tests.helpers.protein_evidence import ranked, target_scores


def scores(method, *rows, **columns):
    return target_scores(infer_proteins(method, ranked=ranked(*rows, **columns)))


def probabilities(method, *rows):
    result = infer_proteins(method, ranked=ranked(*rows, probability=([row[2] for row in rows], 0.0))).proteins
    return dict(zip(result["proteins"], result["probability"], strict=True))


def test_picked_keeps_the_better_of_a_protein_and_its_decoy():
    rows = [("AK", "a", 5), ("CK", "decoy_a", 4), ("DK", "b", 2), ("EK", "decoy_b", 3)]
    proteins = infer_proteins(PickedGroups(), ranked=ranked(*rows)).proteins
    assert proteins["proteins"].tolist() == ["a", "decoy_b", "decoy_last"]
    assert proteins["is_decoy"].tolist() == [False, True, True]


def test_picked_ignores_peptides_shared_between_groups_but_not_within_one():
    rows = [("AK", "a;b", 9), ("CK", "a;sub", 5), ("DK", "b;twin", 1), ("AK", "twin", 0)]
    assert scores(PickedGroups(), *rows) == {"a": 5, "b;twin": 1}
    assert scores(PickedGroups(grouping="none"), *rows) == {}


def test_picked_rescues_isoforms_that_stray_matches_split():
    others = [(sequence, f"p{number}", 8) for number, sequence in enumerate(letters(range(120)))]
    rows = [*others, ("AK", "a;b", 9), ("CK", "a", -2), ("DK", "b", -3), ("EK", "decoy_x", 0), ("FK", "decoy_y", 0)]
    assert scores(PickedGroups(grouping="subset"), *rows)["a"] == -2
    assert scores(PickedGroups(), *rows)["a;b"] == 9


def test_idpicker_wants_two_peptides_and_one_that_nothing_else_explains():
    rows = [
        ("AK", "big;redundant", 9), ("CK", "big", 8), ("DK", "big;other", 7), ("MK", "big", 7),
        ("EK", "other;redundant", 4), ("FK", "other", 3), ("GK", "single", 9), ("GK", "single", 8), ("HK", "single", 1),
    ]  # fmt: skip
    q_value = ([0.01] * 8 + [0.2], 1.0)
    assert scores(IdPicker(), *rows, q_value=q_value) == {"big": 8, "other": 4}
    assert scores(IdPicker(min_additional_peptides=2), *rows, q_value=q_value) == {"big": 8, "other": 3}
    assert scores(IdPicker(min_peptides=1), *rows, q_value=q_value)["single"] == 9
    assert scores(IdPicker(psm_fdr=0.2), *rows, q_value=q_value)["single"] == 1


def test_proteinprophet_combines_each_peptides_best_probability():
    rows = [("AK", "a", 0.8), ("AK", "a", 0.7), ("CK", "a", 0.5), ("DK", "a", 0.09), ("EK", "b", 0.04)]
    assert probabilities(ProteinProphet(siblings=False), *rows) == pytest.approx({"a": 1 - 0.2 * 0.5})


SHARING = (("AK", "a;b", 0.9), ("CK", "a", 0.95), ("DK", "b", 0.2))


def test_in_the_end_only_a_peptide_that_is_mostly_its_own_and_likely_enough_counts_for_a_protein():
    assert probabilities(ProteinProphet(siblings=False), *SHARING)["b"] == pytest.approx(0.2)
    found = probabilities(ProteinProphet(siblings=False), ("AK", "a", 0.6), ("CK", "a", 0.19))
    assert found == pytest.approx({"a": 0.6})


def test_proteinprophet_apportions_a_shared_peptide_by_protein_probability():
    found = probabilities(ProteinProphet(siblings=False, min_final_weight=0), *SHARING)
    weight = found["a"] / (found["a"] + found["b"])
    assert found == pytest.approx(
        {"a": 1 - 0.05 * (1 - 0.9 * weight), "b": 1 - 0.8 * (1 - 0.9 * (1 - weight))}, abs=1e-3
    )


def test_proteinprophet_learns_that_lone_peptides_are_doubtful():
    sequences = iter(letters(range(400)))
    rows = [(next(sequences), f"many{number // 5}", 0.95) for number in range(200)]
    rows += [(next(sequences), f"lone{number}", 0.5) for number in range(200)]
    assert probabilities(ProteinProphet(siblings=False), *rows)["lone0"] == pytest.approx(0.5)
    assert probabilities(ProteinProphet(), *rows)["lone0"] < 0.2


def test_the_sibling_adjustment_follows_bayes_rule_within_its_guards():
    adjusted = adjust_for_siblings(np.array([0.8, 0.8, 0.4, 0.5]), np.array([2, 0.25, 100, 100]))
    assert adjusted == pytest.approx([1.6 / 1.8, 0.5, 0.4, 0.8])
    random = np.random.default_rng(0)
    assert (np.diff(sibling_ratios(random.integers(8, size=50), np.ones(50), random.random(50))) >= 0).all()


class BestPeptide(ProteinMethod):
    def score(self, evidence, seed):
        return evidence.links[~evidence.links["is_shared"]].groupby("protein")["score"].max()


def test_a_one_line_method_is_counted_and_described():
    rows = [("AK", "a", 5), ("AK", "a", 4), ("CK", "a;b", 9), ("DK", "b", 3), ("EK", "decoy_a", 2)]
    result = infer_proteins(
        BestPeptide(), ranked=ranked(*rows, q_value=([0, 0, 0.5, 0.5, 1], 1)), proteome=Proteome(("a",), ("AKCK",))
    ).proteins
    assert result["proteins"].tolist() == ["a", "b", "decoy_a", "decoy_last"]
    assert result["q_value"].tolist() == [0.5, 0.5, 1, 1]
    assert result.loc[0, ["n_peptides", "n_matched", "n_spectra", "length"]].tolist() == [1, 2, 3, 4]
    assert result["length"].isna().tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.ones(2), "must return a pandas Series"),
        (pd.Series([1.0, 2.0]), "indexed by accessions"),
        (pd.Series([1.0, 2.0], ["a", "a"]), "scored 'a' more than once"),
        (pd.Series([np.nan], ["a"]), "1 scores that are not finite"),
    ],
)
def test_a_bad_answer_is_named(answer, message):
    class Bad(ProteinMethod):
        def score(self, evidence, seed):
            return answer

    with pytest.raises(InputError, match=message):
        infer_proteins(Bad(), ranked=ranked(("AK", "a", 1)))
