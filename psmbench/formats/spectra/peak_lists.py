"""What the readers of spectra share: the parts that they hand on, and the lines of `m/z intensity` of MGF and MS2."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from psmbench.formats.text.files import PathLike, error_at, excerpt
from psmbench.formats.text.strings import end_to_end, mask, matches, parse_floats, split_at
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of
from psmbench.tables.spectra import MAX_CHARGE, Spectra, charge_bits

# Parses some of a file's spectra, on any thread. `reading.iter_spectra` then names, numbers and sorts them.
Part = Callable[[], Spectra]

CENTROID_FIRST = 'centroid them first: msconvert FILE --filter "peakPicking vendor msLevel=2-"'
_SPECTRA_PER_PART = 1000
_NEWLINE = ord("\n")
_STARTS_NUMBER = np.isin(np.arange(256), list(b"0123456789.+-"))
_STARTS_COMMENT = np.isin(np.arange(256), list(b"#;!/\n"))


class Spectrum(NamedTuple):
    """From a format that is read one spectrum at a time."""

    scan: int
    title: str
    precursor_mz: float
    charges: int
    seconds: float
    mz: np.ndarray
    intensity: np.ndarray


def in_parts(spectra: Iterator[Spectrum]) -> Iterator[Part]:
    while some := list(islice(spectra, _SPECTRA_PER_PART)):
        yield partial(_gathered, some)


def _gathered(spectra: list[Spectrum]) -> Spectra:
    scans, titles, precursor_mz, charges, seconds, mz, intensity = zip(*spectra, strict=True)
    return Spectra(
        run=np.full(len(spectra), "", dtype=object),
        scan=np.array(scans, dtype=np.int64),
        title=np.array(titles, dtype=object),
        precursor_mz=np.array(precursor_mz),
        charges=np.array(charges, dtype=np.uint64),
        retention_time=np.array(seconds),
        offsets=offsets_of(np.array([len(peaks) for peaks in mz])),
        mz=np.concatenate(mz, dtype=np.float64),
        intensity=np.concatenate(intensity, dtype=np.float64),
    )


@dataclass(frozen=True)
class Block:
    """Whole spectra, as text."""

    path: PathLike
    data: bytes
    first_line: int


def numbered(path: PathLike, blocks: Iterator[bytes]) -> Iterator[Block]:
    line = 1
    for data in blocks:
        yield Block(path, data, line)
        line += int(np.count_nonzero(np.frombuffer(data, np.uint8) == _NEWLINE))


def checked_charge_bits(charges: list[int]) -> int:
    """`charge_bits`, with a ValueError that says why a charge cannot be searched."""
    if min(charges, default=0) < 0:
        raise ValueError("negative-mode spectra are not supported")
    if max(charges, default=0) > MAX_CHARGE:
        raise ValueError(f"charges above {MAX_CHARGE} are not supported")
    return charge_bits(charges)


class PeakLines:
    """A block's lines, sorted into peaks and labels. Blank lines and comments are neither."""

    def __init__(self, block: Block) -> None:
        self.block = block
        codes = np.frombuffer(block.data, np.uint8)
        offsets = np.concatenate([[0], np.flatnonzero(codes == _NEWLINE) + 1])
        self.lines = split_at(block.data, offsets)
        first = codes[offsets[:-1]]
        if ((first == ord(" ")) | (first == ord("\t"))).any():
            self.lines = pc.ascii_ltrim(self.lines, " \t")
            codes, offsets = end_to_end(self.lines)
            first = codes[offsets[:-1]]
        self.is_peak = _STARTS_NUMBER[first]
        # A key may start with a digit, as the ion mobility's 1/K0 does.
        with_equals = np.searchsorted(offsets, np.flatnonzero(codes == ord("=")), side="right") - 1
        doubtful = with_equals[self.is_peak[with_equals]]
        self.is_peak[doubtful] = ~matches(self.lines.take(doubtful), r"^[^\s=]+\s*=")
        self.peak_rows = np.flatnonzero(self.is_peak)
        others = np.flatnonzero(~self.is_peak)
        self.label_rows = others[~_STARTS_COMMENT[first[others]]]
        self.labels = pc.utf8_trim_whitespace(self.lines.take(self.label_rows))

    def error(self, row: int, problem: str) -> InputError:
        return error_at(self.block.path, self.block.first_line + row, f"{problem}: {excerpt(self.lines[int(row)])}")

    def peaks_before(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.peak_rows, rows)

    def peaks(self) -> tuple[np.ndarray, np.ndarray]:
        """The m/z and the intensity of every peak line."""
        lines = self.lines.filter(self.is_peak)
        if not len(lines):
            return np.zeros(0), np.zeros(0)
        try:
            mz, intensity = _uniform_peaks(lines)
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            mz, intensity = self._irregular_peaks(lines)
        for peak in np.flatnonzero(~(np.isfinite(mz) & np.isfinite(intensity)))[:1]:
            raise self._peak_error(peak)
        return mz, intensity

    def _peak_error(self, peak: int) -> InputError:
        return self.error(
            self.peak_rows[peak], "a peak needs an m/z and an intensity; the file is damaged or cut short"
        )

    def _irregular_peaks(self, lines: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        fields = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines), max_splits=2)
        for peak in np.flatnonzero(mask(pc.less(pc.list_value_length(fields), 2)))[:1]:
            raise self._peak_error(peak)
        mz, intensity = (decimal_points(pc.list_element(fields, column)) for column in (0, 1))
        return parse_floats(mz, self._peak_error), parse_floats(intensity, self._peak_error)


def decimal_points(numbers: pa.Array) -> pa.Array:
    """Converters that follow the computer's locale write `445,12`; none of them groups thousands."""
    with suppress(pa.ArrowInvalid):
        return numbers.cast(pa.float64())
    return pc.replace_substring(numbers, ",", ".")


def _uniform_peaks(lines: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The fast path, for lines that all have the same fields and one separator."""
    table = csv.read_csv(
        pa.py_buffer(end_to_end(lines)[0]),
        csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=2**24),
        csv.ParseOptions(delimiter="\t" if "\t" in lines[0].as_py() else " ", quote_char=False),
        csv.ConvertOptions(
            column_types={"f0": pa.float64(), "f1": pa.float64()}, include_columns=["f0", "f1"], null_values=[]
        ),
    )
    return table["f0"].to_numpy(), table["f1"].to_numpy()
