import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.formats.runs import run_names
from psmbench.formats.spectra import iter_spectra, read_annotations, read_spectra, write_mgf
from psmbench.formats.text import files
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of
from psmbench.tables.spectra import Spectra, charge_bits
from tests.helpers.format_samples import MGF, MS2, MS2_LEVEL, MZML, binary_array, mzml, mzml_spectrum, term

PRECURSOR = term(1000744, 500)


@pytest.fixture
def read(tmp_path):
    def read_text(content):
        (tmp_path / "run").write_bytes(content.encode())
        return read_spectra(tmp_path / "run")

    return read_text


def entry(*lines, peaks=("100 1",), pepmass="500"):
    return "\n".join(["BEGIN IONS", f"PEPMASS={pepmass}", *lines, *peaks, "END IONS", ""])


def assert_same(first, second):
    for name, values in vars(first).items():
        np.testing.assert_array_equal(values, getattr(second, name), err_msg=name)


@pytest.mark.parametrize("content", [MGF, MS2, MZML], ids=["mgf", "ms2", "mzml"])
def test_each_format_gives_the_same_spectra(read, content):
    spectra = read(content)
    assert list(spectra.scan) == [17, 21]
    assert list(spectra.precursor_mz) == pytest.approx([445.12, 512.3], abs=1e-4)
    assert list(spectra.charges) == [charge_bits([2]), charge_bits([2, 3])]
    np.testing.assert_allclose(spectra.retention_time, [61.5, np.nan])
    assert list(spectra.offsets) == [0, 2, 5]
    assert list(spectra.mz) == [100.5, 200.25, 110.5, 210.25, 310.125]
    assert list(spectra.intensity) == [10, 20.5, 1, 2, 3]
    assert (spectra.mz.dtype, spectra.intensity.dtype) == (np.float64, np.float32)


@pytest.mark.parametrize(
    ("stated", "charges"),
    [("2", [2]), ("2+", [2]), ("+2", [2]), ("2.0", [2]), ("1+, 2+ and 3+", [1, 2, 3]), ("", []), ("0", []), ("0+", [])],
)
def test_mgf_charges(read, stated, charges):
    assert read(entry(f"CHARGE={stated}")).charges[0] == charge_bits(charges)


def test_mgf_charge_comes_from_the_entry_then_pepmass_then_the_header(read, monkeypatch):
    monkeypatch.setattr(files, "CHUNK_BYTES", 40)
    spectra = read("CHARGE=4+\n" + entry("charge = 2") + entry(pepmass="500\t1e4 3+") + entry())
    assert list(spectra.charges) == [4, 8, 16]


def test_every_mgf_spectrum_gets_a_scan_of_its_own(read, caplog):
    labels = [(), ("SCANS=F1:2478",), ("SCANS=F2:2478",), ("SCANS=30-32",), ("TITLE=a.b.40.41.2",)]
    labels += [('TITLE=File:"a.raw", NativeID:"controllerType=0 scan=50"',), ("TITLE=x",), ("TITLE=x",), ("SCANS=1",)]
    spectra = read("".join(entry(*lines) for lines in labels))
    assert list(spectra.scan) == [1, 2478, 100_000_003, 30, 40, 50, 7, 8, 100_000_009]
    assert "scan number was taken: 2" in caplog.text


def test_untidy_mgf_peaks(read, caplog):
    peaks = ("300\t3\t1+", "# a comment", "", "  100.5   1  ", "200,5 2,5", "; another", "0 0")
    spectra = read(entry(peaks=peaks) + entry(peaks=()) + entry(pepmass="0") + entry())
    assert [list(values) for values in spectra.peaks(0)] == [[100.5, 200.5, 300], [1, 2.5, 3]]
    assert list(spectra.peak_counts) == [3, 0, 1]
    for report in ("without peaks: 1", "no precursor m/z: 1", "not positive: 1"):
        assert report in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (entry() + entry(peaks=("100 1", "200")), "line 8: a peak needs"),
        (entry() + entry(peaks=("100 x",)), "line 7: a peak needs"),
        (entry(peaks=("100 nan",)), "line 3: a peak needs"),
        (entry(peaks=("words here",)), "line 3: this is neither"),
        (entry(pepmass="x"), "line 2: cannot read PEPMASS"),
        (entry().replace("PEPMASS", "MASS"), "line 1: this spectrum has no PEPMASS"),
        (entry("CHARGE=2-"), "line 3: negative-mode"),
        (entry("CHARGE=many"), "line 3: cannot read the charge"),
        (entry("CHARGE=64"), "line 3: charges above 63"),
        (entry().replace("END IONS", "") + entry(), "END IONS"),
        (entry() + "100 1\n" + entry(), "line 5: this peak is outside"),
        (MS2 + "400", "line 13: a peak needs"),
        (MS2 + "S\t30\t30\n", "line 13: cannot read"),
    ],
)
def test_faults_in_peak_lists_name_their_line(read, monkeypatch, content, cause):
    monkeypatch.setattr(files, "CHUNK_BYTES", 50)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_ms2_as_converters_write_it(read):
    stray = "Filename: test.ms2\n"
    spectra = read(f"{stray}S\t001060\t001060\t726.56\nZ\t1\t726.56\nI\tRetTime\t2\n100 1\n{stray}S 9 9 400\n100 1\n")
    assert list(spectra.scan) == [1060, 9]
    assert list(spectra.charges) == [2, 0]
    assert spectra.retention_time[0] == 120


