"""Build a results folder's report, unless the one that is there is up to date."""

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
from psmbench.support.errors import InputError
from psmbench.support.hashing import digest, file_digest

FORMAT_VERSION = 1
_INDEX = ".report.json"
_OWN_FILE = re.compile(r"report\.html|(figures|tables)/[a-z0-9-]+\.(pdf|svg|png|tsv|tex)")


def build_report(
    folder: Path | str,
    output: Path | str | None = None,
    *,
    spectrum: SpectrumChoice | None = None,
    examples: bool = True,
    force: bool = False,
) -> Path:
    """Write `report.html`, `figures/` and `tables/` into `output`, by default the results folder. Returns the page."""
    results, output = Results.open(folder), Path(folder if output is None else output)
    papers = [claims_module(paper) for suite in results.suites.values() for paper in suite.claims]
    code = code_hash("psmbench.report.render", *evaluating_modules(), *section_modules(), *papers)
    history = _digest_of(results.folder / HISTORY)
    key = digest(results.fingerprint, code, spectrum and asdict(spectrum), examples, history)
    last_key, last_files = _last_build(output)
    if force or key != last_key or any(_digest_of(output / name) != sha for name, sha in last_files.items()):
        from psmbench.report.render import render_report

        files = render_report(results, evaluate_results(folder), output, spectrum, examples=examples)
        for name in last_files.keys() - files:
            with suppress(OSError):
                (output / name).unlink()
        index = {"key": key, "files": {name: _digest_of(output / name) for name in files}}
        write_json(output / _INDEX, {"format_version": FORMAT_VERSION, **index})
    return output / "report.html"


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
