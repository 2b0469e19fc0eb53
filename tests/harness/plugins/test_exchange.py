"""The PIN that a program is given, and the matching of its scores with our PSMs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pytest

from psmbench.formats.psms import read_psms, write_psms
from psmbench.harness.plugins.programs.base import Call, Program
from psmbench.harness.plugins.programs.direction import best_highest
from psmbench.harness.plugins.programs.exchange import rescored_by
from psmbench.harness.plugins.programs.mokapot import Mokapot
from psmbench.support.errors import InputError
from tests.helpers.suites import write_pin_dataset


class Echo(Program):
    """Returns the PIN's XCorr by its SpecIds, best first."""

    change: Any = None

    def rescore(self, call):
        pin = pd.read_csv(call.pin, sep="\t", index_col="SpecId", dtype={"SpecId": str})
        scores = pin["xcorr"].sort_values(ascending=False)
        return self.change(scores) if self.change else scores


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return read_psms(write_pin_dataset(tmp_path_factory.mktemp("pin"), spectra=400).with_suffix(".pin"))


def exchanged(folder, table, change=None, **columns):
    call = Call(folder, "", folder, 0)
    scores = rescored_by(Echo(change=change), call, replace(table, frame=table.frame.assign(**columns)))
    np.testing.assert_array_equal(scores, table.frame["xcorr"])
    return pd.read_csv(call.pin, sep="\t")


def test_a_pins_own_ids_and_scans_are_kept(table, tmp_path):
    given = exchanged(tmp_path, table)
    assert given["SpecId"].tolist() == [f"s{row}" for row in range(400)]
    assert given["ScanNr"].tolist() == list(range(1, 401))


@pytest.mark.parametrize("first", ["s1", "", "a\tb", '"', "=1+1", " s", "007", "NA", "DefaultDirection", None])
def test_ids_that_repeat_or_would_not_survive_are_replaced(table, tmp_path, first):
    given = exchanged(tmp_path, table, spec_id=[first, *table.frame["spec_id"][1:]], run='-a\t"run"')
    assert given["SpecId"].is_unique and "s5" not in set(given["SpecId"])


@pytest.mark.parametrize(
    "columns", [{"scan": 2**62 + np.arange(400) // 2}, {"scan": 7, "precursor": np.arange(400) // 2}]
)
def test_spectra_are_renumbered_where_their_scans_would_not_do(table, tmp_path, columns):
    assert exchanged(tmp_path, table, **columns)["ScanNr"].tolist() == [1 + row // 2 for row in range(400)]


@pytest.mark.parametrize("columns", [{}, {"spec_id": ""}])
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda scores: scores.set_axis([f"mine_{row}" for row in range(400)]), "'mine_0', which is not a SpecId"),
        (lambda scores: scores.set_axis("my_" + scores.index), "400 of 400 are not"),
        (lambda scores: pd.concat([scores, scores[:1] + 1]), "more than one score"),
    ],
)
def test_scores_that_cannot_be_matched_are_refused(table, tmp_path, columns, change, complaint):
    with pytest.raises(InputError, match=complaint):
        exchanged(tmp_path, table, change, **columns)


def test_the_row_of_starting_weights_is_as_long_as_the_header(table, tmp_path):
    write_psms(replace(table, direction={"xcorr": 2.0}), tmp_path / "a.pin")
    header, weights = (line.split("\t") for line in (tmp_path / "a.pin").read_text().splitlines()[:2])
    assert dict(zip(header, weights, strict=True))["xcorr"] == "2.0"
    assert read_psms(tmp_path / "a.pin").direction["xcorr"] == 2


def test_mokapot_gets_a_plain_table(table, tmp_path):
    shared = replace(table, frame=table.frame.assign(proteins="a;b;c"), direction={"xcorr": 2.0})
    write_psms(Mokapot().pin_table(shared), tmp_path / "a.pin")
    lines = (tmp_path / "a.pin").read_text().splitlines()
    assert len(lines) == 401 and len({line.count("\t") for line in lines}) == 1


def test_a_backward_score_is_refused_unless_the_program_chooses_its_direction(table):
    xcorr = table.frame["xcorr"].to_numpy()
    for program in (Echo(), Mokapot(higher_is_better=True)):
        with pytest.raises(InputError, match=r"runs backwards.*higher_is_better = false"):
            best_highest(program, table.frame, -xcorr, 0)
    for program, given, notes in (
        (Mokapot(), -xcorr, 1),
        (Mokapot(), xcorr, 0),
        (Echo(higher_is_better=False), -xcorr, 0),
    ):
        scores, said = best_highest(program, table.frame, given, 0)
        assert (scores == xcorr).all() and len(said) == notes


def test_noise_is_never_turned_round(table):
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(size=len(table))
        assert best_highest(Mokapot(), table.frame, noise, seed)[1] == []
