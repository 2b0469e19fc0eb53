"""`psmbench search` as a function."""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psmbench.auto.diagnosis import Diagnosis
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
from psmbench.tables.spectra import Spectra

if TYPE_CHECKING:
    from psmbench.auto.learning import Learned
    from psmbench.denovo.filtering import CandidatesWithTags

logger = logging.getLogger(__name__)

_PEAKS_PER_PIECE = 300_000  # read and binned at a time
_PEAKS_KEPT = 20_000_000  # so many are read only once, for learning the settings and for the search


def search(
    spectra: Paths,
    fasta: Paths,
    output: str | Path | None = None,
    *,
    auto: bool = False,
    write_manifest: str | Path | None = None,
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
        auto: Learn from the spectra the settings that are not given. The table's `search` holds those that were used.
        write_manifest: A `.toml` file to write, which describes these files and the settings as a dataset.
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
            auto=auto,
            write_manifest=write_manifest or _manifest_beside(output, auto),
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
    options["write_manifest"] = options.get("write_manifest") or _manifest_beside(output, options.get("auto", False))
    with closing(_search_parts(spectra, fasta, **options)) as parts:
        return write_psm_parts(parts, output)


def _manifest_beside(output: str | Path | None, auto: bool) -> Path | None:
    """Only Parquet has room for the settings, and learned ones are on no command line."""
    is_needed = auto and output is not None and Path(output).suffix.lower() != ".parquet"
    return Path(f"{output}.toml") if is_needed else None


def _search_parts(
    spectra: Paths,
    fasta: Paths,
    *,
    write_manifest: str | Path | None = None,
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
    if write_manifest and Path(write_manifest).suffix.lower() != ".toml":
        raise InputError(f"a manifest is a TOML file, so end the name {write_manifest} with .toml")
    if six_frame and (chosen.auto or write_manifest):
        raise InputError(
            "a six-frame search can neither learn its settings nor write a manifest; use proteins for that"
        )
    if chosen.wider and (six_frame or tags):
        raise InputError("wider searches cannot be combined with six frames or with tags")
    if chosen.auto and tags:
        chosen = chosen.replace(wider=())
    read: Callable[[], Iterable[Spectra]] = partial(iter_spectra, spectra, max_peaks=_PEAKS_PER_PIECE)
    proteome = None if six_frame else read_fasta(fasta, decoy_tag=decoy_tag)
    learned = None
    if chosen.auto and proteome:
        learned, read = _learn(read, proteome, chosen)
        chosen = learned.settings
    if write_manifest:
        from psmbench.datasets.own_files import write_search_manifest

        evidence = [str(finding) for finding in learned.findings] if learned else []
        write_search_manifest(Path(write_manifest), spectra, fasta, decoy_tag, chosen, evidence)
        logger.info("the settings are written to %s", write_manifest)
    keep = _tag_filter(chosen, tags, tag_model) if tags else None
    diagnosis = Diagnosis(chosen, is_learned=learned is not None)

    def parts_of(proteome: Proteome, settings: SearchSettings) -> Iterator[PsmTable]:
        cache = cache_index and not six_frame  # a genome's index would fill the disk

        def searched(pieces: Iterable[Spectra], settings: SearchSettings) -> Iterator[PsmTable]:
            return Search(proteome, settings, score, keep, index_memory_mb, cache).parts(pieces)

        if not settings.wider:
            return searched(diagnosis.watching(read()), settings)
        from psmbench.auto.wider.searching import wider_parts

        return wider_parts(diagnosis.watching(read()), proteome, settings, lambda *given: whole_table(searched(*given)))

    if proteome is None:
        contigs = chain.from_iterable(map(read_nucleotide_fasta, path_list(fasta, "FASTA")))
        whole = search_six_frames(
            contigs, lambda *given: whole_table(parts_of(*given)), chosen, piece_residues=piece_residues
        )
        parts: Iterable[PsmTable] = [whole]
    else:
        parts = parts_of(proteome, chosen)
    for part in parts:
        diagnosis.add(part.frame)
        part = replace(part, notes=(*part.notes, learned.note)) if learned else part
        yield part
    diagnosis.conclude()
    if keep:
        note = f"the tags '{tags}' passed {keep.kept:,} of {keep.seen:,} candidates"
        logger.info(note)
        yield replace(part, frame=part.frame[:0], notes=(*part.notes, note))


def _learn(
    read: Callable[[], Iterable[Spectra]], proteome: Proteome, asked: SearchSettings
) -> tuple["Learned", Callable[[], Iterable[Spectra]]]:
    """The settings, and how to get the spectra again."""
    from psmbench.auto.learning import learn_settings

    kept: list[Spectra] = []
    peaks = 0

    def keeping() -> Iterator[Spectra]:
        nonlocal peaks
        for piece in read():
            peaks += len(piece.mz)
            kept[:] = [*kept, piece] if peaks <= _PEAKS_KEPT else []
            yield piece

    learned = learn_settings(keeping(), proteome, asked)
    learned.log()
    return learned, (lambda: kept) if kept else read


def _tag_filter(settings: SearchSettings, tags: str, model: str | Path | None) -> "CandidatesWithTags":
    from psmbench.denovo.filtering import CandidatesWithTags
    from psmbench.denovo.model import read_model
    from psmbench.denovo.settings import DenovoSettings
    from psmbench.denovo.tags import parse_mixture

    learned = read_model(model) if model else None
    return CandidatesWithTags(DenovoSettings.like_search(settings), parse_mixture(tags), learned)
