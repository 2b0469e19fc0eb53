"""Modified residues as small integer codes, so that a peptide is just a run of codes."""

from dataclasses import dataclass, replace

import numpy as np

from psmbench.chemistry.masses import RESIDUE_MASS, MassType, residue_masses
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.proforma import shift_tag
from psmbench.search.settings import DigestSettings
from psmbench.support.errors import InputError

# Peptide masses are summed as integers, so that isomers get exactly equal masses whatever the order of the sum.
MASS_UNIT = 1e-8
_LIGHTEST_RESIDUE = 30.0  # keeps the ions of one series in separate bins


@dataclass(frozen=True)
class _Letter:
    residue: str
    shift: float = 0.0
    n_shift: float = 0.0
    c_shift: float = 0.0

    @property
    def mass(self) -> float:
        return RESIDUE_MASS[self.residue] + self.shift + self.n_shift + self.c_shift


@dataclass(frozen=True, eq=False)
class Recoding:
    """One modification as a table from a code to its modified code; 0 where it does not apply."""

    site: str
    table: np.ndarray
    is_variable: bool
    is_certain: bool  # every peptide has it


class Alphabet:
    """Every form of every residue that the settings allow. Code 0 is padding and has no mass."""

    def __init__(self, settings: DigestSettings) -> None:
        fixed = [Modification.parse(text) for text in settings.fixed_mods]
        variable = [Modification.parse(text) for text in settings.variable_mods]
        self._letters = [_Letter("")]
        on_every_peptide = (mod for mod in fixed if mod.site in ("nterm", "cterm") and not mod.residues)
        self._capped = {f"{mod.site[0]}_shift" for mod in on_every_peptide if mod.shift > 0}
        for residue in RESIDUE_MASS:
            shift = sum(mod.shift for mod in fixed if mod.site == "residue" and residue in mod.residues)
            self._letters.append(_Letter(residue, shift))

        # A variable modification applies to the codes made before its site's variable ones, so they never stack.
        steps = self._add_variable(variable, "residue")
        for terminus in ("nterm", "cterm"):
            steps += [(mod, False, self._add(mod, len(self._letters))) for mod in fixed if mod.site.endswith(terminus)]
            steps += self._add_variable(variable, terminus)

        self.dtype = np.min_scalar_type(len(self._letters))
        self.recodings = [
            Recoding(mod.site, self._table(codes), varies, not (varies or mod.residues or "protein" in mod.site))
            for mod, varies, codes in steps
        ]
        self.code_of_byte = np.zeros(256, dtype=self.dtype)
        self.code_of_byte[list("".join(RESIDUE_MASS).encode())] = np.arange(1, len(RESIDUE_MASS) + 1)
        self.mass_units = np.round(self.masses(settings.precursor_mass_type) / MASS_UNIT).astype(np.int64)
        if self.masses()[1:].min() < _LIGHTEST_RESIDUE:
            raise InputError(f"the modifications leave a residue lighter than {_LIGHTEST_RESIDUE:g} Da")

    def masses(self, mass_type: MassType = "monoisotopic") -> np.ndarray:
        plain = residue_masses(mass_type) | {"": 0.0}
        return np.array([plain[x.residue] + x.shift + x.n_shift + x.c_shift for x in self._letters])

    def masses_at(self, terminus: str) -> np.ndarray:
        """Each code's mass at `nterm` or `cterm` of a peptide, with the fixed modifications of that terminus."""
        codes = np.arange(len(self._letters))
        for step in self.recodings:
            if step.site == terminus and not step.is_variable:
                codes = np.where(step.table[codes], step.table[codes], codes)
        return self.masses()[codes]

    def residues(self) -> list[str]:
        return [letter.residue for letter in self._letters]

    def proforma(self) -> list[str]:
        """Each code's text; joined, they spell a peptide in ProForma."""
        texts = []
        for letter in self._letters:
            n_tag, c_tag = shift_tag(letter.n_shift), shift_tag(letter.c_shift)
            texts.append(f"{n_tag and n_tag + '-'}{letter.residue}{shift_tag(letter.shift)}{c_tag and '-' + c_tag}")
        return texts

    def _add_variable(self, mods: list[Modification], site: str) -> list[tuple[Modification, bool, dict[int, int]]]:
        known = len(self._letters)
        chosen = [mod for mod in mods if mod.site.endswith(site) and mod.shift]
        steps: list[tuple[Modification, bool, dict[int, int]]] = []
        for mod in chosen:
            # M+16 beside MW+16 must not list each oxidised methionine twice.
            listed = {pair for earlier, _, codes in steps if earlier.site == mod.site for pair in codes.items()}
            steps.append((mod, True, dict(pair for pair in self._add(mod, known).items() if pair not in listed)))
        return steps

    def _add(self, mod: Modification, known: int) -> dict[int, int]:
        field = {"residue": "shift", "nterm": "n_shift", "cterm": "c_shift"}[mod.site.removeprefix("protein-")]
        codes = {}
        for code, letter in enumerate(self._letters[:known]):
            at_both_ends = field == "c_shift" and letter.n_shift
            if code and not at_both_ends and (not mod.residues or letter.residue in mod.residues):
                modified = replace(letter, **{field: getattr(letter, field) + mod.shift})
                # A variable shift that takes a fixed one off a terminus never meets a residue without the fixed one.
                if field in self._capped and not getattr(letter, field) and modified.mass < _LIGHTEST_RESIDUE:
                    continue
                if modified not in self._letters[known:]:
                    self._letters.append(modified)
                codes[code] = self._letters.index(modified, known)
        return codes

    def _table(self, codes: dict[int, int]) -> np.ndarray:
        table = np.zeros(len(self._letters), dtype=self.dtype)
        table[list(codes)] = list(codes.values())
        return table
