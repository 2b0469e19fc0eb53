"""TOML files: suites, manifests and baselines."""

import re
import tomllib
from typing import Any

from psmbench.formats.text.files import PathLike, read_text
from psmbench.support.errors import InputError

_HINTS = {
    r"[\u2018\u2019\u201c\u201d]": "use straight quotes, not curly ones",
    r'"[^"]*\\': "write paths with / or inside single quotes",
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*\[?\s*[A-Za-z]": "put text inside quotes",
}


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # text pasted from a web page has no-break spaces between its words
            try:
                return tomllib.loads(text.replace("\xa0", " "))
            except tomllib.TOMLDecodeError:
                pass
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid TOML: a value is too long or too deeply nested") from None


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
