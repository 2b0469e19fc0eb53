"""Resumed downloads, archives, files without a checksum, and the shipped manifests that need all three."""

import gzip
import hashlib
import io
import logging
import random
import re
import tarfile
import zipfile
from pathlib import Path

import pytest

from psmbench.chemistry.masses import PROTON
from psmbench.datasets import transfer
from psmbench.datasets.catalogue import catalogue, load_manifest
from psmbench.datasets.download import download_size
from psmbench.datasets.knowledge import read_design
from psmbench.datasets.locate import first_seen_path
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.harness.results.evaluation import evaluate_results
from psmbench.harness.suites.suite import load_suite
from psmbench.support.errors import Unavailable
from psmbench.support.files import shipped_folder
from psmbench.workflows.datasets import describe_dataset, fetch_dataset
from psmbench.workflows.run import run
from tests.helpers.file_server import file_server
from tests.helpers.format_samples import MS2_LEVEL, mzml, mzml_spectrum, term
from tests.helpers.suites import write_pin_dataset

BIG = random.Random(0).randbytes(2**20)


def sha256(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("PSMBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PSMBENCH_DATA", raising=False)
    monkeypatch.setattr(transfer, "RETRY_SECONDS", (0, 0))
    monkeypatch.chdir(tmp_path)
    with file_server() as server:
        yield server


def manifest(server, served="a.pin", pin='sha256 = "unknown"', name="a.pin"):
    Path("a.toml").write_text(f'psms = "{name}"\n[files."{name}"]\nurl = "{server.address}/{served}"\n{pin}\n')
    return "a.toml"


def packed(members, kind="tar"):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") if kind == "tar" else zipfile.ZipFile(archive, "w") as writer:
        for name, content in members.items():
            if kind == "zip":
                writer.writestr(name, content)
            else:
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                writer.addfile(entry, io.BytesIO(content))
    return archive.getvalue()


def test_a_download_that_keeps_breaking_off_sends_no_byte_twice(server):
    server.files["a.pin"], server.most_at_once = BIG, 2**17
    assert fetch_dataset(manifest(server)).psms[0].read_bytes() == BIG
    assert server.sent == [2**17] * 8


@pytest.mark.parametrize("change", ["nothing", "the file", "no ranges"])
def test_a_later_fetch_goes_on_only_with_the_same_file(server, change):
    server.files["a.pin"], server.most_at_once, server.is_down = BIG, 2**18, lambda answers: answers > 0
    with pytest.raises(Unavailable, match="262,144 bytes are kept"):
        fetch_dataset(manifest(server))
    server.most_at_once, server.is_down, server.has_ranges = None, lambda answers: False, change != "no ranges"
    server.files["a.pin"] = BIG[::-1] if change == "the file" else BIG
    assert fetch_dataset("a.toml").psms[0].read_bytes() == server.files["a.pin"]
    assert server.sent[-1] == len(BIG) - 2**18 * (change == "nothing")


def test_a_first_download_is_recorded_and_then_required(server, caplog):
    server.files["a.pin"] = BIG
    dataset = fetch_dataset(manifest(server))
    assert f"no published checksum; its SHA-256, {sha256(BIG)}, is recorded" in caplog.text
    assert "a.pin" in describe_dataset("a.toml")["no checksum"]
    dataset.psms[0].unlink()
    server.files["a.pin"] = b"another"
    with pytest.raises(Unavailable, match="differs from its first download"):
        fetch_dataset("a.toml")
    first_seen_path(dataset.manifest.files["a.pin"]).unlink()
    assert fetch_dataset("a.toml").hashes == {"a.pin": sha256(b"another")}


@pytest.mark.parametrize(("name", "content"), [("a.pin", b"<!DOCTYPE html>Log in"), ("a.pin", b""), ("a.gz", b"gone")])
def test_what_cannot_be_the_file_is_not_trusted(server, name, content):
    server.files[name] = content
    with pytest.raises(Unavailable, match="empty, a web page or another kind"):
        fetch_dataset(manifest(server, name, name=name))


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_only_the_named_member_leaves_an_archive(server, tmp_path, kind):
    server.files["all"] = packed({"../../escaped": b"x", "data/not-a.pin": b"y", "data/a.pin": BIG}, kind)
    pin = f'member = "a.pin"\nsha256 = "{sha256(BIG)}"\narchive_sha256 = "{sha256(server.files["all"])[:8]}..."'
    assert fetch_dataset(manifest(server, "all", pin)).psms[0].read_bytes() == BIG
    assert not list(tmp_path.rglob("escaped"))
    with pytest.raises(Unavailable, match=r"holds no file called b\.pin"):
        fetch_dataset(manifest(server, "all", 'member = "b.pin"\nsha256 = "unknown"'))
    with pytest.raises(Unavailable, match="does not match its checksum"):
        fetch_dataset(manifest(server, "all", 'member = "a.pin"\nsha256 = "unknown"\narchive_sha256 = "00000000..."'))


def test_run_fetches_only_when_told_and_its_results_carry_the_hash(server, tmp_path, caplog):
    caplog.set_level(logging.INFO, "psmbench")
    server.files["a.pin"] = write_pin_dataset(tmp_path / "made", 500).with_suffix(".pin").read_bytes()
    Path("suite.toml").write_text(f'datasets = ["{manifest(server)}"]\nmethods = ["xcorr"]\nseeds = 1')
    with pytest.raises(Unavailable, match="--fetch"):
        run("suite.toml", mlflow=False)
    assert not server.sent
    ran = run("suite.toml", fetch=True, mlflow=False)
    assert "downloading 1 file: 1 of unknown size" in caplog.text
    draw = ran.results.datasets["a"].draws[0]
    assert (draw.hashes, draw.unpublished) == ({"a.pin": sha256(server.files["a.pin"])}, ("a.pin",))
    assert "No checksum is published for a.pin" in ran.report.read_text()


def test_the_size_counts_an_archive_and_a_shared_file_once(server):
    sets = [load_manifest(name) for name in ("worm-kall-full", "yeast-kall", "yeast-kall-chymotrypsin")]
    assert download_size(sets) == "5 files: about 1.8 GB, and 2 of unknown size"


def stand_ins(real):
    """A small simulated file for each of a manifest's, by its name on the server and packed in the same way."""
    accurate = real.design.accurate_precursors
    settings = {"spectra": 150, "proteins": 20, "enzyme": real.search.enzyme, "instrument": "orbitrap"}
    made = simulate(SimulationSettings.parse(settings), seed=0)
    spectra, names = made.spectra, [f"P{n}ups|X_HUMAN_UPS" if n < 10 else f"P{n}" for n in range(len(made.proteome))]
    charges = dict(zip(*spectra.charge_readings(), strict=True))
    ms2 = "".join(
        f"S\t{n + 1}\t{n + 1}\t{mz}\nZ\t{charges[n]}\t{(mz - PROTON) * charges[n] + PROTON}\n"
        + "".join(f"{peak} {height}\n" for peak, height in zip(*spectra.peaks(n), strict=True))
        for n, mz in enumerate(spectra.precursor_mz)
    )
    xml = mzml(*(
        mzml_spectrum(n + 1, *spectra.peaks(n), about=MS2_LEVEL, precursor=term(1000744, mz) + term(1000041, z))
        for n, (mz, z) in enumerate(zip(spectra.precursor_mz, charges.values(), strict=True))
    ))  # fmt: skip
    entries = list(zip(names, made.proteome.sequences, strict=True))
    entries += [(f"DECOY_{name}", sequence[::-1]) for name, sequence in entries] * accurate
    fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in entries)
    files, members = {}, {}
    for path, pin in real.files.items():
        content, served = (fasta if "fasta" in path else ms2 if "ms2" in path else xml).encode(), Path(pin.url).name
        if pin.member:
            members.setdefault(served, {})[f"runs/{pin.member}"] = content
        else:
            files[served] = gzip.compress(content, 1) if served.endswith(".gz") else content
    return files | {served: packed(contents) for served, contents in members.items()}


