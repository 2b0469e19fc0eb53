from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import psmbench
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.formats.psms import write_psms
from psmbench.formats.spectra import write_mgf
from psmbench.harness.execution.stages.generating import generate
from psmbench.harness.execution.stages.ranking import rank
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.registry import GENERATOR, RANKER, MethodSpec
from psmbench.harness.results.generated import with_generated, write_generated
from psmbench.support.errors import InputError, Unavailable
from psmbench.testing.examples import searched_run
from tests.helpers.psm_tables import pin_rows, save_pin
from tests.helpers.suites import write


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


def test_a_dataframe_and_spectra_in_memory_will_do():
    def tallest(psms, spectra):
        return {"tallest": [spectra.peaks(place)[1].max() for place in psms["spectrum"]]}

    run = searched_run().best(20)
    found = psmbench.generate_features(run.table.frame, tallest, spectra=run.spectra).frame
    expected = {scan: run.spectra.peaks(place)[1].max() for place, scan in enumerate(run.spectra.scan)}
    assert found["tallest"].tolist() == run.table.frame["scan"].map(expected).tolist()


SPOILERS = """
    import psmbench

    def generator(psms, spectra):
        spectra.intensity[:] = 0
        return {"twice": 2 * psms["xcorr"]}

    class Ranker(psmbench.Ranker):
        spectra_use, learns = "required", False

        def prepare(self, candidates, spectra, seed):
            spectra.intensity[:] = 0
            return candidates

        def fit(self, train, is_decoy, seed):
            return psmbench.Model(lambda some: some.column("xcorr"))
"""


@pytest.mark.parametrize(("stage", "kind"), [(generate, GENERATOR), (partial(rank, generated={}), RANKER)])
def test_peaks_that_a_plugin_changes_in_place_do_not_reach_the_next_job(stage, kind, tmp_path):
    run = searched_run()
    write_mgf(run.spectra, tmp_path / "run.mgf")
    write_psms(run.table, tmp_path / "psms.parquet")
    dataset = open_dataset(load_manifest(write(tmp_path / "d.toml", 'spectra = "run.mgf"\npsms = "psms.parquet"')))
    address = f"{write(tmp_path / 'm.py', SPOILERS)}:{'generator' if kind is GENERATOR else 'Ranker'}"
    source = Source(dataset, dataset.search)
    stage(tmp_path, source=source, search=None, method=MethodSpec(kind, address, {}, tmp_path), seed=0)
    np.testing.assert_allclose(source.spectra().intensity, run.spectra.intensity, rtol=1e-3)
