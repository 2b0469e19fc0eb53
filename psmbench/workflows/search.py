"""`psmbench search` as a function."""

import logging
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psmbench.formats.fasta import read_fasta, read_nucleotide_fasta
from psmbench.formats.psms import check_psm_output, write_psms
from psmbench.formats.psms.writing import write_psm_parts
from psmbench.formats.runs import Paths, path_list
from psmbench.formats.spectra import iter_spectra
from psmbench.harness.plugins.registry import resolve_search_score
from psmbench.search.engine import Search, whole_table
from psmbench.search.index.database import DEFAULT_INDEX_MEMORY_MB
from psmbench.search.presets import SEARCH_PRESETS
from psmbench.search.settings import SearchSettings
from psmbench.search.six_frame import DEFAULT_PIECE_RESIDUES, search_six_frames
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable

if TYPE_CHECKING:
    from psmbench.denovo.filtering import CandidatesWithTags

logger = logging.getLogger(__name__)

_PEAKS_PER_PIECE = 300_000  # read and binned at a time


def search(
    spectra: Paths,
    fasta: Paths,
    output: str | Path | None = None,
    *,
    decoy_tag: str | None = None,
    six_frame: bool = False,
    piece_residues: int = DEFAULT_PIECE_RESIDUES,
    tags: str | None = None,
    tag_model: str | Path | None = None,
    index_memory_mb: float = DEFAULT_INDEX_MEMORY_MB,
    cache_index: bool = True,
    **settings: Any,
) -> PsmTable:
    """Match spectra to the peptides of some proteins.

    Args:
        spectra: One spectrum file or several, or a folder of them.
        fasta: One FASTA file or several.
        output: A `.parquet`, `.tsv` or `.pin` file to write. Without it nothing is written.
        decoy_tag: The text that marks the FASTA's own decoys, or `none`. By default it is worked out from the entries.
        six_frame: The FASTA files hold nucleotides, whose six reading frames are searched.
        piece_residues: How many residues of a six-frame translation are searched at a time.
        tags: Score only peptides that hold a de novo tag: `paper`, or lengths and counts such as `3:25`.
        tag_model: A model for the tags, from `train_denovo`.
        index_memory_mb: A larger peptide index is searched in slices of this size.
        cache_index: Whether to keep the peptide index on disk for later searches.
        **settings: The search settings that docs/search.md lists, or a `preset`, which the others override.

    Returns:
        The best matches of each spectrum and charge, with their features.

    Example:
        >>> table = psmbench.search_spectra("run.mgf", "proteins.fasta", missed_cleavages=1, top=2)
        >>> int(table.frame["rank"].max()), "xcorr" in table.features()
        (2, True)
    """
    if output is not None:
        check_psm_output(output)
    table = whole_table(
        _search_parts(
            spectra,
            fasta,
            decoy_tag=decoy_tag,
            six_frame=six_frame,
            piece_residues=piece_residues,
            tags=tags,
            tag_model=tag_model,
            index_memory_mb=index_memory_mb,
            cache_index=cache_index,
            **settings,
        )
    )
    if output is not None:
        write_psms(table, output)
    return table


def search_to_file(spectra: Paths, fasta: Paths, output: str | Path, **options: Any) -> int:
    """`search`, with the rows written as they come and not kept. Returns how many there were."""
    check_psm_output(output)
    with closing(_search_parts(spectra, fasta, **options)) as parts:
        return write_psm_parts(parts, output)


def _search_parts(
    spectra: Paths,
    fasta: Paths,
    *,
    decoy_tag: str | None = None,
    six_frame: bool = False,
    piece_residues: int = DEFAULT_PIECE_RESIDUES,
    tags: str | None = None,
    tag_model: str | Path | None = None,
    index_memory_mb: float = DEFAULT_INDEX_MEMORY_MB,
    cache_index: bool = True,
    **settings: Any,
) -> Generator[PsmTable]:
    """As `Search.parts`: the last part holds the notes."""
    preset = settings.pop("preset") if settings.get("preset") in SEARCH_PRESETS else None
    chosen = SearchSettings.parse(SEARCH_PRESETS.get(preset or "", {}) | settings)
    score = resolve_search_score(chosen.score, chosen.score_params)
    if tag_model and not tags:
        raise InputError("a tag model is of no use without tags; add --tags paper")
    keep = _tag_filter(chosen, tags, tag_model) if tags else None

    def parts_of(proteome: Proteome, settings: SearchSettings) -> Iterator[PsmTable]:
        cache = cache_index and not six_frame  # a genome's index would fill the disk
        started = Search(proteome, settings, score, keep, index_memory_mb, cache)
        return started.parts(iter_spectra(spectra, max_peaks=_PEAKS_PER_PIECE))

    if six_frame:
        contigs = chain.from_iterable(map(read_nucleotide_fasta, path_list(fasta, "FASTA")))
        whole = search_six_frames(
            contigs, lambda *given: whole_table(parts_of(*given)), chosen, piece_residues=piece_residues
        )
        parts: Iterable[PsmTable] = [whole]
    else:
        parts = parts_of(read_fasta(fasta, decoy_tag=decoy_tag), chosen)
    for part in parts:
        yield part
    if keep:
        note = f"the tags '{tags}' passed {keep.kept:,} of {keep.seen:,} candidates"
        logger.info(note)
        yield replace(part, frame=part.frame[:0], notes=(*part.notes, note))


def _tag_filter(settings: SearchSettings, tags: str, model: str | Path | None) -> "CandidatesWithTags":
    from psmbench.denovo.filtering import CandidatesWithTags
    from psmbench.denovo.model import read_model
    from psmbench.denovo.settings import DenovoSettings
    from psmbench.denovo.tags import parse_mixture

    learned = read_model(model) if model else None
    return CandidatesWithTags(DenovoSettings.like_search(settings), parse_mixture(tags), learned)
