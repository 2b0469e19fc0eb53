import csv
import io
import random
import re

import numpy as np
import pandas as pd
import pytest

from psmbench.chemistry.masses import PROTON
from psmbench.formats.psms import read_psms, require_decoys
from psmbench.support.errors import InputError
from psmbench.tables.psms import SPECTRUM_KEY
from tests.helpers.format_samples import PIN, tabs


@pytest.fixture
def read(tmp_path):
    def read_texts(*contents, names=("a.pin", "b.pin", "c.pin", "d.pin")):
        paths = [tmp_path / name for name in names[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode())
        return read_psms(paths)

    return read_texts


def pin(*rows, header="SpecId Label ScanNr Xcorr Peptide Proteins"):
    return tabs("\n".join([header, *rows]))


def spectra(table):
    return len(table.frame.drop_duplicates(list(SPECTRUM_KEY)))


def test_a_pin_becomes_a_table(read):
    table = read(PIN)
    assert table.features() == ["xcorr", "delta_cn", "charge_2", "charge_3", "own"]
    assert table.frame.drop(columns=[*table.features(), "exp_mass", "calc_mass", "spec_id"]).to_dict("list") == {
        "run": ["a"] * 4,
        "scan": [11, 11, 12, 13],
        "precursor": [0] * 4,
        "charge": [2, 2, 3, 2],
        "rank": [1, 2, 1, 1],
        "peptide": ["PEPTIDEK", "EDITPEPK", "SAM[+15.99]PLER", "LLSSGK"],
        "sequence": ["PEPTIDEK", "EDITPEPK", "SAMPLER", "LLSSGK"],
        "proteins": ["P1;Pé2", "decoy_P1", "NA", "decoy_P3"],
        "is_decoy": [False, True, False, True],
        "n_flank": ["K", "R", "-", "K"],
        "c_flank": ["A", "-", "G", "R"],
    }
    assert table.frame["exp_mass"][0] == pytest.approx(928.4625 - PROTON)
    assert len(table.notes) == 1
    assert "does not weigh the stated mass" in table.notes[0]


def through_spreadsheet(content, delimiter, *, comma=False, quoting=csv.QUOTE_MINIMAL):
    rows = [["My search"], [], *(line.split("\t") for line in content.splitlines())]
    saved = io.StringIO()
    for row in rows:
        cells = [cell.replace(".", ",") if comma and re.fullmatch(r"-?\d+\.\d+", cell) else cell for cell in row]
        csv.writer(saved, delimiter=delimiter, quoting=quoting).writerow(cells + [""] * (14 - len(cells)))
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PIN.replace("SpecId\tLabel\tScanNr\tExpMass", "specid\tLABEL\tscannr\tEXPMASS").replace("Xcorr", "XCORR"),
        PIN.replace("Proteins", "Protein"),
        PIN.replace("Proteins", "proteinId1"),
        PIN.replace("\t-1\t", "\t0\t"),
        PIN.replace("\n", "\t\n"),
        PIN + PIN.splitlines()[0],
        through_spreadsheet(PIN, ","),
        through_spreadsheet(PIN, ";", comma=True),
        through_spreadsheet(PIN, "\t", comma=True, quoting=csv.QUOTE_ALL),
    ],
)
def test_other_forms_give_the_same_table(read, content):
    pd.testing.assert_frame_equal(read(content).frame, read(PIN).frame)


def test_columns_after_the_proteins(read):
    table = read(pin("a 1 1 2 AAK P1 good P2 P3", header="SpecId Label ScanNr Xcorr Peptide Proteins Remarks"))
    assert (table.features(), table.frame["proteins"][0]) == (["xcorr"], "P1;P2;P3")
    assert "Remarks is left out" in table.notes[0]


