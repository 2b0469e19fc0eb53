"""TOML files: suites, manifests and baselines."""

import json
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


def as_toml(values: dict[str, Any], header: str = "") -> str:
    def written(value: Any) -> str:  # JSON's strings, numbers and lists of them are TOML's too
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    keys = {key: key if key.isascii() and key.isidentifier() else written(key) for key in values}
    lines = [f"{keys[key]} = {written(value)}\n" for key, value in values.items() if not isinstance(value, dict)]
    tables = [as_toml(value, f"{header}.{keys[key]}") for key, value in values.items() if isinstance(value, dict)]
    return "".join([f"\n[{header[1:]}]\n" if header and lines else "", *lines, *tables])
