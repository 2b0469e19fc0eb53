"""One notion of a spectrum serves the readers of spectra and of PSMs."""

import numpy as np
import pandas as pd
import pytest

from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import read_spectra
from psmbench.spectrum_features.matches import spectrum_rows
from tests.helpers.format_samples import MGF, MS2_LEVEL, MZXML, mzml, mzml_spectrum, spectra_in, tabs, term
from tests.helpers.one_experiment import IDS, Style, experiment, write_experiment

PSMS = experiment(0, spectra=12).query("run == 'day1'")
PRECURSORS = PSMS.groupby("scan")["mz"].first()


def save(path, content):
    path.write_text(content)
    return path


def as_mzml(name):
    def spectrum(number, **parts):
        text = mzml_spectrum(0, [100.0], [1.0], **parts)
        return text.replace("controllerType=0 scan=0", name(number))

    survey = spectrum(0, about=term(1000511, 1))
    return mzml(survey, *(spectrum(n, about=MS2_LEVEL, precursor=term(1000744, mz)) for n, mz in PRECURSORS.items()))


def as_mgf(lines):
    return "".join(f"BEGIN IONS\n{lines(n)}\nPEPMASS={mz}\n100 1\nEND IONS\n" for n, mz in PRECURSORS.items())


def check_found(psms, spectra):
    rows = spectrum_rows(psms, spectra)
    assert np.allclose(spectra.precursor_mz[rows], psms["exp_mass"] / psms["charge"] + 1.007276, atol=1e-4)
    assert len(set(rows)) == len(spectra) == 12


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("kind", ["mzIdentML", "Sage", "pepXML"])
def test_psms_find_their_spectra_by_every_native_id(tmp_path, ids, kind):
    psms = read_psms(write_experiment(PSMS, kind, Style(ids=ids), tmp_path)).frame
    spectra = read_spectra(save(tmp_path / "day1.mzML", as_mzml(IDS[ids])))
    assert set(psms["scan"]) == set(spectra.scan)
    check_found(psms, spectra)


def test_sciex_titles_are_spectra_of_their_own_and_numbered_alike_in_results(tmp_path):
    spectra = read_spectra(save(tmp_path / "a.mgf", as_mgf(lambda n: f"TITLE=Locus:1.1.1.{900 + n}.2 File:a.wiff")))
    psms = read_psms(write_experiment(PSMS.assign(scan=PSMS["scan"] - 1), "mzIdentML", Style(ids="index"), tmp_path))
    assert set(psms.frame["scan"]) == set(spectra.scan)
    check_found(psms.frame, spectra)


@pytest.mark.parametrize(
    "name", [lambda n: f"index={n - 1}", lambda n: f"my spectrum {n}", str], ids=["index", "title", "place"]
)
def test_results_that_name_an_entry_by_position_or_title_find_it(tmp_path, name):
    """The entries' own scan numbers overlap their positions, so the wrong reading would find spectra too."""
    spectra = read_spectra(save(tmp_path / "a.mgf", as_mgf(lambda n: f"TITLE=my spectrum {n}\nSCANS={13 - n}")))
    [path] = write_experiment(PSMS, "Sage", Style(), tmp_path)
    pd.read_csv(path, sep="\t").assign(scannr=list(map(name, PSMS["scan"]))).to_csv(path, sep="\t", index=False)
    check_found(read_psms(path).frame, spectra)


def test_a_range_of_scans_is_its_first(tmp_path):
    [path] = write_experiment(PSMS.assign(scan=PSMS["scan"] * 7), "mzIdentML", Style(), tmp_path)
    ranges = pd.Series(path.read_text()).str.replace(r'"scan=(\d+)"', r'"\1-\1"', regex=True)[0]
    assert sorted(set(read_psms(save(path, ranges)).frame["scan"])) == list(range(7, 85, 7))


def test_the_names_of_target_and_decoy_result_files_are_not_runs(tmp_path):
    table = read_psms(save(tmp_path / "a.pin", tabs("""
        SpecId         Label filename     ScanNr ExpMass xcorr Peptide  Proteins
        target_0_4_2_1 1     x.target.txt 4      900.45  3     SAMPLERK P1
        decoy_1_4_2_1  -1    x.decoy.txt  4      900.45  1     RELPMASK decoy_P1
    """)))  # fmt: skip
    assert len(table.frame.drop_duplicates(["run", "scan", "precursor"])) == 1


def test_spectra_per_scan_are_reported_when_not_one(tmp_path):
    table = read_psms(save(tmp_path / "a.pin", tabs("""
        SpecId Label ScanNr ExpMass  xcorr Peptide  Proteins
        a      1     4      931.4903 3     SAMPLERK P1
        b      1     4      935.1234 3     PEPTIDEK P2
        c      -1    5      931.4903 1     RELPMASK decoy_P1
    """)))  # fmt: skip
    assert "1.5 spectra per scan" in table.notes[-1]


def test_each_precursor_of_an_mzml_spectrum_keeps_its_own_charge(tmp_path):
    def ion(mz, charge):
        return f"<selectedIon>{term(1000744, mz)}{term(1000041, charge)}</selectedIon>"

    precursors = ion(500, 2) + ion(501, 3) + "</precursor><precursor>" + ion(620, 2)
    content = mzml(mzml_spectrum(7, [100.0], [1.0], about=MS2_LEVEL, precursor=precursors))
    spectra = read_spectra(save(tmp_path / "a.mzML", content))
    rows, charges = spectra.charge_readings()
    assert list(zip(spectra.precursor_mz[rows], charges, strict=True)) == [(500, 2), (501, 3), (620, 2)]


def test_ordinary_mgf_lines(tmp_path):
    content = "BEGIN IONS\nPEPMASS=654.8 5000 2+\nCHARGE=3+\n1/K0=0.93\nRTINSECONDS=10,12\n100.5 1\nEND IONS\n"
    spectra = read_spectra(save(tmp_path / "a.mgf", content))
    assert (spectra.charge_readings()[1].tolist(), spectra.retention_time[0], len(spectra.mz)) == ([2, 3], 10, 1)


def test_mzxml_gives_what_mgf_gives(tmp_path):
    theirs, ours = (spectra_in(save(tmp_path / f"a.{kind}", text)) for kind, text in (("mgf", MGF), ("mzXML", MZXML)))
    assert {**ours, "title": None} == {**theirs, "title": None}
