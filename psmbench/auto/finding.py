"""One thing that was learned, with the reason to believe it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Finding:
    subject: str
    settings: Mapping[str, Any]
    evidence: str

    def without(self, given: Mapping[str, Any]) -> "Finding":
        """What is left of it where the settings that the user gave win."""
        overruled = {key: value for key, value in self.settings.items() if key in given and given[key] != value}
        kept = {key: given.get(key, value) for key, value in self.settings.items()}
        if not overruled:
            return Finding(self.subject, kept, self.evidence)
        return Finding(self.subject, kept, f"as given; the spectra suggest {spelt(overruled)}: {self.evidence}")

    def __str__(self) -> str:
        return f"{self.subject}: {spelt(self.settings) or 'none'} ({self.evidence})"


def spelt(settings: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        return (",".join(map(str, value)) or "none") if isinstance(value, tuple | list) else str(value)

    return " ".join(f"{key}={text(value)}" for key, value in settings.items())