def test_ms2_z_lines_of_other_masses_are_spectra_of_their_own(read):
    spectra = read("S\t5\t5\t500.50\nZ\t2\t998.992724\nZ\t2\t999.99\n100 1\n")
    np.testing.assert_allclose(spectra.precursor_mz, [500, 500.5])
    assert list(spectra.mz) == [100, 100]
    assert len(set(spectra.scan)) == 2


def test_ms2_precursor_comes_from_the_more_exact_line(read):
    spectra = read("S\t1\t1\t410.20\nZ\t3\t1228.58\n100 1\nS\t2\t2\t410.1991\nZ\t3\t1228.58\n100 1\n")
    np.testing.assert_allclose(spectra.precursor_mz, [410.1982, 410.1991], rtol=0, atol=5e-5)


def test_a_folder_stands_for_its_spectra_files(tmp_path):
    with pytest.raises(InputError, match=r"has no \.mgf"):
        read_spectra(tmp_path)
    for name in ("b.MGF", "a.mgf", "._a.mgf", "notes.txt"):
        (tmp_path / name).write_text(entry())
    assert list(read_spectra(tmp_path).run) == ["a", "b"]


def numpress_encoders():
    return pytest.importorskip("pynumpress", reason="needs pynumpress, which the dev extra compiles")


def numpress_array(kind, values):
    pynumpress, values = numpress_encoders(), np.asarray(values, dtype=np.float64)
    if kind == 1000514:
        return binary_array(kind, pynumpress.encode_linear(values, 1e5).tobytes(), 1000523, 1002312)
    return binary_array(kind, pynumpress.encode_pic(values).tobytes(), 1000523, 1002313)


def logged_array(kind, values):
    return binary_array(kind, numpress_encoders().encode_slof(np.asarray(values, float), 9000.0).tobytes(), 1002314)


def plain_array(kind, values):
    return binary_array(kind, np.asarray(values, "<f4").tobytes(), 1000521, 1000576)


@pytest.mark.parametrize("array", [numpress_array, logged_array, plain_array])
@pytest.mark.parametrize("peaks", [1, 2, 5])
def test_mzml_encodings(read, array, peaks):
    mz, intensity = [100.5, 200.25, 333.125, 700, 701.5][:peaks], [5, 1000, 0, 17, 300][:peaks]
    about = MS2_LEVEL + term(1000016, 30, "UO:0000010")
    spectra = read(mzml(mzml_spectrum(3, mz, intensity, about=about, precursor=PRECURSOR, array=array)))
    np.testing.assert_allclose(spectra.mz, mz, rtol=1e-4)
    np.testing.assert_allclose(spectra.intensity, intensity, rtol=1e-4)
    assert (spectra.retention_time[0], spectra.charges[0]) == (30, 0)


@pytest.mark.parametrize("encoding", [1002312, 1002313, 1002314])
@given(data=st.binary(min_size=1, max_size=40))
def test_damaged_numpress_data_is_an_error_not_an_abort(tmp_path_factory, encoding, data):
    def array(kind, _values):
        return binary_array(kind, data, encoding)

    path = tmp_path_factory.getbasetemp() / "numpress"
    path.write_text(mzml(mzml_spectrum(3, range(99), [], about=MS2_LEVEL, precursor=PRECURSOR, array=array)))
    with pytest.raises(InputError, match="cannot read this <spectrum>"):
        read_spectra(path)


def test_mzml_that_cannot_be_searched(read):
    with pytest.raises(InputError, match=r"profile mode.*peakPicking"):
        read(mzml(mzml_spectrum(3, [1], [1], about=term(1000511, 2) + term(1000128), precursor=PRECURSOR)))
    with pytest.raises(InputError, match="no MS2 spectra"):
        read(mzml(mzml_spectrum(3, [1], [1], about=term(1000511, 1))))


def test_batches_are_bounded_and_change_nothing(tmp_path):
    paths = [tmp_path / "a.mgf", tmp_path / "b.mgf"]
    for path in paths:
        path.write_text("".join(entry(peaks=["100 1"] * (size % 9)) for size in range(40)))
    whole = read_spectra(paths)
    for max_peaks in (1, 7, 50, 200):
        consumed = []
        batches = list(iter_spectra(paths, max_peaks=max_peaks, advance=consumed.append))
        assert all(len(batch) == 1 or 0 <= len(batch.mz) <= max_peaks for batch in batches if len(batch))
        assert all(map(len, batches))
        assert_same(Spectra.concatenate(batches), whole)
        assert sum(consumed) == sum(path.stat().st_size for path in paths)
    assert len(list(iter_spectra(paths))) == 1


