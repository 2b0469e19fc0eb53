"""Streaming XML for mzML, pepXML and mzIdentML, with no entities and no network."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lxml import etree

from psmbench.formats.text.files import Advance, PathLike, error_at, excerpt, iter_chunks
from psmbench.formats.text.limits import RECORD_BYTES
from psmbench.support.errors import InputError

Element = Any  # lxml has no type stubs
_ENTITY = b"<!ENTITY"
_SECONDS_PER = {"UO:0000031": 60.0, "minute": 60.0, "MS:1000038": 60.0, "UO:0000028": 1e-3, "UO:0000032": 3600.0}


def seconds_per_unit(term: Element) -> float:
    """The seconds in the unit of a `cvParam` that holds a time."""
    return _SECONDS_PER.get(term.get("unitAccession") or term.get("unitName"), 1.0)


def iter_elements(path: PathLike, *names: str, advance: Advance | None = None) -> Iterator[tuple[str, Element]]:
    """Each complete element with one of these names, in any namespace. It is freed when the next is asked for."""
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in names],
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        remove_blank_text=True,
        remove_comments=True,
        collect_ids=False,
    )
    held = 0
    with _syntax_errors(path):
        for chunk in _chunks(path, advance):
            parser.feed(chunk)
            held += len(chunk)
            RECORD_BYTES.check(held, path)
            for _, element in parser.read_events():
                yield element.tag.rpartition("}")[2], element
                element.clear()
                held = 0
                while (before := element.getprevious()) is not None and before.tag == element.tag:
                    element.getparent().remove(before)
        parser.close()


def _chunks(path: PathLike, advance: Advance | None) -> Iterator[bytes]:
    """As UTF-8, and so without the declaration, which may name another encoding."""
    tail = b""
    for chunk in iter_chunks(path, advance):
        if _ENTITY in tail + chunk:
            raise InputError(f"{path} declares XML entities, which no proteomics format uses; remove its DOCTYPE")
        yield chunk if tail else re.sub(rb"^<\?xml\s[^>]*\?>", b"", chunk.lstrip())
        tail = (tail + chunk[-len(_ENTITY) :])[-len(_ENTITY) :]


class _Stream(io.RawIOBase):
    """`_chunks` as a file. Seeking reads it again from the start, which pyteomics asks for only near the start."""

    def __init__(self, path: PathLike, advance: Advance | None) -> None:
        self._path, self._advance = path, advance
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._chunks, self._rest, self._place = filter(None, _chunks(self._path, self._advance)), memoryview(b""), 0
        while self._place < offset and self.read(min(offset - self._place, 2**20)):
            pass
        return self._place

    def tell(self) -> int:
        return self._place

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest, self._place = self._rest[:size], self._rest[size:], self._place + size
        return size


@contextmanager
def stream_for_pyteomics(path: PathLike, advance: Advance | None = None) -> Iterator[io.RawIOBase]:
    """A file for one of pyteomics' XML readers, decoded and guarded like any other. Its faults become InputErrors."""
    from pyteomics.auxiliary import PyteomicsError

    try:
        with _syntax_errors(path):
            yield _Stream(path, advance)
    except InputError:
        raise
    except (PyteomicsError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {_problem(error)}") from None


@contextmanager
def _syntax_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except etree.XMLSyntaxError as error:
        reason = " ".join(str(error.msg).split())
        raise error_at(path, error.lineno or 1, f"the XML is cut short or damaged ({reason})") from None


@contextmanager
def reading(path: PathLike, element: Element) -> Iterator[None]:
    """Turn a missing attribute or an unreadable value inside `element` into an error that names its line."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, ValueError, ArithmeticError) as error:
        name = element.tag.rpartition("}")[2]
        raise error_at(path, element.sourceline, f"cannot read this <{name}>: {_problem(error)}") from None


def _problem(error: Exception) -> str:
    return f"{excerpt(error.args[0])} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
