"""Build a results folder's report, unless the one that is there is up to date."""

import logging
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from psmbench.harness.execution.code_hash import code_hash
from psmbench.harness.results.evaluation import evaluate_results, evaluating_modules
from psmbench.harness.results.folder import Results
from psmbench.harness.results.history import HISTORY
from psmbench.harness.results.store import read_json, write_json
from psmbench.report.choice import SpectrumChoice
from psmbench.report.contents import claims_module, section_modules
from psmbench.report.layout.choices import LAYOUT_FILE, Layout
from psmbench.support.errors import InputError
from psmbench.support.hashing import digest, file_digest

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_INDEX = ".report.json"
_OWN_FILE = re.compile(r"report\.html|(figures|tables)/[a-z0-9-]+\.(pdf|svg|png|tsv|tex)")


def build_report(
    folder: Path | str,
    output: Path | str | None = None,
    *,
    spectrum: SpectrumChoice | None = None,
    layout: Layout | None = None,
    examples: bool = True,
    force: bool = False,
) -> Path:
    """Write `report.html`, `figures/` and `tables/` into `output`, by default the results folder. Returns the page.

    Without a `layout`, the folder's own is used if it fits: one that has gone stale must not cost a run its report.
    """
    if layout is None:
        try:
            return build_report(
                folder, output, spectrum=spectrum, layout=own_layout(folder), examples=examples, force=force
            )
        except InputError as problem:
            if not (Path(folder) / LAYOUT_FILE).exists():
                raise
            logger.warning("the report is made without %s: %s", LAYOUT_FILE, problem)
            layout = Layout()
    results, output = Results.open(folder), Path(folder if output is None else output)
    papers = [claims_module(paper) for suite in results.suites.values() for paper in suite.claims]
    code = code_hash("psmbench.report.render", *evaluating_modules(), *section_modules(), *papers)
    history = _digest_of(results.folder / HISTORY)
    key = results.fingerprint + digest(code, spectrum and asdict(spectrum), examples, history, layout.model_dump_json())
    last_key, last_files = _last_build(output)
    if force or key != last_key or any(_digest_of(output / name) != sha for name, sha in last_files.items()):
        from psmbench.report.render import render_report

        files = render_report(results, evaluate_results(folder), output, spectrum, layout, examples=examples)
        for name in last_files.keys() - files:
            with suppress(OSError):
                (output / name).unlink()
        index = {"key": key, "files": {name: _digest_of(output / name) for name in files}}
        write_json(output / _INDEX, {"format_version": FORMAT_VERSION, **index})
    return output / "report.html"


def report_files(results: Results) -> dict[str, str]:
    """The SHA-256 of each file of the report in the results folder, if that is whole and of these results."""
    key, files = _last_build(results.folder)
    is_whole = all(_digest_of(results.folder / name) == sha for name, sha in files.items())
    return files if is_whole and key.startswith(results.fingerprint) else {}


def own_layout(folder: Path | str) -> Layout:
    path = Path(folder) / LAYOUT_FILE
    return Layout.read(path) if path.exists() else Layout()


def remove_report(folder: Path) -> None:
    """Only the files that the last build wrote."""
    for name in (*_last_build(folder)[1], _INDEX):
        with suppress(OSError):
            (folder / name).unlink()


def _last_build(output: Path) -> tuple[str, dict[str, str]]:
    """Its key, and the SHA-256 of each of its files. Only those are ever removed."""
    try:
        index = read_json(output / _INDEX, FORMAT_VERSION)
        return index["key"], {name: sha for name, sha in index["files"].items() if _OWN_FILE.fullmatch(name)}
    except (InputError, KeyError, AttributeError):
        return "", {}


def _digest_of(path: Path) -> str | None:
    return file_digest(path) if path.is_file() else None
