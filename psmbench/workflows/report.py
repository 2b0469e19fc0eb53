"""Rebuild the report of a results folder."""

from pathlib import Path

from psmbench.report.build import build_report
from psmbench.report.choice import SpectrumChoice


def report(
    folder: Path | str,
    output: Path | str | None = None,
    *,
    scan: int | None = None,
    run: str | None = None,
    dataset: str | None = None,
    method: str | None = None,
    examples: bool = True,
    force: bool = False,
) -> Path:
    """Write `report.html`, `figures/` and `tables/` from stored results, rerunning no method.

    Args:
        folder: A results folder.
        output: Where to write. By default, the results folder.
        scan: The scan whose spectrum is drawn. By default, the best match's.
        run: That scan's run, where there are several.
        dataset: The label of that scan's dataset.
        method: The label of the method whose match of that scan is drawn.
        examples: Whether to show single spectra and PSMs. Turn it off for data that may not be passed on.
        force: Rebuild the report even if it is up to date.

    Returns:
        The path of the page.

    Example:
        >>> psmbench.write_report("results", "paper", examples=False).as_posix()
        'paper/report.html'
    """
    choice = SpectrumChoice(scan, run, dataset, method)
    spectrum = None if choice == SpectrumChoice() else choice
    return build_report(folder, output, spectrum=spectrum, examples=examples, force=force)
