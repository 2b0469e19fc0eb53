"""What a layout file may say, and the labels that it stands for."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator

from psmbench.formats.toml import read_toml
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.settings import Settings

LAYOUT_FILE = "layout.toml"
FORMAT_VERSION = 1


class Selection(Settings):
    """Labels in the order wanted, where `*` stands for any text. None means all, in the suite's order."""

    methods: tuple[str, ...] | None = Field(None, min_length=1)
    datasets: tuple[str, ...] | None = Field(None, min_length=1)

    @field_validator("methods", "datasets", mode="before")
    @classmethod
    def _one_is_a_list(cls, labels: Any) -> Any:
        return [labels] if isinstance(labels, str) else labels


class Layout(Selection):
    """Its own selection holds for every figure that `figures` does not name. Tables show all, unless named."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    baseline: str | None = None
    names: dict[str, str] = Field(default_factory=dict)
    figures: dict[str, Selection] = Field(default_factory=dict)
    tables: dict[str, Selection] = Field(default_factory=dict)

    @field_validator("names")
    @classmethod
    def _no_blank_names(cls, names: dict[str, str]) -> dict[str, str]:
        for label, name in names.items():
            if not name.strip():
                raise ValueError(f"the name of '{label}' is blank")
        return names

    @classmethod
    def read(cls, source: Path | str | Mapping[str, Any]) -> Self:
        if isinstance(source, Mapping):
            return cls.parse(dict(source), "layout")
        return cls.parse(read_toml(source), str(source))

    def of_figure(self, name: str | None = None) -> Selection:
        own = self.figures.get(name or "", Selection())
        return Selection(methods=own.methods or self.methods, datasets=own.datasets or self.datasets)


def matching(kind: str, patterns: Sequence[str] | None, labels: Sequence[str]) -> list[str]:
    """In the order of the patterns. Brackets are plain text, since the labels of a grid have them."""
    chosen: list[str] = []
    for pattern in patterns or ["*"]:
        wildcards = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))), re.DOTALL)
        found = [pattern] if pattern in labels else list(filter(wildcards.fullmatch, labels))
        if patterns and not found:
            raise unknown_name(f"{kind} in the layout", pattern, labels)
        chosen += found
    return list(dict.fromkeys(chosen))


def refuse_shared_names(kind: str, names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"the layout leaves {times} {kind}s with the name '{name}'; give each its own")