def test_default_direction_is_weights(read):
    header, rest = PIN.split("\n", 1)
    table = read(f"{header}\nDefaultDirection\t-\t-\t-\t-\t1.5\t0\t0\t0\t-2\n{rest}")
    assert table.direction == {"xcorr": 1.5, "delta_cn": 0, "charge_2": 0, "charge_3": 0, "own": -2}
    assert len(table) == 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pin("a 1 1 2 AAK P", "a -1 2 2 CCK D", "a 0 3 2 DDK D", "a -1 4 2 EEK D"), "line 4: .*two kinds of label"),
        (pin("a 2 1 2 AAK P"), "line 2: .*no label"),
        (pin("a 1 1 2 AAK P", "a 1 2 x AAK P"), "line 3: 'x' in the column Xcorr is not a number"),
        (pin("a 1 1.5 2 AAK P"), "line 2: .*whole number"),
        (pin("a 1 1 2 AK P", "b 1 2 2 0.5 P", "c 1 3 2 CK P"), "line 3: .*not a peptide"),
        (pin("a 1 1 2 AAK ''"), "line 2: .*no protein"),
        (pin("a 1 1 2 P", header="SpecId Label ScanNr Xcorr Proteins"), "no Peptide column"),
        (pin(), "no PSMs"),
        (pin("a 1 1 2 AAK P", "a 1 2 2 CCK XXX_P"), "prefix 'XXX_'"),
    ],
)
def test_faults_are_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_table_without_decoys_is_read_but_cannot_be_rescored(read):
    require_decoys(read(PIN))
    with pytest.raises(InputError, match=r"no decoys.*'fake_'"):
        require_decoys(read(pin("a 1 1 2 AAK sp|P", "a 1 2 2 CCK fake_P")))
    with pytest.raises(InputError, match="every PSM is a decoy"):
        require_decoys(read(pin("a -1 1 2 AAK rev_P")))


def test_missing_features_are_kept_and_counted(read):
    table = read(pin(*(f"a 1 {scan} {cell} AAK P" for scan, cell in enumerate(["1", "NaN", "-inf", "''", "#N/A"]))))
    np.testing.assert_array_equal(table.frame["xcorr"], [1, np.nan, -np.inf, np.nan, np.nan])
    assert table.notes == ("the feature xcorr is missing or infinite in 4 of 5 PSMs",)


@pytest.mark.parametrize(
    ("stated", "peptide"),
    [
        ("PEPM[15.99]K", "PEPM[+15.99]K"),
        ("K.M[15.99].A", "M[+15.99]"),
        ("K.n[42]PEPK.-", "[+42]-PEPK"),
        ("_.PEPC[UNIMOD:4]K._", "PEPC[UNIMOD:4]K"),
        ("[+42.01]-PEPK-[-0.98]", "[+42.01]-PEPK-[-0.98]"),
        ("K.PEPKc[-0.98].A", "PEPK-[-0.98]"),
        ("+42.011PEPM+15.995", "[+42.011]-PEPM[+15.995]"),
        ("_(ac)PEPM(Oxidation~(M))K_", "[Acetyl]-PEPM[Oxidation]K"),
        ("K.PEPS*K.A", "PEPS[INFO:*]K"),
        ("K.PEPK2.", "PEPK"),
        ("nvpk", "NVPK"),
    ],
)
def test_peptide_notations(read, stated, peptide):
    row = read(pin(f"a 1 1 2 {stated} P")).frame.iloc[0]
    assert (row["peptide"], row["sequence"]) == (peptide, re.sub(r"\[.*?\]|-", "", peptide))


def test_a_peptide_of_a_target_and_a_decoy_protein_is_a_target(read):
    table = read(pin("a -1 1 2 AAK rev_P Q", "a 1 2 2 CCK P", "a -1 3 2 CCK rev_R", "a -1 4 2 DDK rev_P"))
    assert list(table.frame["is_decoy"]) == [False, False, False, True]
    assert list(table.frame["proteins"]) == ["rev_P;Q", "P", "P", "rev_P"]


