import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from psmbench.chemistry.masses import PROTON
from psmbench.chemistry.proforma import Peptide
from psmbench.formats.psms import read_psms
from psmbench.tables.psms import SPECTRUM_KEY
from tests.helpers.format_samples import COMET, MZIDENTML, PEPXML, PERCOLATOR, SQT, TIDE, TSV

EXPECTED = {
    SQT: {
        "scan": [11, 11, 11],
        "precursor": [0, 0, 0],
        "charge": [2, 2, 3],
        "rank": [1, 2, 1],
        "peptide": ["PEPTIDEK", "S[+79.9663]KC[+57.02147]PR", "SAMPLERPEK"],
        "proteins": ["P1;P2", "rev_P1", "P3"],
        "is_decoy": [False, True, False],
        "exp_mass": [928.46 - PROTON, 928.46 - PROTON, 1392.19 - PROTON],
        "delta_cn": [0.25, 0, 0],
        "ln_sp_rank": np.log([1, 10, 2]),
        "ion_fraction": [0.5, 0.25, 0.25],
        "enz_n": [0, 0, 1],
        "enz_c": [1, 1, 1],
        "missed_cleavages": [0, 1, 0],
        "charge_3": [0, 0, 1],
    },
    PEPXML: {
        "run": ["a", "a"],
        "peptide": ["[+42.0106]-AM[+15.9949]C[+57.0215]RKEK", "LLSSGK"],
        "proteins": ["P1;rev_P2", "rev_P3"],
        "is_decoy": [False, True],
        "retention_time": [61.5, 61.5],
        "hyperscore": [21.5, 9.5],
        "neg_log10_expect": [4, -1],
        "isotope_error": [1, 0],
        "ppm_error": [1, 4.35],
        "enz_n": [0, 1],
        "enz_c": [1, 0],
        "missed_cleavages": [1, 0],
    },
    MZIDENTML: {
        "run": ["a", "a"],
        "scan": [5, 12],
        "peptide": ["[+42.010565]-AC[+57.021464]DK", "LLSSGK"],
        "proteins": ["P1", "decoy_shuffled2"],
        "is_decoy": [False, True],
        "exp_mass": [2 * (268.11 - PROTON), 3 * (202.13 - PROTON)],
        "retention_time": [90, np.nan],
        "neg_log10_MS-GF:SpecEValue": [12, 3],
        "enz_n": [1, 0],
    },
    TIDE: {
        "run": ["a", "a"],
        "rank": [1, 2],
        "peptide": ["PEPTIDEK", "[+229.16]-AM[+15.99]KC[+57.02]R"],
        "proteins": ["P1;P2", "decoy_P1"],
        "partner": ["PEPTIDEK", "ACKMR"],
        "is_decoy": [False, True],
        "xcorr": [2.51, 1.25],
        "ln_candidates": np.log([120, 120]),
        "enz_n": [1, 0],
    },
    COMET: {
        "peptide": ["PEPTIDEK", "[+42.0106]-AC[+57.02]K"],
        "proteins": ["P1;P2", "DECOY_P1"],
        "is_decoy": [False, True],
        "neg_log10_e-value": [5, -1],
        "c_flank": ["A", "-"],
    },
    PERCOLATOR: {
        "scan": [11, 12],
        "charge": [2, 3],
        "proteins": ["P1;P2", "P3"],
        "score": [2.5, 0.25],
        "q_value": [0.001, 0.02],
        "pep": [1e-5, 0.15],
    },
    TSV: {
        "run": ["001"] * 3,
        "sequence": ["PEPTIDEK", "SAMPLER", "LLSSGK"],
        "proteins": ["P1;Pé2", "NA", "decoy_P3"],
        "is_decoy": [False, False, True],
        "pep": [0.001, 0.125, 0.9],
    },
}


def spectra(table):
    return len(table.frame.drop_duplicates(list(SPECTRUM_KEY)))


@pytest.mark.parametrize("content", EXPECTED, ids=["sqt", "pepxml", "mzid", "tide", "comet", "percolator", "psms.tsv"])
def test_each_engine_is_read(tmp_path, content):
    (tmp_path / "results").write_bytes(content.encode())
    table, expected = read_psms(tmp_path / "results"), pd.DataFrame(EXPECTED[content])
    pd.testing.assert_frame_equal(table.frame[list(expected)], expected, check_dtype=False, rtol=1e-3, atol=1e-9)
    if "score" not in expected and "pep" not in expected:
        assert not [name for name in table.features() if re.search("(?i)qvalue|pep|protein|probability", name)]


