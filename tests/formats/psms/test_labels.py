"""Which PSMs are decoys, and which columns may not be features."""

import numpy as np
import pandas as pd
import pytest

from psmbench import accepted, read_psms, rescore_psms
from tests.helpers.format_samples import tabs
from tests.helpers.one_experiment import FORMATS, Style, experiment, write_experiment
from tests.helpers.psm_tables import pin_rows, save_pin


def test_a_semicolon_in_a_description_parts_no_proteins(tmp_path):
    (tmp_path / "a.pin").write_text(tabs("""
        SpecId Label ScanNr score Peptide Proteins
        a      1     1      3     SAMPLEK P1~kinase;~form~2
        b      -1    2      1     WANDERK decoy_P2~kinase;~form~2
    """))  # fmt: skip
    frame = read_psms(tmp_path / "a.pin").frame
    assert frame["is_decoy"].tolist() == [False, True]
    assert not frame["proteins"].str.contains(";").any()


@pytest.mark.parametrize("shown_by", ["a column", "files", "nothing"])
def test_several_decoy_sets_count_as_one_does(tmp_path, shown_by):
    rng, spectra = np.random.default_rng(0), 2000

    def searched(kind, index, scores):
        letters = ["".join(row) + "K" for row in rng.choice(list("ADEFGHLNQSTVWY"), (spectra, 9))]
        return pd.DataFrame({
            "file": "a.ms2", "scan": range(spectra), "charge": 2, "xcorr score": scores, "sequence": letters,
            "protein id": "decoy_P1" if index >= 0 else "P1", "target/decoy": kind, "decoy index": index,
        })  # fmt: skip

    def count(*files):
        for place, frame in enumerate(files):
            frame.to_csv(tmp_path / f"{place}.txt", sep="\t", index=False)
        return len(
            accepted(rescore_psms([tmp_path / f"{n}.txt" for n in range(len(files))], method="xcorr").psms, 0.05)
        )

    targets = searched("target", -1, rng.normal(2.5 * (np.arange(spectra) % 2)))
    sets = [searched("decoy", index, rng.normal(size=spectra)) for index in range(5)]
    alone = [count(targets, decoys) for decoys in sets]
    sets = sets if shown_by == "a column" else [decoys.drop(columns="decoy index") for decoys in sets]
    together = count(targets, *sets) if shown_by == "files" else count(targets, pd.concat(sets))
    assert together == pytest.approx(np.mean(alone), rel=0.15)
    assert count(targets, sets[0]) == alone[0]


@pytest.mark.parametrize("kind", FORMATS)
def test_no_error_rate_or_discriminant_becomes_a_feature(tmp_path, kind):
    """The writers' q-values, probabilities and discriminants are the label, or nearly."""
    table = read_psms(write_experiment(experiment(0), kind, Style(), tmp_path))
    correlations = (
        table.frame[table.features()].loc[:, lambda features: features.std() > 0].corrwith(table.frame["is_decoy"])
    )
    assert table.is_ranked or correlations.abs().max() < 0.6


@pytest.mark.parametrize(
    "name", ["q-value", "spectrum_q", "MS-GF:PepQValue", "posterior_error", "PEP", "mokapot score"]
)
def test_nor_does_one_in_a_pin(tmp_path, name):
    table = read_psms(save_pin(pin_rows(50).assign(**{name: 0.5}), tmp_path / "a.pin"))
    assert table.features() == ["xcorr", "second", "noise"]
    assert name in table.notes[0]


def test_ranks_and_high_charges_survive(tmp_path):
    psms = experiment(0, spectra=5)
    psms["charge"] += 10 * (psms["charge"] == 3)
    for kind in ("PIN with runs in SpecId", "pepXML", "mzIdentML", "Sage", "SQT", "Comet", "idXML"):
        frame = read_psms(write_experiment(psms, kind, Style(), tmp_path)).frame.sort_values("sequence")
        assert (
            frame[["charge", "rank"]].to_numpy().tolist()
            == psms.sort_values("sequence")[["charge", "rank"]].to_numpy().tolist()
        ), kind


@pytest.mark.parametrize(
    ("name", "rows", "first"),
    [
        ("MSV000085729.mzTab", 1145, {"scan": 112, "charge": 2, "peptide": "EDSVYLAK"}),
        ("tide-default.mzTab", 690, {"scan": 35, "charge": 1, "peptide": "SIHILK", "calc_mass": 709.4486}),
        ("maxquant-small-msms.txt", 6, {"run": "BSA_min_23", "scan": 96, "peptide": "DSFDIIK"}),
        ("pyteomics-test.idXML", 2, {"charge": 3, "peptide": "DGDIEAEISR", "proteins": "tr|A9EY18|A9EY18_SORC5"}),
        ("results.sage.parquet", 1, {"scan": 30069, "charge": 3, "peptide": "LQSRPAAPPAPGPGQLTLR"}),
        ("resultsIM.sage.tsv", 1, {"title": "index=45761", "peptide": "YVDDTQFVRFDSDAASPR"}),
    ],
)
def test_other_programs_real_files(data, name, rows, first):
    table = read_psms(data / "formats" / name)
    assert len(table) == rows
    assert table.frame.iloc[0][list(first)].to_dict() == first
    assert not [note for note in table.notes if "weigh" in note]
