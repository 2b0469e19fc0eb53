"""Telling a file's format from its content, whatever its name says."""

import re
from collections.abc import Collection

from psmbench.formats.text.files import PARQUET_MAGIC, BlankFile, PathLike, excerpt, open_stored, read_start
from psmbench.support.errors import InputError

_XML_ROOTS = {
    "mzML": r"<(\w+:)?(indexedmzML|mzML)[\s>]",
    "pepXML": r"<(\w+:)?msms_pipeline_analysis[\s>]",
    "mzIdentML": r"<(\w+:)?MzIdentML[\s>]",
    "mzXML": r"<mzXML[\s>]",
    "idXML": r"<IdXML[\s>]",
    "X!Tandem XML": r"<bioml[\s>]",
    "HTML": r"(?i)<(!doctype )?html[\s>]",
    "XML": r"<",
}
_TEXT_MARKS = {
    "mzTab": r"(?m)^MTD\t",
    "MGF": r"(?mi)^[ \t]*BEGIN IONS",
    "SQT": r"(?m)^H\s+SQTGenerator|^S[ \t]+\d+([ \t]+\S+){7}",
    "MS2": r"(?m)^[ \t]*S[ \t]+\d+[ \t]+\d+",
    "FASTA": r"(?m)^[ \t]*>",
}
_TABLE_HEADER = re.compile(
    r"(?i)(?!BEGIN IONS|MTD\t|COM\t)\w[\w ]+(\t[^\t\n]+){3}"
)  # whatever the rows below look like
_ONLY_A_HEADER = re.compile(r"(?:(?:[A-Z_]+=|[#;!]|H\t).*\n+)+")  # of an MGF or MS2 file


def detect_format(path: PathLike, accepted: Collection[str], wanted: str) -> str:
    """Which of the `accepted` formats a file has. `wanted` describes them for the error."""
    with open_stored(path) as handle:
        if handle.read(4) == PARQUET_MAGIC:
            start, found = "", "Parquet"
        else:
            start = read_start(path)
            marks = _XML_ROOTS if start.startswith("<") else {} if _TABLE_HEADER.match(start) else _TEXT_MARKS
            found = next((name for name, pattern in marks.items() if re.search(pattern, start)), "table")
    if found in accepted:
        return found
    if found == "table" and "MGF" in accepted and _ONLY_A_HEADER.fullmatch(start.rstrip() + "\n"):
        raise BlankFile(f"{path} holds no spectra")
    if found == "table":
        raise InputError(f"{path} does not hold {wanted}: it starts with {excerpt(start.splitlines()[0])}")
    raise InputError(f"{path} holds {found}, not {wanted}")
