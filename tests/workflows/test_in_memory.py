import json
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import psmbench
from psmbench.formats.psms import write_psms
from psmbench.testing.examples import searched_run
from tests.helpers.suites import write_pin_dataset


@pytest.fixture(scope="module")
def pin(tmp_path_factory):
    """Named as a table in memory is, since the name of a run goes into the hashes that make folds."""
    folder = write_pin_dataset(tmp_path_factory.mktemp("pin"), spectra=1500).parent
    return (folder / "toy.pin").rename(folder / "table.pin")


def test_a_table_gives_exactly_what_its_file_gives(pin, tmp_path):
    table, by_file = psmbench.read_psms(pin), psmbench.rescore_psms(pin)
    text = pd.read_csv(pin, sep="\t")
    listed = text.assign(Proteins=text["Proteins"].str.split(";")).set_index("SpecId")
    untouched = text.copy()
    for given in (table, table.frame, table.frame.set_axis(np.arange(len(table))[::-1]), text, listed):
        found = psmbench.rescore_psms(given, tmp_path)
        pd.testing.assert_frame_equal(found.psms, by_file.psms)
        np.testing.assert_array_equal(found.scores, by_file.scores)
    pd.testing.assert_frame_equal(text, untouched)
    assert [set(entry) for entry in json.loads((tmp_path / "rescore.json").read_text())["inputs"]] == [
        {"table", "sha256"}
    ]


def test_steps_chain_as_their_files_do(tmp_path):
    table = searched_run().table
    write_psms(table, tmp_path / "psms.parquet")
    psmbench.rescore_psms(tmp_path / "psms.parquet", tmp_path / "ranked")
    by_file, ranked = psmbench.infer_proteins(tmp_path / "ranked"), psmbench.rescore_psms(table)
    assert len(psmbench.accepted(by_file.proteins, 0.05)) > 20
    for given in (ranked, ranked.psms, table, psmbench.infer_proteins(ranked)):
        pd.testing.assert_frame_equal(psmbench.infer_proteins(given).proteins, by_file.proteins)
    assert psmbench.infer_proteins(ranked).protocol == "cross-fitted"
    with pytest.raises(psmbench.InputError, match="ranked already"):
        psmbench.rescore_psms(ranked)


def test_targets_and_decoys_may_come_apart(pin):
    targets = pd.read_csv(pin, sep="\t").query("Label == 1")
    wrong = np.random.default_rng(0).normal(size=(len(targets), 3))
    decoys = targets.assign(Label=-1, Proteins="decoy_P", Peptide=targets["Peptide"].str.replace("K.A", "R.A"))
    decoys[["xcorr", "other", "noise"]] = wrong
    found = psmbench.rescore_psms([targets, decoys], method="xcorr")
    assert len(found.psms) == len(targets) and found.psms["run"].nunique() == 1


def test_a_callable_is_a_method(pin):
    def blend(features, weight=0.0):
        return features["xcorr"] + weight * features["other"]

    frame = psmbench.read_psms(pin).frame
    for method in (partial(blend, weight=2.0), lambda df: df["xcorr"] + 2 * df["other"]):
        np.testing.assert_allclose(psmbench.rescore_psms(frame, method=method).scores, frame.eval("xcorr + 2 * other"))
    proteins = psmbench.infer_proteins(frame, method=lambda df: df.groupby("protein").size()).proteins
    assert (proteins["score"] == proteins["n_matched"]).all()


def test_the_premises_hold_for_tables_too_and_a_waiver_goes_with_the_result(pin):
    table = psmbench.read_psms(pin)
    frame = table.frame
    leaky = replace(
        table, frame=frame.assign(hint=frame["is_decoy"] + np.random.default_rng(0).normal(0, 0.3, len(frame)))
    )
    with pytest.raises(psmbench.InputError, match=r"^the table: decoys cannot stand for the targets"):
        psmbench.rescore_psms(frame[~frame["is_decoy"] | (frame["scan"] % 4 == 0)])
    with pytest.raises(psmbench.InputError, match=r"hint.*--waive features"):
        psmbench.rescore_psms(leaky)
    named = psmbench.rescore_psms(replace(table, frame=frame.assign(label=~frame["is_decoy"])))
    assert "label" not in named.details[0]["weights"] and any("may know the labels" in note for note in named.notes)

    waived = psmbench.rescore_psms(replace(leaky, waive=("features",)), method="xcorr")
    assert waived.waived == ()  # this method does not read the column
    waived = psmbench.rescore_psms(replace(leaky, waive=("features",)))
    assert waived.waived == ("features",) and "WAIVED: features" in repr(waived)
    for given in (waived, waived.psms):
        assert "features" in psmbench.infer_proteins(given, waive=["balance"]).waived


def test_bad_tables_are_named_without_a_scratch_path(pin):
    text, frame = pd.read_csv(pin, sep="\t"), psmbench.read_psms(pin).frame
    for given, message in [
        (text.assign(Label=text["Label"].mask(text.index == 7, 5)), "^the table, row 7: '5' in the column Label"),
        (text.drop(columns="Peptide"), "^the table: the header has no Peptide column"),
        (text[:0], "^the table holds no PSMs"),
        (pd.DataFrame({"a": [1], "b": [2]}), "^the table does not hold PSMs"),
        (frame.assign(scan=frame["scan"].mask(frame.index == 3)), "^the table: the column scan has empty cells"),
        (frame.assign(extra=[1, "a"] * (len(frame) // 2)), "mixed or unusable"),
        (pd.concat([frame, frame["xcorr"]], axis=1), "two columns named xcorr"),
        ({"scan": [1]}, "not dict"),
        (None, "not NoneType"),
    ]:
        with pytest.raises(psmbench.InputError, match=message):
            psmbench.rescore_psms(given)


def test_results_show_briefly_and_their_text_stays_text(pin):
    table = psmbench.read_psms(pin)
    frame = table.frame.assign(proteins=table.frame["proteins"] + "<script>", run="<img>")
    table = replace(table, frame=frame, notes=("<b onclick=x>",))
    ranked = psmbench.rescore_psms(table, method="xcorr")
    for shown in (table, ranked, psmbench.infer_proteins(ranked)):
        page = shown._repr_html_()
        assert (
            "&lt;script&gt;" in page and "&lt;b onclick=x&gt;" in page and "<script" not in page and "<img" not in page
        )
        assert len(repr(shown)) < 120 and len(page) < 10_000
    assert f"{len(psmbench.accepted(ranked.psms)):,} PSMs" in repr(ranked)


def test_proteins_from_several_results_keep_the_most_doubtful_protocol(pin):
    frame = psmbench.read_psms(pin).frame
    fair, unfair = (
        psmbench.rescore_psms(frame.assign(run=run), method="leaky", params={"leak": 0, "cross_fit": run == "a"})
        for run in "ab"
    )
    assert psmbench.infer_proteins([fair]).protocol == "cross-fitted"
    assert psmbench.infer_proteins([fair, unfair]).protocol == "trained-on-all"
