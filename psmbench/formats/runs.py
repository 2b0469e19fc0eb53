"""The names of runs and the numbers of scans."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.text.files import PathLike
from psmbench.support.errors import InputError

Paths = PathLike | Iterable[PathLike]

NO_SCAN = -1
SPARE_SCANS_FROM = 100_000_000  # above any instrument's scans, and within Percolator's 32 bits
_EXTENSIONS = re.compile(
    r"(?i)(?<=.)(\.(gz|xz|bz2|mgf|ms2|mzml|mzxml|raw|wiff|pin|pout|tab|tsv|csv|txt|parquet|sqt|pep|xml|pepxml|mzid))+$"
)
NATIVE_ID_PATTERNS = [r"(?i)\b(?:scan|scanId|spectrum)=(?P<scan>\d{1,15})", r"^(?P<scan>\d{1,15})$"]
TITLE_PATTERNS = [
    r"(?i)\bscan(?:s|id| number)?\s*[=:]\s*(?P<scan>\d{1,15})",
    r"\.(?P<scan>\d{1,15})\.\d+\.\d{0,2}(?:$|\s|\.dta|_\d)",
    r"(?i)scan=(?P<scan>\d{1,15})",
]


def path_list(paths: Paths, kind: str) -> list[Path]:
    """One path or several as a list, without repeats."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not listed:
        raise InputError(f"no {kind} file was given")
    for path, count in Counter(map(os.path.realpath, listed)).items():
        if count > 1:
            raise InputError(f"{path} is given more than once")
    return listed


def run_names(paths: Sequence[PathLike]) -> list[str]:
    """Each file's name without its extensions. Files that share one also get their folder or their extension."""
    # Windows rules split at both kinds of slash, as paths inside other engines' files need.
    texts = (os.fspath(path).encode(errors="replace").decode() for path in paths)
    files = [PureWindowsPath(unicodedata.normalize("NFC", text)) for text in texts]
    stems = [_EXTENSIONS.sub("", file.name) for file in files]
    names = list(stems)
    for longer in (
        [f"{file.parent.name}_{stem}".lstrip("_") for file, stem in zip(files, stems, strict=True)],
        [file.name.replace(".", "_") for file in files],
        ["_".join([*file.parent.parts[bool(file.anchor) :], file.name.replace(".", "_")]) for file in files],
        [f"{stem}_{place}" for place, stem in enumerate(stems, 1)],
    ):
        uses, longer_uses = Counter(names), Counter(longer)
        for place, name in enumerate(longer):
            if uses[names[place]] > 1 and longer_uses[name] == 1 and name not in uses:
                names[place] = name
    return names


def scans_in(texts: pa.Array, patterns: Sequence[str] = TITLE_PATTERNS) -> np.ndarray:
    """The scan number in each title or identifier, by the first pattern that fits; NO_SCAN where none does."""
    scans = np.full(len(texts), NO_SCAN, dtype=np.int64)
    for pattern in patterns:
        found = pc.struct_field(pc.extract_regex(texts, pattern), "scan").cast(pa.int64()).fill_null(NO_SCAN)
        scans = np.where(scans == NO_SCAN, found.to_numpy(), scans)
        if (scans != NO_SCAN).all():
            break
    return scans


class ScanNumbers:
    """Makes one run's scan numbers unique. Each depends only on the spectra before it, so batching changes none."""

    def __init__(self) -> None:
        self._used: set[int] = set()
        self.repeats = 0

    def assign(self, stated: np.ndarray) -> np.ndarray:
        scans = stated.tolist()
        for row, scan in enumerate(scans):
            position = len(self._used) + 1
            if scan == NO_SCAN:
                scan = position
            if scan in self._used:
                self.repeats += 1
                scan = SPARE_SCANS_FROM + position
                while scan in self._used:
                    scan += SPARE_SCANS_FROM
            self._used.add(scan)
            scans[row] = scan
        return np.array(scans, dtype=np.int64)
