"""Streaming XML for mzML, pepXML and mzIdentML, with no entities and no network."""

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
    tail, held = b"", 0
    try:
        for chunk in iter_chunks(path, advance):
            if _ENTITY in tail + chunk:
                raise InputError(f"{path} declares XML entities, which no proteomics format uses; remove its DOCTYPE")
            parser.feed(chunk if tail else chunk.lstrip())
            tail, held = (tail + chunk[-len(_ENTITY) :])[-len(_ENTITY) :], held + len(chunk)
            RECORD_BYTES.check(held, path)
            for _, element in parser.read_events():
                yield element.tag.rpartition("}")[2], element
                element.clear()
                held = 0
                while (before := element.getprevious()) is not None and before.tag == element.tag:
                    element.getparent().remove(before)
        parser.close()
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
        problem = f"{excerpt(error.args[0])} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise error_at(path, element.sourceline, f"cannot read this <{name}>: {problem}") from None
