from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import psmbench
from psmbench.harness.results.generated import with_generated, write_generated
from psmbench.support.errors import InputError, Unavailable
from tests.helpers.psm_tables import pin_rows, save_pin


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    rows = pin_rows(2000).sort_values("Label")  # as in a file of separate searches, where the order is the label
    return psmbench.read_psms(save_pin(rows, tmp_path_factory.mktemp("pin") / "toy.pin"))


def test_a_generator_sees_no_label_in_any_column_or_in_the_order(table):
    seen = []

    def spy(psms):
        seen.append(psms.copy())
        return {"place": np.arange(len(psms))}

    found = psmbench.generate_features(table, spy).frame
    assert {"is_decoy", "proteins", "spec_id", "partner"}.isdisjoint(seen[0]) and "xcorr" in seen[0]
    assert abs(np.corrcoef(found["place"], found["is_decoy"])[0, 1]) < 0.08

    psmbench.generate_features(replace(table, frame=table.frame[::-1].reset_index(drop=True)), spy)
    pd.testing.assert_frame_equal(*seen)


@pytest.mark.parametrize(
    "generator",
    [
        lambda psms: {"twin": psms["scan"].tolist()},
        lambda psms: psms.sort_values("xcorr")["scan"].rename("twin"),
        lambda psms: pd.DataFrame({"twin": psms["scan"]}).sort_values("twin"),
    ],
)
def test_each_value_reaches_its_own_psm(table, generator):
    found = psmbench.generate_features(table, generator).frame
    assert (found["twin"] == found["scan"]).all() and found.drop(columns="twin").equals(table.frame)


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        (lambda psms: psms["xcorr"].to_numpy(), "columns by name"),
        (lambda psms: psms.update(psms[::-1].reset_index(drop=True)) or {"x": psms["xcorr"]}, "in place"),
        (lambda psms: {}, "columns by name"),
        (lambda psms: {"x": [1, 2]}, r"shape \(2,\), for 2,000 PSMs"),
        (lambda psms: {"x": psms["sequence"]}, "not numeric"),
        (lambda psms: {"x": psms["xcorr"] * np.nan}, "no finite value"),
        (lambda psms: {"x": psms.set_index("scan")["xcorr"]}, "index that is not that of `psms`"),
        (lambda psms: {"xcorr": psms["xcorr"]}, "already have a feature 'xcorr'"),
        (lambda psms: {"is_decoy": psms["xcorr"]}, "which is taken"),
        (lambda psms: {"=A1": psms["xcorr"]}, "use letters"),
        (lambda psms, is_decoy: {}, "takes 'is_decoy'; it may take psms, spectra, seed"),
    ],
)
def test_a_mistake_is_named(table, generator, message):
    with pytest.raises(InputError, match=message):
        psmbench.generate_features(table, generator)


def test_one_that_reads_spectra_asks_for_them(table):
    with pytest.raises(Unavailable, match="--spectra"):
        psmbench.generate_features(table, lambda psms, spectra: {})


def test_gaps_are_noted(table):
    found = psmbench.generate_features(table, lambda psms: {"x": psms["xcorr"].where(psms["scan"] > 10)})
    assert "missing or infinite in 10 of 2,000" in found.notes[-1]


def test_a_column_that_knows_the_label_is_not_written(table, tmp_path):
    memorised = set(table.frame["sequence"][~table.frame["is_decoy"]])
    with pytest.raises(InputError, match=r"'known'.*knows the label"):
        psmbench.generate_features(table, lambda psms: {"known": psms["sequence"].isin(memorised)}, tmp_path / "a.pin")
    assert not (tmp_path / "a.pin").exists()


def test_stored_columns_never_join_psms_in_another_order(table, tmp_path):
    write_generated(tmp_path, table, pd.DataFrame({"twin": table.frame["scan"].astype(float)}))
    assert with_generated(table, {"mine": tmp_path}).frame.eval("twin == scan").all()
    with pytest.raises(InputError, match="of other PSMs"):
        with_generated(replace(table, frame=table.frame[::-1].reset_index(drop=True)), {"mine": tmp_path})
