"""What holds for every format: how a file was saved changes nothing, and damage gives a named error."""

import bz2
import gzip
import lzma
import random
import unicodedata

import pytest

from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms import read_psms, write_psms
from psmbench.formats.spectra import read_spectra
from psmbench.formats.text import files
from psmbench.formats.toml import read_toml
from psmbench.support.errors import InputError
from tests.helpers.format_samples import FASTA, MGF, MZML, PEPXML, PIN, SAMPLES, psms_in

SAVED_AS = {
    "bom": lambda content: content.encode("utf-8-sig"),
    "utf16": lambda content: content.replace("\n", "\r\n").encode("utf-16"),
    "utf16 without a mark": lambda content: content.encode("utf-16-be"),
    "windows-1252": lambda content: content.encode("cp1252"),
    "crlf": lambda content: content.replace("\n", "\r\n").encode(),
    "cr": lambda content: content.replace("\n", "\r").encode(),
    "blank lines": lambda content: ("\n" + content.replace("\n", "\n\n")).encode(),
    "no final newline": lambda content: content.rstrip("\n").encode(),
    "separate accents": lambda content: unicodedata.normalize("NFD", content).encode(),
    "gzip": lambda content: gzip.compress(content.encode()),
    "bzip2": lambda content: bz2.compress(content.encode()),
    "xz of utf16": lambda content: lzma.compress(content.encode("utf-16"), preset=0),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_how_a_file_was_saved_changes_nothing(tmp_path, name):
    content, read = SAMPLES[name]
    path = tmp_path / name
    path.write_bytes(content.encode())
    expected = read(path)
    for form, save in SAVED_AS.items():
        path.write_bytes(save(content))
        assert read(path) == expected, form


@pytest.mark.parametrize("name", SAMPLES)
def test_where_chunks_end_changes_nothing(tmp_path, monkeypatch, name):
    content, read = SAMPLES[name]
    path = tmp_path / name
    path.write_bytes(content.replace("\n", "\r\n").encode())
    expected = read(path)
    for size in (7, 31, 64):
        monkeypatch.setattr(files, "CHUNK_BYTES", size)
        assert read(path) == expected


def test_the_content_tells_the_format_whatever_the_path(tmp_path):
    path = tmp_path / "mes données" / "run 1.MS2.GZ"
    path.parent.mkdir()
    path.write_bytes(MGF.encode())
    assert list(read_spectra(str(path)).run) == ["run 1", "run 1"]


def test_a_declared_code_page_is_used(tmp_path):
    content = PEPXML.replace("UTF-8", "windows-1251").replace("données\\a", "проба")
    (tmp_path / "a").write_bytes(content.encode("cp1251"))
    assert set(read_psms(tmp_path / "a").frame["run"]) == {"проба"}


@pytest.mark.parametrize("read", [read_spectra, read_fasta, read_psms])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \r\n\n", "is empty"),
        (gzip.compress(PIN.encode())[:-30], "cut short"),
        (b"\x1f\x8b" + b"garbage" * 9, "cannot read"),
        (b"PK\x03\x04rest", "Excel workbook"),
        (b"\x01\xa1F\x00i\x00n\x00", "Thermo RAW"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
        (b"<!DOCTYPE html>\n<html>404</html>", "holds HTML"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"just words\n", "just words"),
    ],
)
def test_a_wrong_file_is_named_with_its_cause(tmp_path, read, content, cause):
    (tmp_path / "input").write_bytes(content)
    with pytest.raises(InputError, match=f"input.*{cause}|{cause}.*input"):
        read(tmp_path / "input")


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [(read_spectra, FASTA, "holds FASTA"), (read_fasta, MGF, "holds MGF"), (read_psms, MZML, "holds mzML")],
)
def test_another_format_is_named(tmp_path, read, content, cause):
    (tmp_path / "input").write_bytes(content.encode())
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "input")


def test_paths_that_lead_nowhere(tmp_path):
    for paths, cause in ((tmp_path / "x", "no such file"), (tmp_path, "folder"), ([], "no PSM file")):
        with pytest.raises(InputError, match=cause):
            read_psms(paths)
    with pytest.raises(InputError, match="more than once"):
        read_spectra([tmp_path / "x", tmp_path / "x"])


