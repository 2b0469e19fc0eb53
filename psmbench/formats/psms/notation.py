"""Peptides and protein lists as other programs write them, turned into ProForma and `;`-joined accessions."""

import re
import string
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.chemistry.masses import WATER, mass_by_byte
from psmbench.chemistry.proforma import BEYOND_PLAIN, Peptide, shift_tag
from psmbench.formats.text.layout import OVERFLOW
from psmbench.formats.text.strings import contains, end_to_end, map_distinct, mask, matches, replace_where, split_at
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of
from psmbench.tables.psms import is_sequence

_TAG = r"\[[^\[\]]*\]"
PLAIN_PROFORMA = rf"^(({_TAG})+-)?([A-Z]+({_TAG})*)+(-({_TAG})+)?$"
_FLANKED = re.compile(r"([A-Za-z_*-]?)\.(?!\d)(.+)\.([A-Za-z_*-]?)")
_TOKEN = re.compile(
    r"(?P<residues>[A-Z]+)|\[(?P<square>(?:[^\[\]]|\[[^\[\]]*\])*)\]|\((?P<round>(?:[^()]|\([^()]*\))*)\)"
    r"|(?P<shift>[+-]\d+(?:\.\d+)?)|(?P<symbol>[*#@^~$%!&])|(?P<c_term>c|-(?=[\[(]))|-"
)
_FLANKS = {letter: letter for letter in string.ascii_uppercase} | dict.fromkeys("-_*[]", "-")
_STARTS_ACCESSION = re.compile(r"[A-Za-z]\w*[\d_]|\s*\S+\|")
_SHORT_NAMES = {"ox": "Oxidation", "ac": "Acetyl", "ph": "Phospho", "de": "Deamidated", "cam": "Carbamidomethyl"}


def _tag(content: str) -> str:
    name = re.sub(r" \(.*\)$", "", content.strip()).replace("[", "(").replace("]", ")")  # "Oxidation (M)"
    return f"[+{name}]" if re.fullmatch(r"\d+\.?\d*", name) else f"[{_SHORT_NAMES.get(name, name)}]"


def to_proforma(text: str, symbols: Mapping[str, float] | None = None) -> str | None:
    """A peptide without flanks, in any usual notation, as ProForma; None if it is no peptide.

    `symbols` gives the shifts of SEQUEST's marks, such as `M*`; one that it lacks becomes `[INFO:*]`.
    """
    text = text.strip("_.")
    if BEYOND_PLAIN.search(text):
        with suppress(InputError):
            return str(Peptide.parse(text))
        return None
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


def peptide_columns(
    texts: pa.Array, refuse: Callable[[np.ndarray], None], *, names: bool = False
) -> dict[str, pa.Array]:
    """`peptide`, `sequence` and, if there are any, the flanks. `refuse` gets the mask of unreadable rows.

    With `names`, text that is no peptide is kept as the name of one, in both columns.
    """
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
    stated, peptides = columns["peptide"], _all_to_proforma(columns["peptide"])
    is_name = _are_names(stated, peptides) if names else np.zeros(len(stated), dtype=bool)
    refuse((mask(peptides.is_null()) & ~is_name)[coded.indices.to_numpy()])
    columns |= {"peptide": peptides, "sequence": bare_sequences(peptides)}
    if is_name.any():
        columns |= {name: pc.if_else(is_name, stated, columns[name]) for name in ("peptide", "sequence")}
    for name in ("n_flank", "c_flank"):
        columns[name] = tidy_flanks(columns[name])
    if not (len(end_to_end(columns["n_flank"])[0]) or len(end_to_end(columns["c_flank"])[0])):
        del columns["n_flank"], columns["c_flank"]
    return {name: column.take(coded.indices) for name, column in columns.items()}


def _are_names(stated: pa.Array, peptides: pa.Array) -> np.ndarray:
    unreadable = mask(peptides.is_null())
    if unreadable.any() or matches(stated, r"^[A-Z]+(0|[2-9]\d)$").any():
        unreadable |= matches(stated, r"^[A-Z]+\d+$")  # PEP7 is then a name, and not a peptide with its charge
        # A few numbers or empty cells among peptides are signs of damage.
        is_number = matches(stated, r"^[-+.\d]*$")
        unreadable &= ~(mask(pc.equal(stated, "")) if is_number.mean() > 0.5 else is_number)
    return unreadable


def _with_terminal_hyphen(texts: pa.Array) -> pa.Array:
    return pc.replace_substring(pc.ascii_ltrim(texts, "n"), "]", "]-", max_replacements=1)


def _all_to_proforma(peptides: pa.Array) -> pa.Array:
    def common_forms(texts: pa.Array) -> pa.Array:
        if matches(texts, r"^([^\[]|\[\d+\.?\d*\])*$").all():  # as is usual, and several times faster
            texts = pc.replace_substring(texts, "[", "[+")
        else:
            texts = pc.replace_substring_regex(texts, r"\[(\d+\.?\d*)\]", r"[+\1]")
        texts = replace_where(texts, matches(texts, rf"^n?{_TAG}[A-Z]"), _with_terminal_hyphen)
        return replace_where(texts, ~matches(texts, PLAIN_PROFORMA), lambda rest: map_distinct(to_proforma, rest))

    return replace_where(peptides, ~is_sequence(peptides), common_forms)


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


def _without_inner_semicolons(cells: str) -> str:
    """A semicolon in a protein's description becomes a comma. One that an accession follows still parts proteins."""
    proteins: list[str] = []
    for cell in cells.split(OVERFLOW):
        first, *others = cell.split(";")
        proteins.append(first)
        for piece in others:
            if " " in proteins[-1].strip() and piece.strip() and not _STARTS_ACCESSION.match(piece):
                proteins[-1] += f",{piece}"
            else:
                proteins.append(piece)
    return ";".join(proteins)


def protein_lists(texts: pa.Array) -> pa.Array:
    """Accessions joined by single semicolons, with none at either end."""
    is_described = contains(texts, " ")
    has_spaces = is_described.any()
    if has_spaces:
        is_described &= matches(texts, rf"\S +[^;\s][^{OVERFLOW}]*;")
    texts = replace_where(texts, is_described, lambda lists: map_distinct(_without_inner_semicolons, lists))
    texts = pc.replace_substring(texts, OVERFLOW, ";")
    texts = replace_where(texts, contains(texts, ";'"), _without_quote_marks)
    untidy = mask(pc.starts_with(texts, ";")) | mask(pc.ends_with(texts, ";")) | contains(texts, ";;")
    if has_spaces:
        untidy |= matches(texts, "; | ;")
    return replace_where(
        texts, untidy, lambda lists: pc.ascii_trim(pc.replace_substring_regex(lists, " *;[; ]*", ";"), ";")
    )