NOT_YET_RUN = [name for name, one in catalogue().items() if one.not_yet_run and name != "worm-crux"]


@pytest.mark.slow
@pytest.mark.parametrize("name", NOT_YET_RUN)
def test_a_shipped_manifest_from_download_to_counts(server, name):
    real = load_manifest(name)
    server.files = stand_ins(real)
    text = (shipped_folder("datasets") / f"{name.removesuffix('-full')}.toml").read_text("utf-8")
    text = re.sub(r'https://[^"]*/', f"{server.address}/", text)
    assert "https:" not in text
    for pin in real.files.values():  # only the addresses and the published checksums differ from the real manifest
        own = sha256(server.files[Path(pin.url).name])
        text = text.replace(pin.checksum, own) if pin.is_published else text
        text = text.replace(pin.archive.checksum, own[:8]) if pin.archive else text
    Path("set.toml").write_text(text, "utf-8")
    if name.endswith("-full"):  # the same again, with more files
        dataset = fetch_dataset("set.toml-full")
        assert len(set(dataset.read_spectra().run)) == len(real.files) - 1
        assert set(read_design(dataset).runs) == set(dataset.runs if real.design.spiked else ())
        return
    Path("suite.toml").write_text('datasets = ["set.toml"]\nmethods = ["xcorr"]\nseeds = 1')
    ran = run("suite.toml", fetch=True, mlflow=False, report=False)
    assert len(server.sent) == len(server.files)
    assert ran.summary.query("level == 'psm'")["ids_q05"].item() > 20 * (len(real.files) - 1)
    if real.design.spiked:
        dilution = evaluate_results("results").table("dilution").groupby("run")["known"].max()
        assert (len(dilution), dilution.min() > 0) == (len(real.files) - 1, True)


def test_the_classic_suite_has_each_of_them():
    named = {name for entry in load_suite("classic").datasets for name in entry.name}
    assert named == {name for name in NOT_YET_RUN if not name.endswith("-full")}
