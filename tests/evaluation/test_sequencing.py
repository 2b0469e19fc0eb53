import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from psmbench.denovo.sequencer import Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.evaluation.sequencing import sequencing_outcomes
from psmbench.evaluation.top_k import percent_within, reranking_gain
from psmbench.harness.plugins.studies.six_frame import peptide_fates
from psmbench.spectrum_features.matches import Peptides
from tests.helpers.fragment_spectra import ladder


def outcome(spectra, truth):
    sequencer = Sequencer(spectra, DenovoSettings(fragment_tolerance="0.02Da", paths=50))
    return sequencing_outcomes(sequencer, Peptides.parse([truth], np.zeros(1, dtype=int), np.full(1, 2))).iloc[0]


def test_either_order_inside_a_gap_is_right_as_a_partial_sequence_but_only_one_is_first_when_complete():
    spectra = ladder("SAMPLEYFTK", silent=[6])
    outcomes = [outcome(spectra, truth) for truth in ("SAMPIEYFTK", "SAMPIYEFTK")]
    assert [(row["partial_rank"], row["partial_length"]) for row in outcomes] == [(1, 8), (1, 8)]
    assert sum(row["rank"] == 1 for row in outcomes) == 1


@pytest.mark.parametrize("truth", ["SAMPELYFTK", "SAMPLEYFTQ", "SAMPLEYFTKG"])
def test_a_wrong_site_or_residue_is_wrong_in_both_forms(truth):
    assert not (outcome(ladder("SAMPLEYFTK"), truth)[["rank", "partial_rank"]] == 1).any()


def test_a_spectrum_without_a_right_sequence_counts_against_the_share():
    assert percent_within(pd.Series([1, 5, 11, np.nan]), 10) == 50


def test_the_interval_of_a_gain_is_the_binomials_and_repeated_spectra_do_not_narrow_it():
    outcomes = pd.DataFrame({"sequence": np.arange(200), "graph_rank": 2, "rank": [1] * 40 + [2] * 160})
    assert reranking_gain(outcomes, 1) == pytest.approx([20, *binom.ppf([0.025, 0.975], 200, 0.2) / 2], abs=0.6)
    assert reranking_gain(pd.concat([outcomes] * 5, ignore_index=True), 1) == pytest.approx(reranking_gain(outcomes, 1))


def test_each_peptide_has_one_fate():
    fates = peptide_fates(
        set("abbcdef"), set("aghijklmno"), annotated=set("abcdefghij"), translated=set("adefghijklmno")
    )
    assert fates == {"kept": 1, "lost_spliced": 2, "lost_outscored": 3, "regained": 4, "new": 5}
