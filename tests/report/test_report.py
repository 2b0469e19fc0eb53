import base64
import csv
import json
import os
import re
import shutil
import subprocess

import pytest
from lxml import etree, html

from psmbench.harness.results import measuring
from psmbench.harness.results.evaluation import evaluate_results
from psmbench.report import render
from psmbench.support.errors import InputError
from psmbench.workflows.report import report
from tests.helpers.latex import compiled
from tests.helpers.suites import run_quietly, write, write_pin_dataset

PROTEINS = ["<script>document.title='ran'</script>", "=SUM(1)", r"50%_a&b\input{x}$"]
LABEL = "a<b>$x^$ & co"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The results and report of a PIN whose best matches are to awkwardly named proteins."""
    folder = tmp_path_factory.mktemp("report")
    write_pin_dataset(folder, spectra=12_000)
    with (folder / "toy.pin").open("a") as pin:
        for place, name in enumerate(PROTEINS):
            pin.write(
                f"x{place}\t1\t{90_000 + place}\t{20 - place}\t2\t0\tK.{'AG'[place % 2] * (7 + place)}K.A\t{name}\n"
            )
    suite = f"""
        title = "<i>Toy</i>"
        claims = ["lin-2014"]
        datasets = ["toy.toml", "worm-crux"]
        methods = [{{ name = "best-feature", label = '{LABEL}' }}, "leaky", "random"]
    """
    run_quietly(write(folder / "suite.toml", suite), folder / "out", report=True)
    return folder / "out"


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


def read_tsv(path):
    with path.open(newline="", encoding="utf-8") as handle:
        return list(csv.DictReader(handle, delimiter="\t"))


def page_of(folder):
    return html.fromstring((folder / "report.html").read_bytes())


def test_the_leaderboard_has_the_summarys_counts_and_rejects_the_leak(built):
    board = {row["method"]: row for row in read_tsv(built / "tables/leaderboard.tsv")}
    for row in read_tsv(built / "summary.tsv"):
        if row["status"] == "done":
            assert float(board[row["method"]][f"{row['level']}s"]) == float(row["ids_q01"])
    assert {method: row["psm_verdict"] for method, row in board.items()} == {
        LABEL: "valid",
        "random": "inconclusive",
        "leaky": "invalid",
    }
    assert list(board)[-1] == "leaky" and float(board["leaky"]["psms"]) > float(board[LABEL]["psms"])
    text = page_of(built).text_content()
    assert f"{LABEL} accepts peptides on toy" in text
    assert "It rejects leaky (a control) on toy." in text
    assert "worm-crux" in text and "skipped" in text


def test_metrics_and_verdicts_are_there_for_the_gate(built):
    evaluation = evaluate_results(built)
    audit = evaluation.audit("toy", "leaky", "peptide")
    assert (audit["verdict"], audit["estimator"]) == ("invalid", "combined") and audit["low"] < audit["error"]
    metrics = evaluation.metrics("toy", "leaky", 0)
    assert metrics["peptide_audited_error"] == pytest.approx(audit["error"]) == 2 * metrics["peptide_lower_error"]
    assert evaluation.audit("toy", "leaky", "protein") is None


def test_the_page_is_self_contained_and_everything_on_it_is_exported(built):
    page = page_of(built)
    assert all(link.startswith(("#", "data:image/svg+xml")) for _, _, link, _ in page.iterlinks())
    assert {link[1:] for link in page.xpath("//a/@href")} <= set(page.xpath("//@id"))
    for kind, starts in (
        ("Figure", {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml"}),
        ("Table", {"tex": b"% Needs", "tsv": b""}),
    ):
        captions = [caption for caption in page.xpath("//figcaption") if caption.findtext("b").startswith(kind)]
        assert [caption.findtext("b") for caption in captions] == [
            f"{kind} {n + 1}." for n in range(max(len(captions), 2))
        ]
        for caption in captions:
            for suffix, start in starts.items():
                assert (built / f"{caption.findtext('code')}.{suffix}").read_bytes().startswith(start)


def test_names_stay_text(built):
    page = page_of(built)
    assert not page.xpath("//script | //i") and page.findtext(".//h1") == "<i>Toy</i>"
    assert {*PROTEINS, LABEL} <= set(page.xpath("//td/text()"))
    curves = etree.fromstring(base64.b64decode(page.xpath("//img/@src")[0].partition(",")[2]))
    assert LABEL in set(curves.itertext()) and "simulated" not in "".join(curves.itertext())
    assert [row["Proteins"] for row in read_tsv(built / "tables/best-matches.tsv")] == [
        PROTEINS[0],
        "'=SUM(1)",
        PROTEINS[2],
    ]
    latex = (built / "tables/best-matches.tex").read_text().replace(r"\allowbreak{}", "")
    assert r"\textless{}script\textgreater{}" in latex and r"50\%\_a\&b\textbackslash{}input\{x\}\$" in latex


def test_every_table_compiles_and_fits_a_journals_page(built, tmp_path):
    text, too_wide = compiled(tmp_path, [path.read_text("utf-8") for path in sorted(built.glob("tables/*.tex"))])
    assert too_wide < 1 and LABEL in text and "=SUM(1)" in text


def test_the_page_opens_with_the_gains(built):
    assert page_of(built).xpath("//section[1]/*[2]//code/text()") == ["figures/gains"]


def test_claims_that_nothing_can_check_say_so(built):
    assert {row["Agreement"] for row in read_tsv(built / "tables/claims-lin-2014.tsv")} == {"not checked"}


def test_the_report_opens_in_chromium(built, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("needs chromium on PATH")
    probe = write(
        tmp_path / "probe.html",
        f"""
        <iframe src="{(built / "report.html").as_uri()}" width="1000" height="800"></iframe>
        <iframe src="{(built / "report.html").as_uri()}" width="375" height="800"></iframe><pre></pre>
        <script>
        onload = () => {{
            const page = frames[0].document, phone = frames[1].document;
            document.querySelector("pre").textContent = JSON.stringify({{
                title: page.title,
                widths: [...page.images].map(image => image.naturalWidth),
                overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
                phone_overflow: phone.documentElement.scrollWidth - phone.documentElement.clientWidth,
                phone_scales: [...phone.images].map(image => image.width / image.naturalWidth),
                cells: [...page.querySelectorAll("td")].map(cell => cell.innerText),
            }});
        }};
        </script>
        """,
    )
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
        "--disable-component-update", "--disable-sync", "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom",
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it will not start as root otherwise
    opened = subprocess.run([browser, *flags, probe.as_uri()], capture_output=True, timeout=180, check=True)
    seen = json.loads(html.fromstring(opened.stdout).findtext(".//pre"))
    assert seen["title"] == "<i>Toy</i>" and seen["overflow"] == 0
    assert len(seen["widths"]) >= 2 and min(seen["widths"]) > 300
    assert seen["phone_overflow"] == 0 and min(seen["phone_scales"]) >= 1  # no type is smaller than in print
    assert {*PROTEINS, "invalid"} <= set(seen["cells"])


def test_an_unchanged_report_is_not_rebuilt(copy, monkeypatch):
    monkeypatch.setattr(render, "render_report", None)
    assert report(copy) == copy / "report.html"


def test_a_damaged_report_is_rebuilt_to_the_same_bytes_and_other_files_are_left(built, copy):
    (copy / "figures/audit.pdf").write_text("cut short")
    (copy / "evaluation/verdicts.parquet").write_text("cut short")
    index = json.loads((copy / ".report.json").read_text())
    index["files"] |= dict.fromkeys(["tables/old.tsv", "summary.tsv"], "")
    (copy / ".report.json").write_text(json.dumps(index))
    for name in ("tables/old.tsv", "tables/mine.tsv"):
        (copy / name).write_text("x")
    report(copy)
    for name in ("report.html", "figures/audit.pdf", "figures/audit.png", "summary.tsv"):
        assert (copy / name).read_bytes() == (built / name).read_bytes()
    assert (copy / "tables/mine.tsv").exists() and not (copy / "tables/old.tsv").exists()


def test_only_changed_jobs_are_evaluated_again(built, copy, monkeypatch):
    index = (copy / "results.json").read_text()
    (copy / "results.json").write_text(re.sub(r'"method": ?"random"', '"method": "renamed"', index))
    measured, original = [], measuring._measured
    monkeypatch.setattr(measuring, "_measured", lambda *given: measured.append(given[1].method) or original(*given))
    evaluation = evaluate_results(copy)
    assert measured == ["renamed"]
    assert set(evaluation.table("verdicts")["method"]) == {LABEL, "leaky", "renamed"}
    assert evaluation.metrics("toy", "leaky", 0) == evaluate_results(built).metrics("toy", "leaky", 0)


def test_a_report_without_examples_holds_none_of_the_data(copy):
    assert "=SUM(1)" in report(copy).read_text()
    assert "=SUM(1)" not in report(copy, examples=False).read_text()
    assert not (copy / "tables/best-matches.tsv").exists()


def test_bad_requests_name_their_cause(copy, tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        report(tmp_path)
    with pytest.raises(InputError, match="no searched spectra"):
        report(copy, scan=1)