@pytest.mark.parametrize(
    ("setting", "read", "content"),
    [
        ("PSMBENCH_MAX_RECORD_BYTES", read_spectra, MGF),
        ("PSMBENCH_MAX_RECORD_BYTES", read_spectra, MZML),
        ("PSMBENCH_MAX_RECORD_BYTES", read_toml, "name = 'no line end'"),
        ("PSMBENCH_MAX_LOADED_BYTES", read_psms, PIN),
        ("PSMBENCH_MAX_PEAKS", read_spectra, MGF),
        ("PSMBENCH_MAX_PEAKS", read_spectra, MZML),
        ("PSMBENCH_MAX_COLUMNS", read_psms, PIN),
    ],
)
def test_a_limit_names_the_setting_that_raises_it(tmp_path, monkeypatch, setting, read, content):
    (tmp_path / "input").write_bytes(content.encode())
    monkeypatch.setenv(setting, "2")
    with pytest.raises(InputError, match=setting):
        read(tmp_path / "input")
    monkeypatch.setenv(setting, "100000")
    assert len(read(tmp_path / "input"))


def test_runaway_decompression_is_refused(tmp_path):
    (tmp_path / "input").write_bytes(gzip.compress(b"\n" * 2**20) * 10_000)
    for read in (files.read_text, read_spectra):
        with pytest.raises(InputError, match="PSMBENCH_MAX_EXPANSION"):
            read(tmp_path / "input")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("read", "content"), [(read_spectra, MZML), (read_psms, PEPXML)])
def test_xml_entities_are_refused(tmp_path, read, content, encoding):
    declared = content.replace("?>\n", '?>\n<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>\n', 1)
    (tmp_path / "input").write_bytes(declared.encode(encoding))
    with pytest.raises(InputError, match="XML entities"):
        read(tmp_path / "input")


@pytest.mark.parametrize("name", ["a.mgf", "a.mzML", "a.pep.xml", "a.mzid", "a.pin", "a.sqt"])
def test_a_file_cut_short_gives_no_partial_result(tmp_path, name):
    content, read = SAMPLES[name]
    (tmp_path / name).write_bytes(content.encode()[:-20])
    with pytest.raises(InputError, match=r"line \d+: .*(cut short|cannot read)"):
        read(tmp_path / name)


def test_toml_errors_say_what_to_change(tmp_path):
    for line, advice in (
        ('path = "C:\\Users"', "single quotes"),
        ("name = \u201cx\u201d", "straight"),
        ("a = x", "quotes"),
    ):
        (tmp_path / "a.toml").write_bytes(f"seeds = 1\n{line}\n".encode())
        with pytest.raises(InputError, match=f"line 2.*{advice}"):
            read_toml(tmp_path / "a.toml")


def damaged(data, rng):
    start = rng.randrange(len(data))
    stop = start + rng.choice([0, 1, 1, 3, 20, len(data)])
    junk = [
        b"",
        b"\n",
        b"\t",
        b'"',
        b"-",
        b",",
        b";",
        b"[",
        b"=",
        b" ",
        b"nan",
        b"1e999",
        b"9" * 25,
        b"\xe9",
        b"\xc2\xa0",
    ]
    return data[:start] + rng.choice([*junk, rng.randbytes(2), data[rng.randrange(len(data)) :][:40]]) + data[stop:]


@pytest.mark.parametrize("trials", [15, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [*SAMPLES, "a.parquet"])
def test_damage_gives_a_result_or_one_line_that_names_the_file(tmp_path, name, trials):
    content, read = SAMPLES.get(name, (PIN, psms_in))
    path = tmp_path / name
    path.write_bytes(content.encode())
    if name not in SAMPLES:
        write_psms(read_psms(path), path)
    clean, rng, errors = path.read_bytes(), random.Random(trials), []
    for _ in range(trials):
        path.write_bytes(damaged(clean, rng))
        try:
            read(path)
        except InputError as error:
            errors.append(str(error))
    assert errors
    assert all(name in message and "\n" not in message for message in errors)
