"""Rebuild the report of a results folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from psmbench.report.build import build_report, own_layout
from psmbench.report.choice import SpectrumChoice
from psmbench.report.layout.choices import Layout


def report(
    folder: Path | str,
    output: Path | str | None = None,
    *,
    scan: int | None = None,
    run: str | None = None,
    dataset: str | None = None,
    method: str | None = None,
    layout: Path | str | Mapping[str, Any] | None = None,
    show_methods: Sequence[str] | None = None,
    show_datasets: Sequence[str] | None = None,
    names: Mapping[str, str] | None = None,
    baseline: str | None = None,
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
        layout: A layout file, or its contents. By default, the folder's `layout.toml` if it has one.
        show_methods: The labels of the methods that figures show, in order. `*` stands for any text.
        show_datasets: The same for datasets.
        names: What the report calls methods and datasets, by label.
        baseline: The label of the method that gains are measured from.
        examples: Whether to show single spectra and PSMs. Turn it off for data that may not be passed on.
        force: Rebuild the report even if it is up to date.

    Returns:
        The path of the page.

    Example:
        >>> psmbench.write_report("results", "paper", examples=False).as_posix()
        'paper/report.html'
        >>> page = psmbench.write_report("results", "paper", names={"xcorr": "Plain XCorr"})
        >>> "Plain XCorr" in page.read_text("utf-8")
        True
    """
    choice = SpectrumChoice(scan, run, dataset, method)
    spectrum = None if choice == SpectrumChoice() else choice
    stated = own_layout(folder) if layout is None else Layout.read(layout)
    changes = {"methods": show_methods, "datasets": show_datasets, "baseline": baseline}
    chosen = stated.replace(
        names=stated.names | dict(names or {}), **{key: value for key, value in changes.items() if value}
    )
    return build_report(folder, output, spectrum=spectrum, layout=chosen, examples=examples, force=force)
