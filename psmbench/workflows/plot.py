"""Draw one PSM on its spectrum."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from psmbench.chemistry.masses import PROTON, neutral_mass
from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.formats.psms import read_psms
from psmbench.formats.psms.notation import to_proforma
from psmbench.formats.spectra import read_spectra
from psmbench.harness.results.folder import INDEX, Results
from psmbench.report.choice import SpectrumChoice
from psmbench.report.images import IMAGE_FORMATS, figure_style, image_bytes
from psmbench.report.spectrum import spectrum_figure
from psmbench.report.stored_match import spelled_out, stored_match
from psmbench.report.style import Panel
from psmbench.support.errors import InputError
from psmbench.support.files import atomic_write

logger = logging.getLogger(__name__)

_WIDEST_WINDOW = 4.0  # daltons


def plot(
    source: Path | str | Sequence[Path | str],
    output: Path | str,
    *,
    scan: int | None = None,
    run: str | None = None,
    peptide: str | None = None,
    charge: int | None = None,
    psms: Path | str | None = None,
    tolerance: str | None = None,
    dataset: str | None = None,
    method: str | None = None,
) -> Path:
    """Draw a spectrum with a peptide's fragment ions marked.

    Args:
        source: A results folder, or else spectrum files, which need `scan` and either `peptide` or `psms`.
        output: The figure's file. Its name ends in `.pdf`, `.svg` or `.png`.
        scan: The spectrum's scan number. In a results folder, by default the best match's.
        run: That scan's run, where there are several.
        peptide: The peptide, such as `PEPM[+15.9949]IDEK`.
        charge: The precursor's charge. By default, the one that fits its mass.
        psms: A file of PSMs from which to take the scan's best match.
        tolerance: Of the fragments, such as `20ppm`. By default the search's, or else `0.5Da`.
        dataset: The label of the scan's dataset in a results folder.
        method: The label of the method in a results folder whose match is drawn.

    Returns:
        The path of the figure.

    Example:
        >>> psmbench.plot_spectrum("results", "best.svg").name
        'best.svg'
    """
    paths = [Path(path) for path in ([source] if isinstance(source, str | Path) else source)]
    output, choice = Path(output), SpectrumChoice(scan, run, dataset, method)
    if (kind := output.suffix.lower().removeprefix(".")) not in IMAGE_FORMATS:
        raise InputError(f"cannot tell the format of {output}; end its name with .pdf, .svg or .png")
    window = Tolerance.parse(tolerance) if tolerance else None
    with figure_style():
        if len(paths) == 1 and (paths[0] / INDEX).is_file():
            if peptide or psms or charge:
                raise InputError(
                    "a results folder has its own PSMs; --peptide, --charge and --psms go with spectrum files"
                )
            if (match := stored_match(Results.open(paths[0]), choice, window)) is None:
                raise InputError(f"{paths[0]} holds no searched spectra to plot")
            figure = match.figure
        else:
            figure = _from_files(paths, choice, peptide, charge, psms, window or Tolerance(0.5, False))
        content = image_bytes(figure, [kind])[kind]
    with atomic_write(output) as scratch:
        scratch.write_bytes(content)
    return output


def _from_files(
    paths: list[Path],
    choice: SpectrumChoice,
    peptide: str | None,
    charge: int | None,
    psms: Path | str | None,
    tolerance: Tolerance,
) -> Figure:
    if choice.dataset or choice.method:
        raise InputError("--dataset and --method go with a results folder")
    if choice.scan is None or (peptide is None) == (psms is None):
        raise InputError("with spectrum files, give --scan and either --peptide or --psms")
    spectra = read_spectra(paths)
    place = choice.rows_of(pd.DataFrame({"run": spectra.run, "scan": spectra.scan}), "the spectra").index[0]
    if psms is not None:
        peptide, charge = _best_match(psms, spectra.run[place], choice.scan, charge)
    parsed = Peptide.parse(to_proforma(str(peptide)) or str(peptide))
    if not charge and spectra.precursor_mz[place] > PROTON:
        charge = round(parsed.mass / (spectra.precursor_mz[place] - PROTON)) if pd.notna(parsed.mass) else None
    charge = max(charge or 2, 1)
    if abs(gap := float(neutral_mass(spectra.precursor_mz[place], charge)) - parsed.mass) > _WIDEST_WINDOW:
        logger.warning("the precursor is %+.1f Da from %s at %d+; is a modification missing?", gap, parsed, charge)
    panel = Panel(f"{spectra.run[place]}, scan {choice.scan}, {charge}+: {parsed}", simulated=False)
    return spectrum_figure(panel, *spectra.peaks(place), parsed, charge, tolerance)


def _best_match(path: Path | str, run: str, scan: int, charge: int | None) -> tuple[str, int]:
    """A table that does not know the run by that name must have the scan in one run only."""
    frame = read_psms(path).frame
    rows = SpectrumChoice(scan, run if run in set(frame["run"]) else None).rows_of(frame, str(path))
    rows = rows[rows["charge"] == charge] if charge else rows
    if rows.empty:
        raise InputError(f"{path} has no match of scan {scan} at charge {charge}")
    order = next((name for name in ("score", "search_score", "xcorr") if name in rows), None)
    best = rows.sort_values(order or "rank", ascending=order is None, kind="stable").iloc[0]
    return spelled_out(best, frame), int(best["charge"])