def test_stated_labels_win_over_prefixes(read):
    table = read(pin("a 1 1 2 AAK rev_P", "a -1 2 2 AAK rev_P", "a -1 3 2 CCK P"))
    assert list(table.frame["is_decoy"]) == [False, True, True]


def test_files_that_share_scans_are_different_runs(read):
    table = read(PIN, PIN.replace("Charge3", "Charge4").replace("_3_", "_4_"))
    assert spectra(table) == 6
    assert list(table.frame["charge_4"]) == [0, 0, 0, 0, 0, 0, 1, 0]


def test_a_filename_column_gives_the_run(read):
    header = "SpecId Label ScanNr FileName Xcorr Peptide Proteins"
    table = read(pin("a 1 1 C:\\x.raw 2 AAK P", "a -1 1 /d/y.1.mzML 2 CCK D", header=header))
    assert (list(table.frame["run"]), table.features()) == (["x", "y.1"], ["xcorr"])


def test_separate_searches_pair_up(read):
    target, decoy = pin("a 1 1 2 AAK P", "a 1 2 2 CCK P"), pin("a -1 1 2 DDK D", "a -1 2 2 EEK D")
    assert spectra(read(decoy, target)) == 2
    table = read(target, target, decoy, decoy, names=["1.target.pin", "2.target.pin", "2.decoy.pin", "1.decoy.pin"])
    assert list(table.frame["run"][::2]) == ["1.target", "2.target", "2.target", "1.target"]


def test_precursors_of_a_scan_whatever_the_row_order(read):
    header = "SpecId Label ScanNr ExpMass Charge Xcorr Peptide Proteins"
    readings = [(1200.5, 2), (1000 + PROTON, 2), (1500 + PROTON, 3), (1000.01 + PROTON, 2), (1200.5, 2), (900, 1)]
    expected = [3, 1, 1, 2, 3, 0]
    rows = [f"a 1 7 {mass:.6f} {charge} {place} AAK P" for place, (mass, charge) in enumerate(readings)]
    for seed in range(4):
        random.Random(seed).shuffle(rows)
        assert list(read(pin(*rows, header=header)).frame.sort_values("xcorr")["precursor"]) == expected


@pytest.mark.parametrize("calculated", [True, False])
def test_expmass_that_holds_the_peptide_mass(read, calculated):
    header = f"SpecId Label ScanNr ExpMass {'CalcMass' * calculated} Xcorr Peptide Proteins"
    peptides = {"PEPTIDEK": "928.46221 ", "PEPTLDQK": "927.47820 "}
    rows = [f"a 1 7 {mass * (1 + calculated)} 2 {peptide} P" for peptide, mass in peptides.items()]
    table = read(pin(*rows, header=header))
    assert spectra(table) == 1
    assert "compete per scan" in table.notes[0]


def test_neutral_masses_and_reserved_names(read):
    header = "SpecId Label ScanNr ExpMass retentiontime rank charge Peptide Proteins"
    table = read(pin("a 1 7 927.4551 1.5 1 2 PEPTIDEK P", header=header))
    assert list(table.frame.loc[0, ["exp_mass", "retention_time", "charge"]]) == [927.4551, 90, 2]
    assert table.features() == ["rank_feature", "charge_feature"]


def test_a_real_pin_agrees_with_a_plain_reading(data):
    path = data / "yeast-pin/percolatorTab"
    _, _, *rows = (line.split("\t") for line in path.read_text().splitlines())
    table = read_psms(path)
    np.testing.assert_array_equal(table.frame[table.features()], [list(map(float, row[5:24])) for row in rows])
    assert list(table.frame["proteins"]) == [";".join(row[25:]) for row in rows]
    assert list(table.frame["is_decoy"]) == [row[1] == "-1" for row in rows]
    assert 0.99 < spectra(table) / len({(row[2], row[3]) for row in rows}) <= 1
