"""A proteome made searchable: hands out the index slices that some spectra need."""

import hashlib
from collections import Counter

import numpy as np

from psmbench.search.index.alphabet import Alphabet
from psmbench.search.index.builder import IndexBuilder, Slice
from psmbench.search.index.cache import IndexCache
from psmbench.search.index.digest import ProteinText
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.settings import DigestSettings
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome

DEFAULT_INDEX_MEMORY_MB = 300


class Database:
    """Builds each slice when first asked for. Half of the memory is for building, and half keeps finished slices."""

    def __init__(
        self,
        proteome: Proteome,
        settings: DigestSettings,
        *,
        memory_mb: float = DEFAULT_INDEX_MEMORY_MB,
        use_cache: bool = False,
    ) -> None:
        if memory_mb <= 0:
            raise InputError("the index's memory must be above 0 MB")
        if len(proteome) and proteome.is_decoy.all():
            raise InputError(f"every protein is a decoy, such as '{proteome.accessions[0]}'; add the targets")
        self.text, self.alphabet = ProteinText(proteome, settings), Alphabet(settings)
        self._builder = IndexBuilder(self.text, self.alphabet, settings)
        self._room = slice_bytes = int(memory_mb * 1e6 / 2)
        self._kept: dict[Slice, PeptideIndex] = {}
        self._skipped: dict[Slice, Counter[str]] = {}
        self._cache = None
        if use_cache:
            content = hashlib.sha256(self.text.bytes.tobytes() + self.text.protein_starts.tobytes())
            content.update(proteome.is_decoy.tobytes())
            recipe = settings.model_dump(include=set(DigestSettings.model_fields))
            self._cache = IndexCache(content.hexdigest(), recipe, slice_bytes)
        self.plan = (self._cache and self._cache.load_plan()) or self._builder.plan(slice_bytes)
        if self._cache:
            self._cache.save_plan(self.plan)

    @property
    def skipped(self) -> Counter[str]:
        """Peptides that are `ambiguous` or `without_decoy`, in the slices used so far."""
        return sum(self._skipped.values(), Counter[str]())

    def needed_slices(self, low: np.ndarray, high: np.ndarray) -> list[Slice]:
        """The slices that may hold a peptide in any of the mass windows."""
        ranges = {piece: self._builder.mass_range(piece) for piece in self.plan}
        return [piece for piece, (least, most) in ranges.items() if ((high >= least) & (low <= most)).any()]

    def index(self, piece: Slice) -> PeptideIndex:
        if piece in self._kept:
            return self._kept[piece]
        found = self._cache.load(piece) if self._cache else None
        index, self._skipped[piece] = found or self._builder.build(piece)
        if self._cache and not found:
            self._cache.save(piece, index, self._skipped[piece])
        size = sum(array.nbytes for array in vars(index).values())
        if size <= self._room:
            self._room -= size
            self._kept[piece] = index
        return index
