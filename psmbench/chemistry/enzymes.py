"""Proteases and where they cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psmbench.support.errors import unknown_name


@dataclass(frozen=True)
class Enzyme:
    """Cuts after a residue of `after` unless one of `not_before` follows, and before a residue of `before`."""

    after: str = ""
    not_before: str = ""
    before: str = ""

    @property
    def is_specific(self) -> bool:
        return bool(self.after or self.before)

    @cached_property
    def cut_table(self) -> np.ndarray:
        """`[left, right]`, by ASCII code: whether the bond between two residues is cut."""
        table = np.zeros((256, 256), dtype=bool)
        table[list(self.after.encode()), :] = True
        table[:, list(self.not_before.encode())] = False
        table[:, list(self.before.encode())] = True
        return table

    def cuts(self, left: str, right: str) -> bool:
        """Whether a peptide may end between two residues. `-` is the end of a protein."""
        return "-" in (left, right) or not self.is_specific or bool(self.cut_table[ord(left), ord(right)])

    def sites(self, sequence: str) -> np.ndarray:
        """The positions inside `sequence` at which a new peptide starts."""
        codes = np.frombuffer(sequence.encode("ascii"), dtype=np.uint8)
        return np.flatnonzero(self.cut_table[codes[:-1], codes[1:]]) + 1


ENZYMES = {
    "trypsin": Enzyme(after="KR", not_before="P"),
    "trypsin/p": Enzyme(after="KR"),
    "lys-c": Enzyme(after="K", not_before="P"),
    "lys-c/p": Enzyme(after="K"),
    "lys-n": Enzyme(before="K"),
    "arg-c": Enzyme(after="R", not_before="P"),
    "asp-n": Enzyme(before="D"),
    "glu-c": Enzyme(after="DE", not_before="P"),
    "chymotrypsin": Enzyme(after="FWYL", not_before="P"),
    "chymotrypsin-broad": Enzyme(after="FHWYLM", not_before="P"),
    "elastase": Enzyme(after="ALIV", not_before="P"),
    "elastase-lvag": Enzyme(after="LVAG", not_before="P"),
    "pepsin": Enzyme(after="FL", not_before="P"),
    "cnbr": Enzyme(after="M"),
    "none": Enzyme(),
}


def enzyme_named(name: str) -> Enzyme:
    if name not in ENZYMES:
        raise unknown_name("enzyme", name, ENZYMES)
    return ENZYMES[name]
