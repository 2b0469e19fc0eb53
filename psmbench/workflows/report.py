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
    """Write `report.html`, `figures/` and `tables/` from stored results, rerunning no method. Returns the page.

    `scan`, `run`, `dataset` and `method` choose the PSM whose spectrum is drawn. Without `examples` the report shows
    no single spectrum or PSM, for data that may not be passed on.
    """
    choice = SpectrumChoice(scan, run, dataset, method)
    spectrum = None if choice == SpectrumChoice() else choice
    return build_report(folder, output, spectrum=spectrum, examples=examples, force=force)
