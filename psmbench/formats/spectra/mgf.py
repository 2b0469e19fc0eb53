"""Mascot generic format."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.scans import scans_of_peak_lists
from psmbench.formats.spectra.peak_lists import Block, Part, PeakLines, checked_charge_bits, decimal_points, numbered
from psmbench.formats.text.files import Advance, PathLike, iter_blocks
from psmbench.formats.text.strings import as_text, end_to_end, join, map_distinct, mask, matches, parse_floats, split_at
from psmbench.support.compute import map_threads
from psmbench.support.files import atomic_write
from psmbench.tables.spectra import MAX_CHARGE, Spectra

_BEGIN = re.compile(rb"(?mi)^[ \t]*BEGIN IONS")
_HEADER_CHARGE = re.compile(rb"(?mi)^[ \t]*CHARGE[ \t]*=(.*)")
_CHARGE = re.compile(r"([+-]?)(\d{1,9})(?:\.0*)?([+-]?)")
_PEPMASS = r"^(?P<mz>\S*)(?:\s+\S+\s+(?P<charge>.*))?"
_PEAKS_PER_WRITE = 250_000


def _boundary(chunk: bytes) -> int:
    found = chunk.rfind(b"BEGIN IONS")
    if found < 0:
        found = chunk.upper().rfind(b"BEGIN IONS")
    cut = chunk.rfind(b"\n", 0, max(found, 0)) + 1
    return cut if _BEGIN.match(chunk, cut) else 0


class _Entries:
    """The `BEGIN IONS` ... `END IONS` entries of a block, and their `KEY=value` lines."""

    def __init__(self, block: Block) -> None:
        self.lines = lines = PeakLines(block)
        halves = pc.split_pattern(join(lines.labels, "="), "=", max_splits=1)
        self._keys = pc.ascii_upper(pc.ascii_rtrim_whitespace(pc.list_element(halves, 0)))
        self._values = pc.list_element(halves, 1)
        begins, ends = self._is("BEGIN IONS"), self._is("END IONS")
        depth = np.cumsum(begins.astype(np.int64) - ends)
        self.begin_rows, self.end_rows = lines.label_rows[begins], lines.label_rows[ends]
        for label in np.flatnonzero((depth < 0) | (depth > 1))[:1]:
            missing = "END IONS" if depth[label] > 1 else "BEGIN IONS"
            raise lines.error(lines.label_rows[label], f"{missing} is missing before this line")
        if len(depth) and depth[-1]:
            raise lines.error(self.begin_rows[-1], "the file is cut short or damaged; this spectrum has no END IONS")
        self._inside, self._entry = (depth == 1) & ~begins, np.cumsum(begins) - 1
        for row in lines.label_rows[self._inside & mask(pc.equal(self._values, ""))][:1]:
            raise lines.error(row, "this is neither a peak nor KEY=value")

    def _is(self, key: str) -> np.ndarray:
        return mask(pc.equal(self._keys, key))

    def field(self, key: str) -> tuple[pa.Array, np.ndarray]:
        """Each entry's value for `key`, null where absent or empty, and the row that it is on."""
        labels = np.flatnonzero(self._is(key) & self._inside)[::-1]
        chosen = np.full(len(self.begin_rows), -1)
        chosen[self._entry[labels]] = labels
        values = self._values.take(pa.array(chosen, mask=chosen < 0))
        values = pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(values, 0, -1))
        rows = np.where(chosen < 0, self.begin_rows, self.lines.label_rows[chosen])
        return pc.if_else(pc.equal(values, ""), None, values), rows

    def offsets(self) -> np.ndarray:
        starts = np.append(self.lines.peaks_before(self.begin_rows), len(self.lines.peak_rows))
        stops = np.append(0, self.lines.peaks_before(self.end_rows))
        for stray in stops[starts != stops][:1]:
            raise self.lines.error(self.lines.peak_rows[stray], "this peak is outside BEGIN IONS and END IONS")
        return starts


def _charge_bits(text: str) -> int:
    words = [_CHARGE.fullmatch(word) for word in re.split(r"(?i)(?:[\s,;/]|and|or)+", text) if word]
    if not all(words):
        raise ValueError("cannot read the charge")
    return checked_charge_bits([int(word[2]) * (-1 if "-" in word[0] else 1) for word in words if word])


