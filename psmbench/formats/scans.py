"""A spectrum's identity: the one number that stands for whatever a file calls it.

Every reader of spectra and of PSMs gets its scan numbers here, so that a PSM finds its spectrum whichever programs
wrote the two files. A number depends on the name alone, never on the other spectra of the file.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.text.strings import map_distinct, matches
from psmbench.support.hashing import digest
from psmbench.tables.spectra import HASHED_SCANS_FROM

NO_SCAN = -1
SPARE_SCANS_FROM = 100_000_000  # above any instrument's scans, and within Percolator's 32 bits

_USUAL_ID = re.compile(r"(?:controllerType=0 controllerNumber=1 )?scan=(\d{1,15})")
_PAIR = re.compile(r"([A-Za-z]+)=(\d{1,15}(?![\d.])|[^\s\",]+)")
# Where these keys stand, `scan` alone does not name the spectrum, or is not there.
_COMPOUND = r"(?i)(function|cycle|frame|merged|spotLabel|collection)=|controllerNumber=([^1]|1\d)"
_RANGE = r"^(?:\w+:)?(?P<scan>\d{1,15})(?:\.0+)?(?:$|[-,]\d|\s)"  # 35, 35-37, 35,36 or F1:35
_IN_TITLES = (
    r"(?i)\bscan(?:s|id| number)?\s*[=:]\s*(?P<scan>\d{1,15})",
    r"\.(?P<scan>\d{1,15})\.\d+\.\d{0,2}(?:$|\s|\.dta|_\d)",
    r"(?i)scan=(?P<scan>\d{1,15})",
    r"\bspectrum=(?P<scan>\d{1,15})",
)
# Sciex writes sample.period.group.cycle.experiment, which only looks like name.first.last.charge.
_SCIEX_LOCUS = r"(?i)Locus:\s*[\d.]+"


def hashed_scan(name: str) -> int:
    """For a name that holds no number."""
    return HASHED_SCANS_FROM + int(digest(name)[:12], 16)


def _compound_scan(text: str) -> int:
    """The nativeID formats of the PSI-MS vocabulary that have several parts, packed into one number."""
    pairs = {key.lower(): value for key, value in _PAIR.findall(text)}
    numbers = {key: int(value) for key, value in pairs.items() if value.isdecimal() and len(value) < 10}
    match numbers:
        case {"merged": merged}:  # ion mobility scans that ProteoWizard combined
            return merged
        case {"function": function, "scan": scan} if function and scan < 10**6 and not numbers.get("process"):
            return (function - 1) * 10**6 + scan
        case {"cycle": cycle, "experiment": experiment} if cycle < 10**6 and experiment < 10**3:
            if numbers.get("sample", 1) <= 1 and numbers.get("period", 1) <= 1:
                return cycle * 10**3 + experiment
        case {"frame": frame, "scan": scan} if scan < 10**4:
            return frame * 10**4 + scan
        case {"frame": frame} if not {"scan", "scanstart"} & pairs.keys():
            return frame
        case {"collection": 0, "declaration": 0, "scan": scan}:
            return scan
    return hashed_scan(" ".join(f"{key}={value}" for key, value in sorted(pairs.items())))


def scan_in_title(title: str) -> int:
    """NO_SCAN for free text, whose spectrum is then known by its position."""
    if re.search(_COMPOUND, title):
        return _compound_scan(title)
    return _first_scan(re.sub(_SCIEX_LOCUS, "", title), _IN_TITLES)


def scan_of(identifier: str, *, title: str = "", stated: str = "") -> int:
    """From a spectrum's id in mzML or in a file of results, with its title and scan number where those are given."""
    if not stated and (usual := _USUAL_ID.fullmatch(identifier)):
        return int(usual[1])
    if re.search(_COMPOUND, identifier):
        return _compound_scan(identifier)
    if (scan := _first_scan(stated, [_RANGE])) != NO_SCAN:
        return scan
    pairs = {key.lower(): int(value) for key, value in _PAIR.findall(identifier) if re.fullmatch(r"\d{1,15}", value)}
    for scan in (
        next((pairs[key] for key in ("scan", "scanid", "spectrum") if key in pairs), NO_SCAN),
        _first_scan(identifier, [r"^(?P<scan>\d{1,15})(?:\.0+|-\d+|(?:,\d+)+)?$", r"^F\d+:(?P<scan>\d{1,15})$"]),
        scan_in_title(title),
        pairs.get("index", NO_SCAN - 1) + 1,  # counted from 0, and over spectra of every MS level
        next((pairs[key] for key in ("query", "databasekey") if key in pairs), NO_SCAN),
        scan_in_title(identifier),
    ):
        if scan != NO_SCAN:
            return scan
    return hashed_scan(identifier)


def title_of(identifier: str) -> str | None:
    """An id that says more than its scan number does, and so is worth keeping."""
    return identifier if "=" in identifier and not _USUAL_ID.fullmatch(identifier) else None


def _first_scan(text: str, patterns: Sequence[str]) -> int:
    return next((int(found["scan"]) for pattern in patterns if text and (found := re.search(pattern, text))), NO_SCAN)


def scans_of(identifiers: pa.Array) -> np.ndarray:
    """`scan_of` each."""
    return np.array(map_distinct(scan_of, identifiers, pa.int64()))


def scans_of_peak_lists(stated: pa.Array, titles: pa.Array) -> np.ndarray:
    """From the `SCANS` and `TITLE` of MGF entries, as `scan_in_title` would have it. NO_SCAN where they hold none."""
    scans = _first_scans(stated, [_RANGE])
    if (scans == NO_SCAN).any():
        scans = np.where(
            scans == NO_SCAN, _first_scans(pc.replace_substring_regex(titles, _SCIEX_LOCUS, ""), _IN_TITLES), scans
        )
    if (compound := matches(titles, _COMPOUND)).any():
        scans[compound] = [_compound_scan(title) for title in titles.filter(compound).to_pylist()]
    return scans


def _first_scans(texts: pa.Array, patterns: Sequence[str]) -> np.ndarray:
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
