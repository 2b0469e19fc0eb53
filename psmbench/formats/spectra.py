"""Spectra from MGF, MS2 and mzML files."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from psmbench.formats.detect import detect_format
from psmbench.formats.limits import PEAKS
from psmbench.formats.mgf import iter_mgf, read_mgf_field, write_mgf
from psmbench.formats.ms2 import iter_ms2
from psmbench.formats.runs import SPARE_SCANS_FROM, Paths, ScanNumbers, path_list, run_names
from psmbench.formats.text import Advance, PathLike
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of, row_of_each
from psmbench.tables.spectra import Spectra

__all__ = ["iter_spectra", "read_annotations", "read_spectra", "write_mgf"]

logger = logging.getLogger(__name__)

_REPORTS = {
    "empty": "%s: spectra without peaks: %d",
    "no precursor": "%s: spectra left out for having no precursor m/z: %d",
    "bad peaks": "%s: peaks left out for a negative intensity or an m/z that is not positive: %d",
    "repeats": f"%s: spectra renumbered from {SPARE_SCANS_FROM:,} up because their scan number was taken: %d",
}


def iter_spectra(paths: Paths, *, max_peaks: int = 4_000_000, advance: Advance | None = None) -> Iterator[Spectra]:
    """The MS2 spectra of these files, in order, in batches of at most `max_peaks` peaks (or one spectrum).

    `advance` is called with the number of bytes of the files, as stored, read since its last call.
    """
    files = path_list(paths, "spectra")
    formats = [detect_format(path, ("MGF", "MS2", "mzML"), "spectra (MGF, MS2 or mzML)") for path in files]
    batch: list[Spectra] = []
    room = max_peaks
    for path, kind, run in zip(files, formats, run_names(files), strict=True):
        for part in _iter_run(path, kind, run, advance):
            while len(part.mz) > room and len(part):
                fitting = max(int(np.searchsorted(part.offsets, room, side="right")) - 1, 0 if batch else 1)
                yield Spectra.concatenate([*batch, part.take(np.arange(fitting))])
                part, batch, room = part.take(np.arange(fitting, len(part))), [], max_peaks
            if len(part):
                batch.append(part)
                room -= len(part.mz)
    if batch:
        yield Spectra.concatenate(batch)


def read_spectra(paths: Paths) -> Spectra:
    """All the MS2 spectra of one file or several."""
    return Spectra.concatenate(list(iter_spectra(paths, max_peaks=2**62)))


def read_annotations(path: PathLike, key: str = "SEQ") -> list[str]:
    """The `SEQ=` text of each spectrum that `read_spectra` gives for an MGF; empty where there is none."""
    detect_format(path, ("MGF",), "annotated spectra (MGF)")
    kept = np.concatenate([part.precursor_mz > 0 for part in iter_mgf(path)])
    return [value for value, keep in zip(read_mgf_field(path, key), kept, strict=True) if keep]


def _iter_run(path: Path, kind: str, run: str, advance: Advance | None) -> Iterator[Spectra]:
    if kind == "mzML":
        from psmbench.formats.mzml import iter_mzml

        parts = iter_mzml(path, advance)
    else:
        parts = (iter_mgf if kind == "MGF" else iter_ms2)(path, advance)
    numbers = ScanNumbers()
    counts: Counter[str] = Counter()
    for part in filter(len, parts):
        part = replace(part, run=np.full(len(part), run, dtype=object), scan=numbers.assign(part.scan))
        PEAKS.check(part.peak_counts.max(), f"{path}: scan {part.scan[part.peak_counts.argmax()]}")
        has_precursor = np.isfinite(part.precursor_mz) & (part.precursor_mz > 0)
        if not has_precursor.all():
            part = part.take(np.flatnonzero(has_precursor))
        tidy = _tidy_peaks(part)
        counts["no precursor"] += int((~has_precursor).sum())
        counts["bad peaks"] += len(part.mz) - len(tidy.mz)
        counts["empty"] += int((tidy.peak_counts == 0).sum())
        counts["kept"] += len(tidy)
        yield tidy
    if not counts["kept"]:
        raise InputError(f"{path} holds no MS2 spectra with a precursor m/z")
    counts["repeats"] = numbers.repeats
    for name, report in _REPORTS.items():
        if counts[name]:
            logger.warning(report, path, counts[name])


def _tidy_peaks(spectra: Spectra) -> Spectra:
    """Possible peaks only, in order of m/z."""
    offsets, mz = spectra.offsets, spectra.mz
    intensity = np.minimum(spectra.intensity, np.finfo(np.float32).max)
    possible = (mz > 0) & (intensity >= 0)
    if not possible.all():
        offsets, mz, intensity = offsets_of(possible)[offsets], mz[possible], intensity[possible]
    if not np.isin(np.flatnonzero(mz[1:] < mz[:-1]) + 1, offsets).all():
        order = np.lexsort((mz, row_of_each(np.diff(offsets))))
        mz, intensity = mz[order], intensity[order]
    return replace(
        spectra, offsets=offsets, mz=np.require(mz, requirements="W"), intensity=intensity.astype(np.float32)
    )
