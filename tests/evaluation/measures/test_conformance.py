import numpy as np
import pandas as pd
import pytest
from pyteomics import mass
from scipy.stats import binom

from psmbench.chemistry.enzymes import ENZYMES
from psmbench.evaluation.agreement import bootstrap_test, conformance_of_subsets
from psmbench.evaluation.measures.conformance import (
    conformance_by,
    conformance_scores,
    conformance_trends,
    conforming_range,
    slice_peptides,
)
from psmbench.evaluation.outcome import protein_kda
from psmbench.tables.design import Design, RunDesign
from psmbench.tables.proteome import Proteome
from tests.helpers.competitions import letters

DESIGN = Design({"a": RunDesign(slice_kda=(25, 37)), "b": RunDesign(slice_kda=(50, 75))}, abundances={"light": 1e4})
KDA = {"light": 22.6, "heavy": 60.0, "between": 40.8}


def test_the_papers_range_and_score():
    assert conforming_range((25, 37), 0.1) == pytest.approx((22.5, 40.7))
    peptides = pd.DataFrame({"conforms": [True] * 3781 + [False] * 699, "is_decoy": False})
    assert round(conformance_scores(peptides)["conformance"], 1) == 84.4


@pytest.mark.parametrize(
    ("column", "values", "conforming", "others", "scores", "p"),
    [
        (
            "log_abundance",
            [np.nan, 3, 4, 5, 6],
            [669, 171, 668, 1467, 1093],
            [115, 117, 228, 258, 166],
            [85.3, 59.4, 74.6, 85.0, 86.8],
            6.17e-36,
        ),
        (
            "distance",
            [1, 3, 5, 7, 8],
            [724, 1291, 938, 597, 561],
            [420, 241, 135, 66, 43],
            [63.3, 84.3, 87.4, 90.0, 92.9],
            7.23e-80,
        ),
    ],
)
def test_the_papers_table_3(column, values, conforming, others, scores, p):
    targets = pd.DataFrame(
        {
            column: np.repeat(values * 2, conforming + others),
            "conforms": np.repeat([True, False], [sum(conforming), sum(others)]),
        }
    )
    table = conformance_by(targets, column)
    assert table["conformance"].round(1).tolist() == scores
    assert table["p"].iloc[0] == pytest.approx(p, rel=0.005, abs=0)


def test_protein_masses_are_average_masses():
    sequence = "MKWVTFISLLLLFSSAYSRGVFRRDTHKSEIAHRFKDLGE"
    found = protein_kda(Proteome(("p",), (sequence,)))["p"]
    assert found == pytest.approx(mass.calculate_mass(sequence, average=True) / 1000, rel=1e-4)


def test_the_filters_apply_in_the_papers_order():
    rows = [("a", sequence, "light", 100 + place) for place, sequence in enumerate(letters(range(60)))]
    rows += [
        ("a", rows[0][1], "light", 90),  # counted once in a run
        ("b", rows[0][1], "light", 90),  # and again in another, where it does not conform
        ("a", "GGGGR", "between", 90),
        ("a", "AAKPAR", "heavy;light", 90),  # no single parent
        ("b", "DDDDK", "decoy_heavy", 80),
        ("not a slice", "EEEEK", "light", 90),
        # With these among the decoys, nothing would pass at 5%.
        *(("a", f"AAK{sequence}", "decoy_light", 200) for sequence in ("AR", "CR", "DR", "ER")),
        *(("a", sequence, "decoy_light", place) for place, sequence in enumerate(letters(range(100, 120)))),
        ("a", "FFFFK", "light", -1),
    ]
    psms = pd.DataFrame(rows, columns=["run", "sequence", "proteins", "score"])
    psms["is_decoy"] = psms["proteins"].str.startswith("decoy_")
    found = slice_peptides(psms, DESIGN, KDA, ENZYMES["trypsin"], q=0.04)
    assert conformance_scores(found) == {
        "slice_peptides": 62,
        "conforming_peptides": 60,
        "conformance": pytest.approx(100 * 60 / 62),
        "decoy_conformance": 100,
    }
    assert set(found["log_abundance"].dropna()) == {4} and found["distance"].min() == 0
    assert slice_peptides(psms.iloc[:3], DESIGN, KDA, ENZYMES["trypsin"]).empty


def test_distance_counts_tenfold_steps_of_the_decoys_tail():
    decoys = -np.log10(np.random.default_rng(0).random(20_000))  # scores that are -log10 p
    psms = pd.DataFrame({"score": [*decoys, *np.linspace(3, 9, 1000)], "is_decoy": np.arange(21_000) < 20_000})
    psms = psms.assign(run="a", sequence=letters(range(21_000)), proteins="light")
    found = slice_peptides(psms, DESIGN, KDA, ENZYMES["trypsin"])
    threshold = np.sort(decoys)[-49]
    assert found["distance"].max() == pytest.approx(9 - threshold, rel=0.06)


def test_the_bootstrap_agrees_with_the_binomial_distribution():
    found = bootstrap_test(np.arange(200) < 160, np.arange(4000) < 3380)
    assert found["p"] == pytest.approx(binom.cdf(160, 200, 0.845), abs=0.01)
    assert [found["low"], found["high"]] == pytest.approx(binom.ppf([0.01, 0.99], 200, 0.845) / 2, abs=0.6)


def test_unions_and_intersections():
    searches = {
        ("x", "0", "b/y"): "ABC",
        ("x", "0", "a/b/y"): "ABZ",
        ("p", "0", "b/y"): "ABY",
        ("p", "1", "b/y"): "AD",
    }
    found = pd.DataFrame(
        [(*search, sequence) for search, sequences in searches.items() for sequence in sequences],
        columns=["scorer", "parameters", "screen", "sequence"],
    ).assign(run="a", log_abundance=np.nan, distance=2.0, conforms=lambda rows: rows["sequence"] < "X")
    table = conformance_of_subsets(found).set_index(["within", "subset"])
    assert table["peptides"].to_dict() == {
        ("p, b/y", "1 of 2"): 3, ("p, b/y", "2 of 2"): 1, ("p, b/y", "union"): 4,
        ("x", "b/y only"): 1, ("x", "a/b/y only"): 1, ("x", "both"): 2, ("x", "union"): 4,
        ("x and p", "x only"): 2, ("x and p", "p only"): 2, ("x and p", "both"): 2, ("x and p", "union"): 6,
    }  # fmt: skip
    assert table["conformance"]["x"].tolist() == [100, 0, 100, 75]
    trends = conformance_trends(found)
    assert trends[["scorer", "by", "bin", "conformance"]].to_numpy().tolist() == [
        ["x", "distance", "1 to 3", 75],
        ["p", "distance", "1 to 3", 75],
    ]
