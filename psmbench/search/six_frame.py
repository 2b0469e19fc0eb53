"""Searching a genome: its six reading frames, split at stops, with coordinates kept on each peptide."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd

from psmbench.chemistry.genetic_code import reverse_complement, translate
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import DECOY_PREFIX, NO_TAG, usual_tags
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable

logger = logging.getLogger(__name__)

DEFAULT_PIECE_RESIDUES = 25_000_000  # about 13 million bases
_QUERY = ["run", "scan", "charge"]
_OVER_ALL_CANDIDATES = ["score_z", "margin_z"]
_SPARE_HITS = 4  # for peptides that tie, or that change places when their rounded scores are made exact

Search = Callable[[Proteome, SearchSettings], PsmTable]


def reading_frames(contig: str, dna: str, min_length: int) -> Iterator[tuple[str, str]]:
    """The name and residues of each stretch between stops. Masked DNA, three unknown codons or more, ends one too.

    A name is `contig:first-last:strand`, counted from 1 along the forward strand, both ends included.
    """
    stretch = re.compile(rf"[^*]{{{min_length},}}")
    for strand in "+-":
        bases = dna if strand == "+" else reverse_complement(dna)
        for frame in range(3):
            residues = re.sub("XXX+", lambda run: "*" * len(run[0]), translate(bases[frame:]))
            for found in stretch.finditer(residues):
                first, last = frame + 3 * found.start() + 1, frame + 3 * found.end()
                if strand == "-":
                    first, last = len(dna) + 1 - last, len(dna) + 1 - first
                yield f"{contig}:{first}-{last}:{strand}", found[0]


def six_frame_pieces(contigs: Iterable[tuple[str, str]], min_length: int, residues: int) -> Iterator[Proteome]:
    """The translation, in pieces of about `residues`. No reading frame is cut."""
    piece: dict[str, str] = {}
    size, names = 0, set()
    for contig, dna in contigs:
        if contig in names:
            raise InputError(f"two contigs are named '{contig}'")
        names.add(contig)
        if any(tag.place == "prefix" for tag in usual_tags([contig])):
            raise InputError(f"the contig '{contig}' is named like a decoy; leave it out, since the search makes them")
        for name, sequence in reading_frames(contig, dna, min_length):
            if size >= residues:
                yield Proteome(tuple(piece), tuple(piece.values()), NO_TAG)
                piece, size = {}, 0
            piece[name] = sequence
            size += len(sequence)
    if piece:
        yield Proteome(tuple(piece), tuple(piece.values()), NO_TAG)


def search_six_frames(
    contigs: Iterable[tuple[str, str]],
    search: Search,
    settings: SearchSettings,
    *,
    piece_residues: int = DEFAULT_PIECE_RESIDUES,
) -> PsmTable:
    """The PSMs, with `loci`. `search` searches every spectrum against one proteome, and is called once per piece.

    With several pieces, the reading frames that hold each spectrum's best matches are searched once more, together.
    That gives the ranks and score gaps of a single search, while memory holds only a piece at a time.
    """
    if piece_residues < 1:
        raise InputError("a piece of the genome must hold at least one residue")
    pieces = six_frame_pieces(contigs, settings.min_length, piece_residues)
    first, second = next(pieces, None), next(pieces, None)
    if first is None:
        raise InputError(f"the genome has no reading frame of {settings.min_length} residues")
    if second is None:
        return _with_loci(search(first, settings), first)

    waiting = [first, second]
    del first, second
    wide = settings.replace(top=min(settings.hits_needed + _SPARE_HITS, 1000))
    shortlist = _Shortlist(wide.top)
    while piece := waiting.pop(0) if waiting else next(pieces, None):
        logger.info("searching the reading frames from %s", piece.accessions[0])
        shortlist.add(search(piece, wide).frame, piece)
    frames = shortlist.proteome()
    table = _with_loci(search(frames, settings), frames)
    candidates = shortlist.candidates.reindex(pd.MultiIndex.from_frame(table.frame[_QUERY])).to_numpy()
    frame = table.frame.drop(columns=_OVER_ALL_CANDIDATES).assign(ln_candidates=np.log(candidates).astype(np.float32))
    note = f"the genome was searched in pieces, so {' and '.join(_OVER_ALL_CANDIDATES)} are left out"
    return replace(table, frame=frame, notes=(*table.notes, note))


class _Shortlist:
    """The best peptides of each spectrum and charge so far, and the reading frames that they lie in."""

    def __init__(self, top: int) -> None:
        self._top = top
        self._best = pd.DataFrame()
        self._sequences: dict[str, str] = {}
        self.candidates: pd.Series = pd.Series()

    def add(self, psms: pd.DataFrame, piece: Proteome) -> None:
        counts = np.exp(psms.groupby(_QUERY)["ln_candidates"].first().astype(np.float64)).round()
        self.candidates = counts.add(self.candidates, fill_value=0) if len(self.candidates) else counts
        score = psms["search_score" if "search_score" in psms else "xcorr"]
        best = pd.concat([self._best, psms[[*_QUERY, "proteins"]].assign(score=score)], ignore_index=True)
        # Dense ranks give one place to a peptide that was found in several pieces.
        self._best = best[best.groupby(_QUERY)["score"].rank(method="dense", ascending=False) <= self._top]
        wanted = {name.removeprefix(DECOY_PREFIX) for cell in self._best["proteins"] for name in cell.split(";")}
        known = chain(self._sequences.items(), zip(piece.accessions, piece.sequences, strict=True))
        self._sequences = {name: sequence for name, sequence in known if name in wanted}

    def proteome(self) -> Proteome:
        return Proteome(tuple(self._sequences), tuple(self._sequences.values()), NO_TAG)


def _with_loci(table: PsmTable, frames: Proteome) -> PsmTable:
    """Every place where a target's residues are encoded in its reading frames, joined by `;`. A decoy has none."""
    sequences = dict(zip(frames.accessions, frames.sequences, strict=True))

    @cache
    def loci(peptide: str, names: str) -> str:
        return ";".join(locus for name in names.split(";") for locus in _loci_in(name, sequences[name], peptide))

    rows = zip(*(table.frame[name].tolist() for name in ("sequence", "proteins", "is_decoy")), strict=True)
    column = pd.Series(["" if is_decoy else loci(peptide, names) for peptide, names, is_decoy in rows], dtype=str)
    return replace(table, frame=table.frame.assign(loci=column))


def _loci_in(name: str, residues: str, peptide: str) -> Iterator[str]:
    contig, span, strand = name.rsplit(":", 2)
    first, last = map(int, span.split("-"))
    place = -1
    while (place := residues.find(peptide, place + 1)) >= 0:
        start = first + 3 * place if strand == "+" else last + 1 - 3 * (place + len(peptide))
        yield f"{contig}:{start}-{start + 3 * len(peptide) - 1}:{strand}"
