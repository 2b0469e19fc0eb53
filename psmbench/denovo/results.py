"""Sequences and tags as tables, and partial sequences, which have a mass gap where the spectrum is silent."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import WATER, neutral_mass
from psmbench.chemistry.proforma import shift_tag
from psmbench.denovo.sequencer import Sequenced, Sequencer
from psmbench.denovo.tags import Mixture, tags_of
from psmbench.spectrum_features.matches import MAIN_IONS

_IDENTITY = ("run", "scan", "title")
_SEQUENCE_COLUMNS = ("rank", "peptide", "sequence", "score", "partial", "path_rank", "charge", "exp_mass", "calc_mass")
_TAG_COLUMNS = ("length", "rank", "tag", "sequence", "prefix_mass", "suffix_mass", "support", "charge")


def supported_sites(sequencer: Sequencer, found: Sequenced, count: int) -> np.ndarray:
    """`[count, longest + 1]`: the termini, and the sites of each sequence that a b or y peak speaks for."""
    matches = sequencer.matches(found.spectrum, found.charge, found.codes[:count])
    has_peak = matches.sites.found[0][:MAIN_IONS].any(axis=0)
    is_supported = np.pad(
        matches.by_row(has_peak & (sequencer.model.fragments.nodes(matches.sites) > 0)), ((0, 0), (1, 1))
    )
    is_supported[:, 0] = is_supported[np.arange(len(matches)), matches.peptides.length] = True
    return is_supported


def sequence_table(sequencer: Sequencer, top: int, *, partial: bool = False) -> pd.DataFrame:
    """The `top` sequences of each spectrum; or, with `partial`, its `top` distinct partial sequences."""
    rows = [(found.spectrum, *row) for found in sequencer for row in _sequence_rows(sequencer, found, top, partial)]
    return _table(sequencer, rows, _SEQUENCE_COLUMNS)


def tag_table(sequencer: Sequencer, mixture: Mixture) -> pd.DataFrame:
    """Each spectrum's tags, ranked within each length."""
    edges, rows = sequencer.edges, []
    for tags in (tags for found in sequencer for tags in tags_of(found, edges, mixture)):
        for rank, codes in enumerate(tags.codes):
            texts = ("".join(edges.proforma[codes]), "".join(edges.residue[codes]))
            numbers = (round(values[rank], 5) for values in (tags.prefix, tags.suffix, tags.support))
            rows.append((tags.spectrum, len(codes), rank + 1, *texts, *numbers, tags.charge))
    return _table(sequencer, rows, _TAG_COLUMNS)


def _sequence_rows(sequencer: Sequencer, found: Sequenced, top: int, partial: bool) -> Iterator[tuple]:
    edges, seen = sequencer.edges, set()
    measured = round(float(neutral_mass(sequencer.spectra.precursor_mz[found.spectrum], found.charge)), 5)
    for place, sites in enumerate(supported_sites(sequencer, found, len(found.score) if partial else top)):
        codes = found.codes[place][found.codes[place] > 0]
        pieces = [codes[start:stop] for start, stop in pairwise(np.flatnonzero(sites).tolist())]
        gapped = "".join(
            edges.proforma[piece[0]] if len(piece) == 1 else "X" + shift_tag(round(edges.mass[piece].sum(), 4))
            for piece in pieces
        )
        peptide, sequence = "".join(edges.proforma[codes]), "".join(edges.residue[codes])
        if partial:
            peptide, sequence = gapped, "".join(edges.residue[piece[0]] if len(piece) == 1 else "X" for piece in pieces)
        if peptide not in seen:
            seen.add(peptide)
            score, mass = round(found.score[place], 3), round(edges.mass[codes].sum() + WATER, 5)
            yield len(seen), peptide, sequence, score, gapped, found.path_rank[place] + 1, found.charge, measured, mass
        if len(seen) == top:
            return


def _table(sequencer: Sequencer, rows: list[tuple], columns: tuple[str, ...]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["spectrum", *columns])
    spectrum = table.pop("spectrum").to_numpy(dtype=np.int64)
    identity = pd.DataFrame({name: getattr(sequencer.spectra, name)[spectrum] for name in _IDENTITY})
    return pd.concat([identity, table], axis=1)