def test_runs_that_share_a_name_are_told_apart():
    paths = ["x/a.1.mgf.gz", "x/b.mgf", "y/b.mgf", "x/c.mgf", "x/c.ms2"]
    assert run_names(paths) == ["a.1", "x_b", "y_b", "c_mgf", "c_ms2"]
    assert run_names(paths[::-1]) == run_names(paths)[::-1]


def test_annotations_line_up_with_spectra(tmp_path):
    (tmp_path / "a").write_text(entry("SEQ=AAK") + entry("SEQ=CCK", pepmass="0") + entry() + entry("SEQ=M+16K"))
    assert read_annotations(tmp_path / "a") == ["AAK", "", "M+16K"]


POSITIVE = st.floats(1e-3, 1e5)
SPECTRUM = st.tuples(
    st.text('abé=#" 1.', max_size=12).map(str.strip),
    POSITIVE,
    st.lists(st.integers(1, 63), max_size=3).map(charge_bits),
    st.just(np.nan) | POSITIVE,
    st.lists(POSITIVE, max_size=6).map(sorted),
)


@given(st.lists(SPECTRUM, min_size=1, max_size=5))
def test_mgf_reads_back_what_was_written(tmp_path_factory, rows):
    titles, precursors, charges, times, peaks = zip(*rows, strict=True)
    mz = np.concatenate(peaks)
    spectra = Spectra(
        np.full(len(rows), "written", dtype=object),
        np.arange(len(rows))[::-1] * 3,
        np.array(titles, dtype=object),
        np.array(precursors),
        np.array(charges, dtype=np.uint64),
        np.array(times),
        offsets_of(np.array(list(map(len, peaks)))),
        mz,
        (mz[::-1] ** 3).astype(np.float32),
    )
    path = tmp_path_factory.getbasetemp() / "written.mgf"
    write_mgf(spectra, path)
    assert_same(read_spectra(path), spectra)


def assert_same_peaks(spectra, theirs):
    assert len(spectra) == len(theirs)
    for place, other in enumerate(theirs):
        order = np.argsort(other["m/z array"], kind="stable")
        np.testing.assert_array_equal(spectra.peaks(place)[0], other["m/z array"][order])
        np.testing.assert_array_equal(spectra.peaks(place)[1], other["intensity array"][order].astype(np.float32))


@pytest.mark.parametrize(
    "name", ["denovo/casanovo_sample.mgf", "denovo/massivekb_selected_500.mgf", "plasmodium/plasm-1-ch4.mgf"]
)
def test_real_mgf_agrees_with_pyteomics(data, name):
    from pyteomics import mgf

    spectra = read_spectra(data / name)
    with mgf.MGF(str(data / name)) as reader:
        theirs = list(reader)
    assert_same_peaks(spectra, theirs)
    assert list(spectra.title) == [other["params"]["title"] for other in theirs]
    assert list(spectra.precursor_mz) == [other["params"]["pepmass"][0] for other in theirs]
    assert list(spectra.charges) == [charge_bits(other["params"]["charge"]) for other in theirs]


@pytest.mark.parametrize("name", ["tide-demo/demo.ms2", "yeast-spectra/spectra_random_475.ms2"])
def test_real_ms2_agrees_with_pyteomics(data, name):
    from pyteomics import ms2

    spectra = read_spectra(data / name)
    with ms2.MS2(str(data / name)) as reader:
        theirs = list(reader)
    assert_same_peaks(spectra, theirs)
    np.testing.assert_allclose(spectra.precursor_mz, [other["params"]["precursor m/z"] for other in theirs], atol=0.02)
    assert list(spectra.charges) == [charge_bits([int(z) for z in other["params"]["charge"]]) for other in theirs]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["yeast-spectra/SmallCalibratible_Yeast.mzML", "bsa/BSA3.mzML"])
def test_real_mzml_agrees_with_pyteomics(data, name, monkeypatch):
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
    from pyteomics.mzml import MzML

    monkeypatch.setattr(obo_cache, "use_remote", False)
    spectra = read_spectra(data / name)
    with MzML(str(data / name), use_index=False, cv=load_psims()) as reader:
        theirs = [other for other in reader if other["ms level"] == 2]
    assert_same_peaks(spectra, theirs)
    ions = [other["precursorList"]["precursor"][0]["selectedIonList"]["selectedIon"][0] for other in theirs]
    assert list(spectra.precursor_mz) == [ion["selected ion m/z"] for ion in ions]
    assert list(spectra.charges) == [1 << int(ion["charge state"]) for ion in ions]


def test_real_files_lose_no_spectrum(data, caplog):
    caplog.set_level(logging.WARNING)
    assert len(read_spectra(data / "yeast-spectra/index_100.ms2")) == 100
    assert len(read_spectra(sorted(data.glob("plasmodium/*.mgf")))) == 6909
    assert not caplog.text
