"""`psmbench check` as a function."""

import logging
from contextlib import suppress
from pathlib import Path

from psmbench.harness.gate.baseline import figures_of, read_baseline, write_baseline
from psmbench.harness.gate.compare import TOLERANCE, compare
from psmbench.harness.gate.conditions import conditions
from psmbench.harness.gate.findings import Comparison
from psmbench.harness.gate.output import as_junit, as_markdown
from psmbench.harness.results.attempt import require_finished
from psmbench.harness.results.folder import Results
from psmbench.harness.results.summary import problems
from psmbench.support.errors import InputError
from psmbench.support.files import write_text

logger = logging.getLogger(__name__)


def check(
    folder: str | Path,
    baseline: str | Path,
    *,
    update: bool = False,
    tolerance: float = TOLERANCE,
    markdown: str | Path | None = None,
    junit: str | Path | None = None,
) -> Comparison:
    """Compare a run with a baseline, allowing for the noise between seeds.

    Args:
        folder: A results folder.
        baseline: The baseline's TOML file.
        update: First rewrite the baseline from this run.
        tolerance: The share by which a count may always fall, however small the noise.
        markdown: Where to write the outcome as Markdown. By default, `check.md` in `folder`.
        junit: Where to write it as JUnit XML. By default, `check.xml` in `folder`.

    Returns:
        The comparison, with `passed`, `exit_status` and its `findings`.

    Example:
        >>> _ = psmbench.check_results("results", "baseline.toml", update=True)
        >>> psmbench.check_results("results", "baseline.toml").passed
        True
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is a share of the count, such as 0.01, not {tolerance}")
    markdown, junit = Path(markdown or Path(folder) / "check.md"), Path(junit or Path(folder) / "check.xml")
    results = Results.open(folder)
    for earlier in (results.folder / "check.md", results.folder / "check.xml"):  # must not outlast a refusal
        with suppress(OSError):
            earlier.unlink()
    require_finished(results.folder)
    if update:
        _update(results, Path(baseline))
    comparison = compare(read_baseline(Path(baseline)), figures_of(results), results.jobs, tolerance)
    write_text(markdown, as_markdown(comparison))
    write_text(junit, as_junit(comparison))
    return comparison


def _update(results: Results, path: Path) -> None:
    new = figures_of(results)
    if results.failed:
        job = results.failed[0]
        raise InputError(
            f"a baseline needs a run without failures, and {job.method} failed on {job.dataset}: {job.reason}"
        )
    for job in (job for job in results.jobs if job.status == "stale"):
        raise InputError(f"a baseline needs current results, and that of {job.method} on {job.dataset} is stale")
    if not new.results:
        raise InputError(f"{results.folder} holds no finished job to make a baseline of")
    if path.is_file() and (old := path.read_bytes()).strip() and b"[[results]]" not in old:
        raise InputError(f"{path} exists and is not a baseline; give another name, or delete it")
    with suppress(InputError):
        lost = {each.id[:2] for each in read_baseline(path).results} - {job.id[:2] for job in results.jobs}
        for dataset, method in sorted(lost):
            logger.warning("the baseline loses %s on %s, which this run does not have", method, dataset)
    for line in problems(results):
        logger.warning("left out of the baseline, %s", line)
    for figures in new.results:
        for condition in conditions(figures, figures):
            note = condition.note.replace(", as in the baseline", "")
            logger.warning(
                "the baseline now expects of %s on %s (%s): %s", figures.method, figures.dataset, figures.level, note
            )
    if any(len(figures.seeds) < 3 for figures in new.results):
        logger.warning(
            "fewer than 3 seeds say little of the noise, so the gate will mostly assume it; 5 or more do well"
        )
    write_baseline(new, path)
