"""What the PSM table says about each matched peptide: its text, its proteins and its cleavage sites."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.search.index.database import Database
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.settings import DigestSettings
from psmbench.support.ragged import concatenated_ranges, offsets_of, row_of_each, run_starts

_ASCII = pa.array([chr(code) for code in range(128)], pa.large_string())


def peptide_columns(peptides: PeptideIndex, database: Database, settings: DigestSettings) -> dict[str, Any]:
    """For an index made by `PeptideIndex.take`.

    A decoy that we made takes its flanks and cleavage features from its partner. Working them out from its own
    residues would give decoys values that no target can have, and a ranker would learn the label from those.
    """
    text, length = database.text, peptides.length.astype(np.int64)
    row = row_of_each(np.diff(peptides.place_offsets))
    places = peptides.places
    enz_n, enz_c = text.is_enzymatic_start(places), text.is_cut[places + length[row]]
    if not settings.protease.is_specific:
        enz_n = enz_c = np.ones(len(places), dtype=bool)
    protein = text.protein_at(places)
    in_decoy_protein = text.proteome.is_decoy[protein]
    # Of the places where a peptide occurs, the one with most enzymatic ends speaks for it.
    order = np.lexsort((places, -(enz_n.astype(np.int8) + enz_c), in_decoy_protein, row))
    chosen = order[run_starts(row[order])]
    place = places[chosen]

    codes = peptides.residues[: length.sum()]
    in_text = concatenated_ranges(place, length)
    cuts_before = offsets_of(text.is_cut[in_text])
    columns = {
        "peptide": _spell(database.alphabet.proforma(), codes, length),
        "sequence": _spell(database.alphabet.residues(), codes, length),
        "proteins": _proteins(database, peptides, row, protein, in_decoy_protein),
        "n_flank": _ASCII.take(text.bytes[place - 1]),
        "c_flank": _ASCII.take(text.bytes[place + length]),
        "enz_n": enz_n[chosen].astype(np.int8),
        "enz_c": enz_c[chosen].astype(np.int8),
        "missed_cleavages": cuts_before[peptides.start + length] - cuts_before[peptides.start + 1],
    }
    if not text.proteome.is_decoy.any():
        columns["partner"] = _spell(_ASCII, text.bytes[in_text], length)
    return columns


def _proteins(
    database: Database, peptides: PeptideIndex, row: np.ndarray, protein: np.ndarray, in_decoy_protein: np.ndarray
) -> pa.Array:
    proteome = database.text.proteome
    listed = peptides.is_decoy[row] | ~in_decoy_protein  # a peptide of both kinds of protein is a target
    renamed = peptides.is_decoy[row] & ~in_decoy_protein
    pairs = np.sort((row << 32 | protein + len(proteome) * renamed)[listed])
    pairs = pairs[run_starts(pairs)]
    counts = np.bincount(pairs >> 32, minlength=len(peptides))
    return _spell(database.protein_names, pairs & 0xFFFFFFFF, counts, separator=";")


def _spell(words: Any, choices: np.ndarray, counts: np.ndarray, separator: str = "") -> pa.Array:
    """Join `words[choices]` in rows of `counts`."""
    words = words if isinstance(words, pa.Array) else pa.array(words, pa.large_string())
    rows = pa.LargeListArray.from_arrays(offsets_of(counts), words.take(choices))
    return pc.binary_join(rows, pa.scalar(separator, pa.large_string()))
