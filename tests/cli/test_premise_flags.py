import json
from pathlib import Path

import pandas as pd
import pytest

from psmbench import rescore_psms
from psmbench.support.errors import Unavailable
from tests.helpers.psm_tables import pin_rows, save_pin


def test_a_waiver_marks_the_count_and_all_that_follows_from_it(psmbench):
    save_pin(pin_rows().query("Label == 1 or ScanNr % 4 == 0"), "a.pin")
    status, printed = psmbench("rescore a.pin --method xcorr -o ranked")
    assert (status, printed.count("\n"), Path("ranked").exists()) == (2, 1, False)

    status, printed = psmbench("rescore a.pin --method xcorr -o ranked --waive balance")
    assert (status, printed.count("peptides (waived: balance)")) == (0, 2)
    status, printed = psmbench("infer ranked -o inferred")
    assert (status, printed.count("groups (waived: balance)")) == (0, 2)
    for record in ("ranked/rescore.json", "inferred/infer.json"):
        assert json.loads(Path(record).read_text())["waived"] == ["balance"]


def test_decoys_that_are_labelled_as_targets_are_refused_beside_a_sound_file(psmbench):
    save_pin(pin_rows(400), "a.pin")
    save_pin(pin_rows(400, seed=1).assign(Label=1).replace("^decoy_", "XXX_", regex=True), "b.pin")
    status, printed = psmbench("rescore a.pin b.pin -o ranked")
    assert status == 2
    assert "b.pin" in printed
    assert "'XXX_'" in printed


def test_a_tag_that_nothing_gives_away_can_be_stated(psmbench):
    rows = pin_rows(600).replace("^decoy_", "ZZ", regex=True)
    columns = {"ScanNr": "scan", "Peptide": "peptide", "Proteins": "proteins", "xcorr": "xcorr"}
    rows[list(columns)].rename(columns=columns).assign(sequence=rows["Peptide"]).to_parquet("a.parquet")
    status, printed = psmbench("rescore a.parquet --method xcorr -o ranked")
    assert (status, "--decoy-tag" in printed) == (2, True)
    assert psmbench("rescore a.parquet --method xcorr -o ranked --decoy-tag ZZ")[0] == 0
    assert pd.read_csv("ranked/psms.tsv", sep="\t")["is_decoy"].sum() == (rows["Label"] == -1).sum()


def test_a_blank_run_among_several_is_a_warning(psmbench):
    save_pin(pin_rows(200), "a.pin")
    save_pin(pin_rows(200)[:0], "blank.pin")
    Path("blank.mgf").touch()
    status, printed = psmbench("rescore a.pin blank.pin --method xcorr -o ranked")
    assert (status, "blank.pin holds no PSMs" in printed) == (0, True)
    assert len(pd.read_csv("ranked/psms.tsv", sep="\t")) == 200
    status, printed = psmbench("search run.mgf blank.mgf --fasta proteins.fasta -o a.tsv")
    assert (status, "blank.mgf is left out" in printed) == (0, True)
    assert psmbench("rescore blank.pin -o ranked")[0] == 2


@pytest.mark.parametrize("method", ["percolator", "adaptive"])
def test_peptides_that_are_only_names_are_rescored_and_give_no_label_away(psmbench, method):
    rows = pin_rows(1500)
    names = rows["Label"].map({1: "TARGET_", -1: "DECOY_"}) + rows["ScanNr"].astype(str)
    save_pin(rows.assign(Peptide=names), "a.pin")
    status, printed = psmbench(f"rescore a.pin --method {method} --spectra run.mgf -o ranked")
    assert (status, "psms.mzTab is not written" in printed) == (0, True)
    found = pd.read_csv("ranked/psms.tsv", sep="\t").query("q_value <= 0.01 and not is_decoy")
    is_right = rows["Peptide"].str.endswith("R").to_numpy()[found["scan"] - 1]
    assert len(found) > 450
    assert is_right.mean() > 0.97
    assert found["peptide"].str.startswith("TARGET_").all()
    with pytest.raises(Unavailable, match="sequences"):
        rescore_psms("a.pin", method="qranker-families", spectra="run.mgf")