def _parse(block: Block, default_charge: str) -> Spectra:
    entries = _Entries(block)
    lines = entries.lines

    pepmass, rows = entries.field("PEPMASS")
    parts = pc.extract_regex(pepmass, _PEPMASS)
    precursor_mz = parse_floats(
        decimal_points(pc.struct_field(parts, "mz")), lambda entry: lines.error(rows[entry], "cannot read PEPMASS")
    )
    for row in rows[~np.isfinite(precursor_mz)][:1]:
        raise lines.error(row, "this spectrum has no PEPMASS")

    stated, charge_rows = entries.field("CHARGE")
    beside_mass = pc.struct_field(parts, "charge")
    stated = pc.ascii_trim_whitespace(join(stated, " ", beside_mass))  # where the two disagree, both are tried
    stated = pc.if_else(pc.equal(stated, ""), default_charge, stated)

    def bits(text: str) -> int:
        try:
            return _charge_bits(text)
        except ValueError as error:
            raise lines.error(charge_rows[pc.index(stated, text).as_py()], f"{error} (CHARGE={text[:20]})") from None

    times, time_rows = entries.field("RTINSECONDS")
    # A range or a list gives its start. A comma is a list's, unless the other numbers have decimal commas too.
    has_decimal_commas = matches(pepmass, ",").any() or matches(lines.lines.take(lines.peak_rows[:20]), r"^\S*,").any()
    rest = r"(\d)\s*[-;]\s*\d.*" if has_decimal_commas else r"(\d)\s*[-;,]\s*\d.*"
    times = decimal_points(pc.replace_substring_regex(times, rest, r"\1"))
    titles = entries.field("TITLE")[0].fill_null("")
    scans = scans_of_peak_lists(entries.field("SCANS")[0], titles)
    offsets = entries.offsets()
    mz, intensity = lines.peaks()
    return Spectra(
        run=np.full(len(scans), "", dtype=object),
        scan=scans,
        title=titles.to_numpy(zero_copy_only=False),
        precursor_mz=precursor_mz,
        charges=map_distinct(bits, stated, pa.uint64()).to_numpy(),
        retention_time=parse_floats(times, lambda entry: lines.error(time_rows[entry], "cannot read RTINSECONDS")),
        offsets=offsets,
        mz=mz,
        intensity=intensity,
    )


def mgf_parts(path: PathLike, advance: Advance | None = None) -> Iterator[Part]:
    charge, in_header = "", True
    for block in numbered(path, iter_blocks(path, _boundary, advance)):
        if in_header:
            begin = _BEGIN.search(block.data)
            in_header = begin is None
            if stated := _HEADER_CHARGE.search(block.data, 0, begin.start() if begin else len(block.data)):
                charge = stated[1].decode()
        yield partial(_parse, block, charge)


def read_mgf_field(path: PathLike, key: str) -> list[str]:
    """The value of `key` in each entry of an MGF, in order; empty where it is absent."""
    blocks = numbered(path, iter_blocks(path, _boundary))
    return [value for block in blocks for value in _Entries(block).field(key.upper())[0].fill_null("").to_pylist()]


def write_mgf(spectra: Spectra, path: PathLike) -> None:
    """Write spectra with as many digits as it takes to read back the same numbers."""
    cuts = np.flatnonzero(np.diff(spectra.offsets[:-1] // _PEAKS_PER_WRITE)) + 1
    groups = np.split(np.arange(len(spectra)), cuts)
    with atomic_write(Path(path)) as scratch, scratch.open("wb") as handle:
        handle.writelines(map_threads(lambda rows: _as_mgf(spectra.take(rows)), groups))


def _as_mgf(spectra: Spectra) -> memoryview:
    def line(key: str, values: pa.Array) -> pa.Array:
        return pc.if_else(pc.not_equal(as_text(values), ""), join(key + "=", values, "\n"), None)

    def charges(bits: str) -> str:
        return " and ".join(f"{charge}+" for charge in range(1, MAX_CHARGE + 1) if int(bits) >> charge & 1)

    titles = pc.replace_substring_regex(as_text(spectra.title), r"[\r\n]+", " ")
    peaks = join(pa.array(spectra.mz), " ", pa.array(spectra.intensity), "\n")
    data, line_offsets = end_to_end(peaks)
    entries = join(
        "BEGIN IONS\n",
        line("TITLE", titles),
        line("PEPMASS", as_text(spectra.precursor_mz)),
        line("CHARGE", map_distinct(charges, as_text(spectra.charges))),
        line("SCANS", as_text(spectra.scan)),
        line("RTINSECONDS", as_text(spectra.retention_time)),
        split_at(data, line_offsets[spectra.offsets]),
        "END IONS\n",
    )
    return end_to_end(entries)[0].data
