"""The MS2 format: an S line for each scan, a Z line for each charge, I lines for anything else."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from psmbench.chemistry.masses import PROTON
from psmbench.formats.spectra.peak_lists import Block, Part, PeakLines, checked_charge_bits, numbered
from psmbench.formats.text.files import Advance, PathLike, iter_blocks
from psmbench.support.ragged import concatenated_ranges, offsets_of
from psmbench.tables.spectra import Spectra

_SCAN_LINE = re.compile(rb"\n[ \t]*S[ \t]")
_ROUNDING = 0.02  # S and Z lines with two decimals agree on the m/z to within this


@dataclass
class _Scan:
    row: int
    number: int
    mz: float
    decimals: int
    seconds: float = math.nan
    masses: list[tuple[int, float, int]] = field(default_factory=list)  # charge, M+H, its decimals
    refined: bool = False  # by Bullseye, whose Z lines are better than the S line

    def precursors(self) -> dict[float, int]:
        """The charges at each precursor m/z. Z lines give it, as in Tide, unless the S line says the same better."""
        found: dict[float, int] = {}
        for charge, mass, decimals in self.masses:
            mz = (mass - PROTON) / charge + PROTON if charge and mass > 0 else self.mz
            prefers_s_line = len(self.masses) > 1 or self.decimals > decimals
            if prefers_s_line and not self.refined and abs(mz - self.mz) <= _ROUNDING:
                mz = self.mz
            found[mz] = found.get(mz, 0) | checked_charge_bits([charge])
        return found or {self.mz: 0}


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2].rstrip("0"))


def _boundary(chunk: bytes) -> int:
    for start in (max(len(chunk) - 2**16, 0), 0):
        if found := list(_SCAN_LINE.finditer(chunk, start)):
            return found[-1].start() + 1
    return 0


def _number(text: str) -> float:
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _scans(lines: PeakLines) -> list[_Scan]:
    scans: list[_Scan] = []
    for row, label in zip(lines.label_rows.tolist(), lines.labels.to_pylist(), strict=True):
        kind, *fields = label.split() or ["H"]
        if kind in ("H", "D") or kind.endswith(":") or (kind != "S" and not scans):  # "Filename: x" is a stray
            continue
        try:
            if kind == "S":
                scans.append(_Scan(row, int(np.uint32(fields[0])), _number(fields[2]), _decimals(fields[2])))
            elif kind == "Z":
                mass = fields[1] if fields[1:] else "0"
                scans[-1].masses.append((int(np.int32(fields[0])), _number(mass), _decimals(mass)))
            elif kind != "I":
                raise ValueError(kind)
            elif fields[:1] in (["RTime"], ["RetTime"]):
                scans[-1].seconds = 60 * _number(fields[1])
            elif fields[:1] == ["EZ"]:
                scans[-1].refined = True
        except (ValueError, IndexError, OverflowError):
            raise lines.error(row, "cannot read this line of an MS2 file") from None
    return scans


def _parse(block: Block) -> Spectra:
    lines = PeakLines(block)
    scans = _scans(lines)
    offsets = np.append(lines.peaks_before(np.array([scan.row for scan in scans])), len(lines.peak_rows))
    if offsets[0]:
        raise lines.error(lines.peak_rows[0], "this peak comes before any S line")
    readings = []
    for place, scan in enumerate(scans):
        try:
            readings += [(place, mz, bits) for mz, bits in scan.precursors().items()]
        except ValueError as error:
            raise lines.error(scan.row, str(error)) from None
    places = np.array([place for place, _, _ in readings], dtype=np.int64)
    counts = np.diff(offsets)[places]
    peaks = slice(None) if len(places) == len(scans) else concatenated_ranges(offsets[places], counts)
    mz, intensity = lines.peaks()
    return Spectra(
        run=np.full(len(places), "", dtype=object),
        scan=np.array([scan.number for scan in scans], dtype=np.int64)[places],
        title=np.array([f"scan={scan.number}" for scan in scans], dtype=object)[places],
        precursor_mz=np.array([mz for _, mz, _ in readings], dtype=np.float64),
        charges=np.array([bits for _, _, bits in readings], dtype=np.uint64),
        retention_time=np.array([scan.seconds for scan in scans], dtype=np.float64)[places],
        offsets=offsets_of(counts),
        mz=mz[peaks],
        intensity=intensity[peaks],
    )


def ms2_parts(path: PathLike, advance: Advance | None = None) -> Iterator[Part]:
    return (partial(_parse, block) for block in numbered(path, iter_blocks(path, _boundary, advance)))
