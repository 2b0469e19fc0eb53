"""The one place that opens input. Whatever its compression, encoding and line ends, readers get UTF-8 with LF."""

import bz2
import codecs
import gzip
import logging
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, BinaryIO

from psmbench.formats.text.limits import EXPANSION, LOADED_BYTES, RECORD_BYTES
from psmbench.support.errors import InputError

logger = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]
Advance = Callable[[float], None]

CHUNK_BYTES = 2**21
PARQUET_MAGIC = b"PAR1"
_ANY_EXPANSION_BELOW = 2**26  # small files may be as repetitive as they like
_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"BZh9": bz2.open,
}
_NOT_TEXT = {
    PARQUET_MAGIC: "a Parquet file, where text is needed",
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save the sheet as tab-delimited text",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as plain text",
    b"\x01\xa1F\x00": "a Thermo RAW file; convert it to mzML with msconvert or ThermoRawFileParser",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it, or use gzip or xz",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer, not the data; run `git lfs pull`",
}
_CODE_PAGE = rb"(?:windows-|cp)125[013-8]|cp9\d\d|iso-8859-(?!1\b)\d+|gb\w+|shift_jis|euc-\w+|big5"
_DECLARED_ENCODING = re.compile(rb"(?i)<\?xml[^>]{0,100}encoding=.(" + _CODE_PAGE + rb")")
_WINDOWS_1252 = [bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)]


class BlankFile(InputError):
    """A well-formed file with nothing in it. Among several files, that is only worth a warning."""


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return _WINDOWS_1252[error.object[error.start]], error.start + 1


codecs.register_error("psmbench-1252", _as_windows_1252)


@contextmanager
def open_stored(path: PathLike) -> Iterator[BinaryIO]:
    """A file's bytes as they are on disk. Failures to read or decompress inside the block become InputErrors."""
    try:
        with Path(path).open("rb") as handle:
            if not handle.seekable():
                raise InputError(f"{path} is a pipe; save its contents to a file first")
            yield handle
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name the files inside it") from None
    except EOFError:
        raise InputError(f"{path} is cut short: its compressed data ends too early") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _decompressed(path: PathLike, size: int, advance: Advance | None) -> Iterator[bytes]:
    with open_stored(path) as handle:
        magic = handle.read(8)
        handle.seek(0)
        stream = next((opener(handle) for key, opener in _DECOMPRESSORS.items() if magic.startswith(key)), handle)
        produced = consumed = 0
        while chunk := stream.read(size):
            produced += len(chunk)
            if advance:
                advance(handle.tell() - consumed)
            consumed = handle.tell()
            if produced > _ANY_EXPANSION_BELOW:
                EXPANSION.check(produced // consumed, path)
            yield chunk


def _marked_encoding(start: bytes) -> str | None:
    """The encoding that a file shows or declares, unless that is UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:64:2], start[1:64:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros and zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding
    if declared := _DECLARED_ENCODING.match(start):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    return None


def _as_utf8(path: PathLike, chunks: Iterator[bytes], *, warn: bool) -> Iterator[bytes]:
    first = next(chunks, b"")
    for magic, kind in _NOT_TEXT.items():
        if first.startswith(magic):
            raise InputError(f"{path} is {kind}")
    marked = _marked_encoding(first)
    decoder = codecs.getincrementaldecoder(marked or "utf-8")()
    for chunk in chain([first], chunks, [b""]):
        if marked or not chunk.isascii() or decoder.getstate()[0]:
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError:
                if marked:
                    raise InputError(f"{path} is cut short or damaged: it is not valid {marked.upper()}") from None
                if warn and 0 not in chunk:
                    logger.warning("%s is not UTF-8; reading it as Windows-1252", path)
                decoder.errors = "psmbench-1252"
                text = decoder.decode(chunk, final=not chunk)
            # Joined files have byte-order marks in the middle, and macOS stores an accent apart from its letter.
            chunk = unicodedata.normalize("NFC", text.replace("\ufeff", "")).encode()
        if 0 in chunk:
            raise InputError(f"{path} is damaged or is not a text file: it holds NUL bytes")
        yield chunk


def _with_lf(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_cr = False
    for chunk in filter(None, chunks):
        rest = chunk.removeprefix(b"\n") if after_cr else chunk
        after_cr = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def iter_chunks(path: PathLike, advance: Advance | None = None) -> Iterator[bytes]:
    """A file's text in pieces that may end anywhere. `advance` is told how many stored bytes each one took."""
    return _with_lf(_as_utf8(path, _decompressed(path, CHUNK_BYTES, advance), warn=True))


def iter_blocks(
    path: PathLike, last_boundary: Callable[[bytes], int], advance: Advance | None = None
) -> Iterator[bytes]:
    """A file's text in pieces that hold whole records and end in a newline.

    `last_boundary` gives the last position in a chunk at which a record starts, or 0 if it sees none.
    """
    pending: list[bytes] = []
    for chunk, following in pairwise(chain(filter(None, iter_chunks(path, advance)), [b""])):
        cut = last_boundary(chunk) if following else 0  # the last record needs no block of its own
        if cut:
            yield b"".join([*pending, memoryview(chunk)[:cut]])
            pending = []
        pending.append(chunk[cut:])
        RECORD_BYTES.check(sum(map(len, pending)), path)
    if rest := b"".join(pending):
        yield rest if rest.endswith(b"\n") else rest + b"\n"


def read_bytes(path: PathLike) -> bytes:
    """A whole text file as UTF-8."""
    chunks, size, line = [], 0, 0
    for chunk in iter_chunks(path):
        chunks.append(chunk)
        size += len(chunk)
        line = len(chunk) - chunk.rfind(b"\n") - 1 + (0 if b"\n" in chunk else line)
        LOADED_BYTES.check(size, path)
        RECORD_BYTES.check(line, path)
    return b"".join(chunks)


def read_text(path: PathLike) -> str:
    """A whole text file, however it was saved."""
    return read_bytes(path).decode()


def read_start(path: PathLike, size: int = 2**16) -> str:
    """Enough of a file to tell its format. An empty file is an error."""
    start = b""
    for chunk in _with_lf(_as_utf8(path, _decompressed(path, size, None), warn=False)):
        start = (start + chunk).lstrip()
        if len(start) >= size // 2:
            break
    if not start:
        raise BlankFile(f"{path} is empty")
    return start.decode()


def error_at(path: PathLike, line: int, problem: str) -> InputError:
    return InputError(f"{path}, line {line}: {problem}")


def excerpt(text: object) -> str:
    """A user's text, quoted, short and on one line, for a message."""
    shown = str(text).strip()
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")
