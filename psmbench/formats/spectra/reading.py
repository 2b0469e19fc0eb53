"""Spectra from MGF, MS2, mzML and mzXML files."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from psmbench.formats.runs import Paths, path_list, run_names
from psmbench.formats.scans import SPARE_SCANS_FROM, ScanNumbers
from psmbench.formats.spectra.mgf import mgf_parts, read_mgf_field
from psmbench.formats.spectra.peak_lists import Part
from psmbench.formats.text.detect import detect_format
from psmbench.formats.text.files import Advance, BlankFile, PathLike
from psmbench.formats.text.limits import PEAKS
from psmbench.support.compute import map_threads
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of, row_of_each
from psmbench.support.settings import import_object
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_FILE_NAME = re.compile(r"(?i)[^.].*\.(mgf|ms2|mzml|mzxml)(\.(gz|xz|bz2))?")
# Imported when needed, so that reading an MGF loads no XML parser.
_READERS = {"MGF": "mgf:mgf_parts", "MS2": "ms2:ms2_parts", "mzML": "mzml:mzml_parts", "mzXML": "mzxml:mzxml_parts"}
_REPORTS = {
    "empty": "%s: spectra without peaks: %d",
    "no precursor": "%s: spectra left out for having no precursor m/z: %d",
    "bad peaks": "%s: peaks left out for a negative intensity or an m/z that is not positive: %d",
    "repeats": f"%s: spectra renumbered from {SPARE_SCANS_FROM:,} up because their scan number was taken: %d",
}


def spectrum_files(paths: Paths) -> list[Path]:
    """The files that `paths` name. A folder stands for the spectrum files directly inside it, by name."""
    files = []
    for path in path_list(paths, "spectra"):
        found = sorted(file for file in path.glob("*") if _FILE_NAME.fullmatch(file.name)) if path.is_dir() else [path]
        if not found:
            raise InputError(f"the folder {path} has no .mgf, .ms2, .mzML or .mzXML file")
        files += found
    return path_list(files, "spectra")


def iter_spectra(
    paths: Paths, *, max_peaks: int = 4_000_000, advance: Advance | None = None, runs: Sequence[str] | None = None
) -> Iterator[Spectra]:
    """The MS2 spectra of these files, in order, in batches of at most `max_peaks` peaks (or one spectrum).

    `advance` is called with the number of bytes of the files, as stored, read since its last call. `runs` names
    each file's run, in place of the file's own name. Files that share one are numbered as if they were joined.
    """
    files = spectrum_files(paths)
    parsed = map_threads(lambda task: (task[0], task[1] and task[1]()), _parts(files, advance))
    batch: list[Spectra] = []
    room, blank = max_peaks, list[Path]()
    numbers: defaultdict[str, ScanNumbers] = defaultdict(ScanNumbers)
    for run, (path, results) in zip(runs or run_names(files), groupby(parsed, lambda result: result[0]), strict=True):
        for part in _finish_file(path, run, numbers[run], (spectra for _, spectra in results if spectra), blank):
            while len(part.mz) > room and len(part):
                fitting = max(int(np.searchsorted(part.offsets, room, side="right")) - 1, 0 if batch else 1)
                yield Spectra.concatenate([*batch, part.take(np.arange(fitting))])
                part, batch, room = part.take(np.arange(fitting, len(part))), [], max_peaks
            if len(part):
                batch.append(part)
                room -= len(part.mz)
    if len(blank) == len(files):
        raise BlankFile(f"{files[0]} holds no MS2 spectra with a precursor m/z")
    for path in blank:
        logger.warning("%s is left out: it holds no MS2 spectra with a precursor m/z", path)
    if batch:
        yield Spectra.concatenate(batch)


def read_spectra(paths: Paths, *, runs: Sequence[str] | None = None) -> Spectra:
    """All the MS2 spectra of one file or several. `runs` is as for `iter_spectra`."""
    return Spectra.concatenate(list(iter_spectra(paths, max_peaks=2**62, runs=runs)))


def read_annotations(path: PathLike, key: str = "SEQ") -> list[str]:
    """The `SEQ=` text of each spectrum that `read_spectra` gives for an MGF; empty where there is none."""
    detect_format(path, ("MGF",), "annotated spectra (MGF)")
    kept = np.concatenate([part().precursor_mz > 0 for part in mgf_parts(path)])
    return [value for value, keep in zip(read_mgf_field(path, key), kept, strict=True) if keep]


def _format_of(path: Path, *, alone: bool) -> str | None:
    try:
        return detect_format(path, _READERS, "spectra (MGF, MS2, mzML or mzXML)")
    except BlankFile:
        if alone:
            raise
        return None


def _parts(files: list[Path], advance: Advance | None) -> Iterator[tuple[Path, Part | None]]:
    formats = [_format_of(path, alone=len(files) == 1) for path in files]
    for path, kind in zip(files, formats, strict=True):
        yield path, None  # so that a file without spectra is noticed
        if kind:
            parts = import_object(f"psmbench.formats.spectra.{_READERS[kind]}")(path, advance)
            yield from ((path, part) for part in parts)


def _finish_file(
    path: Path, run: str, numbers: ScanNumbers, parts: Iterable[Spectra], blank: list[Path]
) -> Iterator[Spectra]:
    counts: Counter[str] = Counter(repeats=-numbers.repeats)
    for part in parts:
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
        blank.append(path)
        return
    counts["repeats"] += numbers.repeats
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
