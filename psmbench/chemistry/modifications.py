"""Modifications as users write them: `C+57.02146`, `STY+79.96633`, `nterm+229.16293`, `nterm:Q-17.02655`."""

import re
from dataclasses import dataclass
from typing import Literal, Self, cast

from psmbench.chemistry.masses import RESIDUE_MASS
from psmbench.support.errors import InputError

Site = Literal["residue", "nterm", "cterm", "protein-nterm", "protein-cterm"]

_PATTERN = re.compile(
    r"(?:(?P<terminus>(?i:(?:protein-)?[nc]term))(?::(?P<at>[A-Z]+))?|(?P<residues>[A-Z]+))"
    r"(?P<shift>[+-](?:\d+\.?\d*|\.\d+))"
)


@dataclass(frozen=True)
class Modification:
    """A mass shift on any of `residues`, or on a terminus (only of those residues, if any are given)."""

    site: Site
    residues: str
    shift: float

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _PATTERN.fullmatch(text.strip())
        if not match:
            raise InputError(
                f"cannot read the modification '{text}'; write it like C+57.02146, STY+79.96633, nterm+229.16293, "
                "protein-nterm+42.01057 or nterm:Q-17.02655"
            )
        residues = match["residues"] or match["at"] or ""
        if unknown := sorted(set(residues) - set(RESIDUE_MASS)):
            raise InputError(f"the modification '{text}' names {', '.join(unknown)}, which is not a residue")
        site = cast(Site, (match["terminus"] or "residue").lower())
        return cls(site, "".join(sorted(set(residues))), float(match["shift"]))
