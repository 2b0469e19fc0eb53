"""Whatever format, decoy tag, spectrum ids and rounding an experiment comes in, it has the same winners and counts."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyteomics import mztab

from psmbench import accepted, read_psms, rescore_psms
from psmbench.chemistry.proforma import Peptide
from psmbench.formats.psms.reading import _READERS
from psmbench.proteins.inference import as_ranked
from psmbench.rankers.best_feature import BestFeature, XCorrAlone
from psmbench.rankers.core.rescoring import rescore_table
from tests.helpers.one_experiment import FORMATS, IDS, TAGS, Style, count_at, experiment, winners_of, write_experiment

STYLES = st.builds(Style, st.sampled_from(list(TAGS)), st.sampled_from(list(IDS)), st.sampled_from([2, 3, 4, 6]))


def check_winners(paths, psms):
    table = read_psms(paths)
    ranker = XCorrAlone() if "xcorr" in table.features() else BestFeature()
    found = (as_ranked(table) if table.is_ranked else rescore_table(table, ranker)).psms
    expected = winners_of(psms)
    for column in ("run", "sequence", "charge", "is_decoy"):
        assert found[column].tolist() == expected[column].tolist()
    assert np.allclose([Peptide.parse(text).mass for text in found["peptide"]], expected["calc"], rtol=0, atol=0.001)
    assert [len(accepted(found, fdr)) for fdr in (0.05, 0.2)] == [count_at(psms, fdr) for fdr in (0.05, 0.2)]
    assert count_at(psms, 0.05) > 30
    assert not [note for note in table.notes if "weigh" in note or "per scan" in note]


@pytest.mark.parametrize("kind", FORMATS)
@settings(max_examples=3, phases=[Phase.generate])  # shrinking an experiment takes minutes
@given(seed=st.integers(0, 10**6), style=STYLES)
def test_every_format_gives_the_same_winners(tmp_path_factory, kind, seed, style):
    psms = experiment(seed)
    check_winners(write_experiment(psms, kind, style, tmp_path_factory.mktemp("experiment")), psms)


@pytest.mark.parametrize("style", [*(Style(tag=tag) for tag in TAGS), *(Style(ids=ids) for ids in IDS)], ids=str)
def test_every_tag_and_id_gives_the_same_winners(tmp_path, style):
    psms = experiment(1)
    check_winners(write_experiment(psms, "pepXML", style, tmp_path), psms)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["PIN with text in ScanNr", "mzIdentML", "mzTab", "idXML", "Sage"])
def test_every_id_in_the_other_formats_that_hold_ids(tmp_path, kind):
    for seed, ids in enumerate(IDS):
        psms, style = experiment(seed), Style(list(TAGS)[seed % len(TAGS)], ids, 2 + seed % 4)
        check_winners(write_experiment(psms, kind, style, tmp_path), psms)


def test_no_format_is_left_out():
    assert {kind.removesuffix(" XML") for kind in _READERS} <= {kind.split()[0] for kind in FORMATS}


def test_the_mztab_of_a_rescoring_holds_its_results(tmp_path):
    psms = experiment(2)
    ranked = rescore_psms(write_experiment(psms, "mzIdentML", Style(ids="Waters"), tmp_path), tmp_path, method="xcorr")
    check_winners([tmp_path / "psms.mzTab"], psms)
    with (tmp_path / "psms.mzTab").open() as handle:
        theirs = mztab.MzTab(handle).spectrum_match_table
    assert theirs["sequence"].tolist() == ranked.psms["sequence"].tolist()
    assert np.allclose(theirs["search_engine_score[2]"], ranked.psms["q_value"])
    assert theirs["modifications"].notna().tolist() == (winners_of(psms)["oxidised"] > 0).tolist()
    assert theirs["spectra_ref"].iloc[0].partition(":")[2] == IDS["Waters"](winners_of(psms)["scan"].iloc[0])

    rescore_psms(tmp_path / "a.mzid", tmp_path, method="xcorr", mztab=False)
    assert not (tmp_path / "psms.mzTab").exists()
