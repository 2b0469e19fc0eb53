import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import psmbench
from psmbench.cli.main import app
from psmbench.report.diff.spectra import breakdown
from tests.helpers.suites import run_quietly, write, write_pin_dataset

METHODS = """
def first(features):
    return features["xcorr"]

def second(features):
    return features["xcorr"] + 0.7 * features["other"]
"""


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    folder = write_pin_dataset(tmp_path_factory.mktemp("toy")).parent
    write(folder / "mine.py", METHODS)
    methods = '["mine.py:first", { name = "mine.py:second", label = "a<b>second" }]'
    return run_quietly(
        write(folder / "s.toml", f'seeds = 2\ndatasets = "toy.toml"\nmethods = {methods}'), folder / "out"
    )


def test_gains_and_losses_are_those_worked_out_from_the_pin(toy, tmp_path):
    pin = pd.read_csv(toy.results.folder.parent / "toy.pin", sep="\t").set_index("ScanNr")

    def passing(scores):
        labels = pin["Label"][scores.sort_values(ascending=False).index]
        is_within = ((labels == -1).cumsum() + 1) / (labels == 1).cumsum() <= 0.01
        return set(labels[: is_within.to_numpy().nonzero()[0][-1] + 1].loc[lambda label: label == 1].index)

    first, second = passing(pin["xcorr"]), passing(pin["xcorr"] + 0.7 * pin["other"])
    ended = CliRunner().invoke(app, ["diff", str(toy.results.folder), "a<b>second", "first", "-o", str(tmp_path)])
    assert f"{len(second - first):,} spectra gained, {len(first - second)} lost" in ended.output
    assert "the dataset has no spectra" in ended.output
    gained, lost, kinds, features = (
        pd.read_csv(tmp_path / f"{name}.tsv", sep="\t") for name in ("gained", "lost", "breakdown", "features")
    )
    assert set(gained["scan"]) == second - first and set(lost["scan"]) == first - second and len(lost) > 5
    assert (gained["method_q_value"] <= 0.01).all() and (gained["against_q_value"] > 0.01).all()
    assert lost["against_score"].tolist() == pin["xcorr"][lost["scan"]].tolist() and (gained["seeds"] == 2).all()
    trapped = kinds.set_index(["by", "value"]).loc["entrapment", "entrapment"]
    assert trapped["gained"] == pin["Proteins"][list(second - first)].str.startswith("trap").sum() > 0
    contrast = features.query("group == 'gained' and against == 'lost'").set_index("feature")
    assert contrast["auc"]["other"] > 0.95 and contrast["is_clear"].to_dict() == {"other": 1, "xcorr": 1, "noise": 0}
    assert "a<b>second" not in (tmp_path / "diff.html").read_text()


def test_the_breakdown_counts_each_kind_and_leaves_fixed_modifications_out():
    def psms(*peptides):
        table = pd.DataFrame({"peptide": pd.Series(peptides, dtype="str"), "charge": 2})
        return table.assign(sequence=table["peptide"].str.replace(r"\[.*?\]|-", "", regex=True))

    groups = {
        "gained": psms("[+42]-AC[+57]M[+16]K", "AM[+16]AAAAAAM[+16]K"),
        "lost": psms("C[+57]MK"),
        "same": psms("AAK"),
        "changed": psms(),
    }
    counts = breakdown(groups).set_index(["by", "value"])[["gained", "lost", "net", "both"]]
    assert counts.loc["modification"].T.to_dict("list") == {
        "M[+16]": [2, 0, 2, 0],
        "none": [0, 1, -1, 1],
        "nterm[+42]": [1, 0, 1, 0],
    }
    assert counts.loc["length"].T.to_dict("list") == {"up to 8": [1, 1, 0, 1], "9 to 12": [1, 0, 1, 0]}


def test_what_cannot_be_compared_is_named(toy):
    for arguments, options, message in [
        (("frist", "a<b>second"), {}, "did you mean 'first'"),
        (("first", "first"), {}, "name two that differ"),
        (("first", "a<b>second"), {"dataset": "tyo"}, "unknown dataset"),
        (("first", "a<b>second"), {"seed": 5}, "choose from 0, 1"),
        (("first", "a<b>second"), {"q": 0}, "above 0"),
    ]:
        with pytest.raises(psmbench.InputError, match=message):
            psmbench.diff_methods(toy.results, *arguments, **options)
    nothing = psmbench.diff_methods(toy.results, "first", "a<b>second", q=1e-9)
    assert nothing.gained.empty and nothing.features.empty and "0 spectra gained" in nothing.as_text()


def test_features_are_not_taken_from_a_file_that_has_changed(toy):
    pin = toy.results.folder.parent / "toy.pin"
    kept = shutil.copy(pin, pin.with_name("kept"))
    write_pin_dataset(pin.parent, seed=1)
    found = psmbench.diff_methods(toy.results, "first", "a<b>second")
    shutil.copy(kept, pin)
    assert len(found.lost) and found.features.empty and any("have changed" in note for note in found.notes)


@pytest.mark.slow
def test_a_generated_feature_of_a_pin_without_a_manifest_is_compared(tmp_path):
    write_pin_dataset(tmp_path)
    write(tmp_path / "mine.py", 'def parity(psms):\n    return {"parity": psms["scan"] % 2}')
    suite = write(
        tmp_path / "s.toml", 'datasets = "toy.pin"\ngenerators = ["mine.py:parity"]\nmethods = ["xcorr", "percolator"]'
    )
    found = psmbench.diff_methods(run_quietly(suite, tmp_path / "out").results, "parity+percolator", "xcorr")
    assert {"parity", "other"} <= set(found.features["feature"])


def test_a_run_shows_briefly_and_its_text_stays_text(toy):
    count = toy.results.done(method="first")[0].count("psm")
    for shown in (toy, toy.results):
        page = shown._repr_html_()
        assert "&lt;b&gt;second" in page and "a<b>second" not in page and f"{count:,}" in page
        assert len(repr(shown)) < 200 and "4 done" in repr(shown)