def test_a_decoy_file_without_prefixes_is_told_by_its_name(tmp_path):
    (tmp_path / "x.target.pout").write_text(PERCOLATOR)
    (tmp_path / "x.decoy.pout").write_text(PERCOLATOR.replace("PEPT", "TPEP").replace("SAM", "MAS"))
    table = read_psms(sorted(tmp_path.iterdir()))
    assert list(table.frame["proteins"]) == ["decoy_P1;decoy_P2", "decoy_P3", "P1;P2", "P3"]
    assert (table.frame["is_decoy"].sum(), spectra(table)) == (2, 2)


def test_winners_that_share_a_scan_stay_different_spectra(tmp_path):
    (tmp_path / "psms.tsv").write_bytes(TSV.replace("\t12\t", "\t11\t").encode())
    assert spectra(read_psms(tmp_path / "psms.tsv")) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "rows", "scans", "score"),
    [
        ("yeast-sqt/*.sqt", 41_199, 3557, "xcorr"),
        ("worm-mzid/*.gz", 12_050, 9926, "neg_log10_MS-GF:SpecEValue"),
        ("formats/example_psms_*.txt", 21_818, 10_909, "neg_log10_combined p-value"),
        ("formats/*.pepXML", 9475, 3389, "neg_log10_expect"),
    ],
)
def test_real_results_are_whole_and_no_feature_tells_the_label(data, pattern, rows, scans, score):
    table = read_psms(sorted(data.glob(pattern)))
    frame = table.frame
    assert (len(table), spectra(table)) == (rows, scans)
    best = frame.groupby(list(SPECTRUM_KEY))[score].transform("max")
    poor = frame[best < best.quantile(0.25)]  # nearly all wrong, target or not
    ranks = poor[table.features()].rank(pct=True).groupby(poor["is_decoy"]).mean()
    assert (ranks.loc[True] - ranks.loc[False]).abs().max() < 0.05
    if "sqt" not in pattern:  # whose masses are average ones
        sample = frame[::20]
        np.testing.assert_allclose(
            [Peptide.parse(text).mass for text in sample["peptide"]], sample["calc_mass"], atol=0.03
        )


def test_real_percolator_results(data):
    paths = sorted(data.glob("prest/*mixtureArep1*.tab"))
    table = read_psms(paths)
    decoys, targets = (len(path.read_text().splitlines()) - 1 for path in paths)
    assert (len(table), spectra(table), table.frame["run"].nunique()) == (decoys + targets, decoys + targets, 1)
    assert table.frame["is_decoy"].sum() == decoys


@pytest.mark.skipif(not shutil.which("comet-ms"), reason="needs Comet")
def test_comets_four_formats_agree(data, tmp_path):
    shutil.copy(data / "tide-demo/demo.ms2", tmp_path)
    shutil.copy(data / "tide-demo/small-yeast.fasta", tmp_path / "db.fasta")
    subprocess.run(["comet-ms", "-p"], cwd=tmp_path, capture_output=True, check=False)
    settings = (tmp_path / "comet.params.new").read_text()
    changes = {"database_name": "db.fasta", "decoy_search": 1, "num_threads": 1, "peptide_mass_units": 0}
    changes |= {f"output_{kind}file": 1 for kind in ("sqt", "txt", "pepxml", "percolator")}
    for name, value in changes.items():
        settings = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", settings)
    (tmp_path / "comet.params").write_text(settings)
    subprocess.run(["comet-ms", "demo.ms2"], cwd=tmp_path, capture_output=True, check=True)

    pin = read_psms(tmp_path / "demo.pin").frame
    shared = [*SPECTRUM_KEY, "charge", "sequence", "is_decoy", "n_flank", "exp_mass", "calc_mass", "xcorr", "length"]
    for name in ("demo.txt", "demo.sqt", "demo.pep.xml"):
        frame = read_psms(tmp_path / name).frame
        pd.testing.assert_frame_equal(frame[shared], pin[shared], rtol=0, atol=1e-3)
        np.testing.assert_allclose(frame["ion_fraction"], pin["ion_fraction"], atol=1e-3)
        np.testing.assert_allclose([Peptide.parse(text).mass for text in frame["peptide"]], pin["calc_mass"], atol=1e-3)
