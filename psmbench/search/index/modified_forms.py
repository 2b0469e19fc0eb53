"""Every modified form of a group of peptides of one length."""

from dataclasses import dataclass
from math import comb
from typing import Self

import numpy as np

from psmbench.search.index.alphabet import Alphabet, Recoding


@dataclass(frozen=True, eq=False)
class Forms:
    codes: np.ndarray  # [forms, length]
    peptide: np.ndarray  # the row that each came from
    added_mass: np.ndarray  # in mass units, beyond the fixed residue modifications
    variable_mods: np.ndarray

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__annotations__))


def form_counts(sites: np.ndarray, max_variable_mods: int) -> np.ndarray:
    """At most how many forms a peptide has, given its number of (position, variable modification) choices."""
    most = int(sites.max(initial=0))
    table = [float(sum(comb(n, k) for k in range(min(n, max_variable_mods) + 1))) for n in range(most + 1)]
    return np.array(table)[sites]


def added_mass_bounds(alphabet: Alphabet, max_variable_mods: int) -> tuple[int, int]:
    """Bounds on `Forms.added_mass`."""
    least = most = 0
    variable = {"residue": [0], "nterm": [0], "cterm": [0]}
    for step in alphabet.recodings:
        codes = np.flatnonzero(step.table)
        shifts = (alphabet.mass_units[step.table[codes]] - alphabet.mass_units[codes]).tolist()
        if step.is_variable:
            variable[step.site.removeprefix("protein-")] += shifts
        else:
            least, most = least + min([0, *shifts]), most + max([0, *shifts])
    for site, shifts in variable.items():
        times = max_variable_mods if site == "residue" else 1
        least, most = least + times * min(shifts), most + times * max(shifts)
    return least, most


def added_masses(alphabet: Alphabet, max_variable_mods: int, limit: int) -> dict[int, int] | None:
    """Every `Forms.added_mass` that may occur, with the fewest modified residues that give it. None past `limit`."""

    def shifts(step: Recoding) -> set[int]:
        codes = np.flatnonzero(step.table)
        return set((alphabet.mass_units[step.table[codes]] - alphabet.mass_units[codes]).tolist())

    by_residue = {shift for step in alphabet.recodings if step.site == "residue" for shift in shifts(step)}
    fewest = {0: 0}
    for count in range(1, max_variable_mods + 1):
        fewest = {mass + shift: count for mass in fewest for shift in by_residue} | fewest
        if len(fewest) > limit:
            return None
    for step in (step for step in alphabet.recodings if step.site != "residue"):
        options, fewest, before = shifts(step) | (set() if step.is_certain else {0}), {}, fewest
        for mass, count in sorted(before.items(), key=lambda item: -item[1]):
            fewest |= {mass + shift: count for shift in options}
        if len(fewest) > limit:
            return None
    return fewest


def modified_forms(
    codes: np.ndarray, at_protein_end: dict[str, np.ndarray], alphabet: Alphabet, max_variable_mods: int
) -> Forms:
    """`at_protein_end` has a mask of the rows for the sites `protein-nterm` and `protein-cterm`."""
    count = len(codes)
    forms = Forms(codes, np.arange(count), np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.uint8))
    forms = _modify_residues(forms, alphabet, max_variable_mods)
    for terminus, column in (("nterm", 0), ("cterm", codes.shape[1] - 1)):
        parts, made = [forms], np.zeros(0, dtype=np.int64)
        for recoding in (step for step in alphabet.recodings if step.site.endswith(terminus)):
            applies = recoding.table[forms.codes[:, column]] != 0
            if recoding.site in at_protein_end:
                applies &= at_protein_end[recoding.site][forms.peptide]
            if not recoding.is_variable:
                _recode(forms, np.flatnonzero(applies), column, recoding, alphabet)
                continue
            rows = np.flatnonzero(applies & (forms.variable_mods < max_variable_mods))
            # The same shift asked for twice (at any N-terminus and at the protein's, say) makes one form.
            outcome = rows * len(recoding.table) + recoding.table[forms.codes[rows, column]]
            rows = rows[~np.isin(outcome, made)]
            made = np.concatenate([made, outcome])
            parts.append(_modified_copies(forms, rows, column, recoding, alphabet))
        forms = Forms.concatenate(parts)
    return forms


def _modify_residues(plain: Forms, alphabet: Alphabet, max_variable_mods: int) -> Forms:
    recodings = [step for step in alphabet.recodings if step.site == "residue"]
    generations, last_site = [plain], np.full(len(plain.codes), -1)
    while recodings and len(generations) <= max_variable_mods and len(last_site):
        parents, children, sites = generations[-1], [], []
        for recoding in recodings:
            rows, columns = np.divmod(np.flatnonzero(_applies(recoding, parents.codes)), plain.codes.shape[1])
            # Modifying only to the right of the last site reaches each combination once.
            is_open = columns > last_site[rows]
            rows, columns = rows[is_open], columns[is_open]
            children.append(_modified_copies(parents, rows, columns, recoding, alphabet))
            sites.append(columns)
        generations.append(Forms.concatenate(children))
        last_site = np.concatenate(sites)
    return Forms.concatenate(generations)


def _applies(recoding: Recoding, codes: np.ndarray) -> np.ndarray:
    # A few comparisons are many times faster than indexing a table with every code.
    found = np.zeros(codes.shape, dtype=bool)
    for code in np.flatnonzero(recoding.table).tolist():
        found |= codes == code
    return found


def _modified_copies(
    forms: Forms, rows: np.ndarray, columns: np.ndarray | int, recoding: Recoding, alphabet: Alphabet
) -> Forms:
    copies = Forms(*(getattr(forms, name).take(rows, axis=0) for name in Forms.__annotations__))
    copies.variable_mods[:] += 1
    _recode(copies, np.arange(len(rows)), columns, recoding, alphabet)
    return copies


def _recode(forms: Forms, rows: np.ndarray, columns: np.ndarray | int, recoding: Recoding, alphabet: Alphabet) -> None:
    before = forms.codes[rows, columns]
    forms.codes[rows, columns] = after = recoding.table[before]
    forms.added_mass[rows] += alphabet.mass_units[after] - alphabet.mass_units[before]
