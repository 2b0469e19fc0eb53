"""Peptides and protein lists as other programs write them, turned into ProForma and `;`-joined accessions."""

import re
import string
from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.chemistry.masses import WATER, mass_by_byte
from psmbench.chemistry.proforma import shift_tag
from psmbench.formats.text.strings import end_to_end, map_distinct, mask, matches, replace_where, split_at
from psmbench.support.ragged import offsets_of

_TAG = r"\[[^\[\]]*\]"
_PROFORMA = rf"^(({_TAG})+-)?([A-Z]+({_TAG})*)+(-({_TAG})+)?$"
_FLANKED = re.compile(r"([A-Za-z_*-]?)\.(?!\d)(.+)\.([A-Za-z_*-]?)")
_TOKEN = re.compile(
    r"(?P<residues>[A-Z]+)|\[(?P<square>(?:[^\[\]]|\[[^\[\]]*\])*)\]|\((?P<round>(?:[^()]|\([^()]*\))*)\)"
    r"|(?P<shift>[+-]\d+(?:\.\d+)?)|(?P<symbol>[*#@^~$%!&])|(?P<c_term>c|-(?=[\[(]))|-"
)
_FLANKS = {letter: letter for letter in string.ascii_uppercase} | dict.fromkeys("-_*[]", "-")
_SHORT_NAMES = {"ox": "Oxidation", "ac": "Acetyl", "ph": "Phospho", "de": "Deamidated", "cam": "Carbamidomethyl"}


def _tag(content: str) -> str:
    name = re.sub(r" \(.*\)$", "", content.strip()).replace("[", "(").replace("]", ")")  # "Oxidation (M)"
    return f"[+{name}]" if re.fullmatch(r"\d+\.?\d*", name) else f"[{_SHORT_NAMES.get(name, name)}]"


def to_proforma(text: str, symbols: Mapping[str, float] | None = None) -> str | None:
    """A peptide without flanks, in any usual notation, as ProForma; None if it is no peptide.

    `symbols` gives the shifts of SEQUEST's marks, such as `M*`; one that it lacks becomes `[INFO:*]`.
    """
    text = text.strip("_.")
    text = text.upper() if text.isalpha() and text.islower() else text.removeprefix("n")
    text = re.sub(r"(?<=[A-Z\]])\d{1,2}$", "", text)  # MSFragger appends the charge
    n_term, body, c_term, place, at_end = "", "", "", 0, False
    while place < len(text):
        token = _TOKEN.match(text, place)
        if not token or (at_end and token["residues"]):
            return None
        place, kind = token.end(), token.lastgroup
        if kind == "residues":
            body += token[0]
        elif kind == "c_term":
            at_end = bool(body)
        elif kind:
            shift = (symbols or {}).get(body[-1:] + token[0])
            tag = _tag(token[kind]) if kind != "symbol" else shift_tag(shift) if shift else f"[INFO:{token[0]}]"
            if at_end:
                c_term += tag
            elif body:
                body += tag
            else:
                n_term += tag
    return f"{n_term and n_term + '-'}{body}{c_term and '-' + c_term}" if body else None


def split_flanks(text: str) -> tuple[str, str, str]:
    """`K.PEPTIDE.R` as its three parts. The flanks are empty if it has none; a decimal point is no flank."""
    found = _FLANKED.fullmatch(text)
    return (found[1], found[2], found[3]) if found else ("", text, "")


def tidy_flanks(flanks: pa.Array) -> pa.Array:
    """Each flank as a capital, `-` for a protein's end, or nothing if it is unknown."""
    return map_distinct(lambda flank: _FLANKS.get(flank.upper(), ""), flanks)


def peptide_columns(texts: pa.Array, refuse: Callable[[np.ndarray], None]) -> dict[str, pa.Array]:
    """`peptide`, `sequence` and, if there are any, the flanks. `refuse` gets the mask of unreadable rows."""
    coded = texts.dictionary_encode()
    distinct = coded.dictionary
    usual = matches(distinct, r"^[A-Za-z_*-]\.[^\d].*\.[A-Za-z_*-]$")
    cuts = {"n_flank": (0, 1), "peptide": (2, -2), "c_flank": (-1, None)}
    columns = {
        name: pc.if_else(usual, pc.utf8_slice_codeunits(distinct, *cut), distinct if name == "peptide" else "")
        for name, cut in cuts.items()
    }
    if not usual.all() and (odd := ~usual & matches(distinct, r"^.?\.|\..?$")).any():
        parts = zip(*map(split_flanks, distinct.filter(odd).to_pylist()), strict=True)
        for name, part in zip(cuts, parts, strict=True):
            columns[name] = pc.replace_with_mask(columns[name], pa.array(odd), pa.array(part, distinct.type))
    columns["peptide"] = _all_to_proforma(columns["peptide"])
    refuse(columns["peptide"].is_null().take(coded.indices).to_numpy(zero_copy_only=False))
    columns["sequence"] = bare_sequences(columns["peptide"])
    for name in ("n_flank", "c_flank"):
        columns[name] = tidy_flanks(columns[name])
    if not (len(end_to_end(columns["n_flank"])[0]) or len(end_to_end(columns["c_flank"])[0])):
        del columns["n_flank"], columns["c_flank"]
    return {name: column.take(coded.indices) for name, column in columns.items()}


def _all_to_proforma(peptides: pa.Array) -> pa.Array:
    def common_forms(texts: pa.Array) -> pa.Array:
        texts = pc.replace_substring_regex(texts, r"\[(\d+\.?\d*)\]", r"[+\1]")
        texts = pc.replace_substring_regex(texts, rf"^n?({_TAG})([A-Z])", r"\1-\2")
        return replace_where(texts, ~matches(texts, _PROFORMA), lambda rest: map_distinct(to_proforma, rest))

    return replace_where(peptides, ~matches(peptides, "^[A-Z]+$"), common_forms)


def bare_sequences(peptides: pa.Array) -> pa.Array:
    """The residues of ProForma peptides."""
    data, offsets = end_to_end(peptides)
    depth = np.cumsum((data == ord("[")).view(np.int8) - (data == ord("]")).view(np.int8), dtype=np.int8)
    is_residue = (depth == 0) & (data >= ord("A")) & (data <= ord("Z"))
    return split_at(data[is_residue], offsets_of(is_residue)[offsets])


def unmodified_masses(sequences: pa.Array) -> np.ndarray:
    """The neutral monoisotopic mass of each bare sequence."""
    data, offsets = end_to_end(sequences)
    return np.add.reduceat(mass_by_byte()[data], offsets[:-1]) + WATER


def _without_quote_marks(lists: pa.Array) -> pa.Array:
    """In a PIN each protein is a cell of its own, and each may have been kept from running as a formula."""
    return pc.replace_substring_regex(lists, r";'('*[=+\-@])", r";\1")


def protein_lists(texts: pa.Array) -> pa.Array:
    """Accessions joined by single semicolons, with none at either end."""
    texts = replace_where(texts, mask(pc.match_substring(texts, ";'")), _without_quote_marks)
    untidy = matches(texts, r"^;|;$|;;|; | ;")
    return replace_where(
        texts, untidy, lambda lists: pc.ascii_trim(pc.replace_substring_regex(lists, " *;[; ]*", ";"), ";")
    )
