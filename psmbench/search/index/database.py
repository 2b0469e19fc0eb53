"""A proteome made searchable: hands out the index slices that some spectra need."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from itertools import filterfalse

import numpy as np
import pyarrow as pa

from psmbench.search.index.alphabet import Alphabet
from psmbench.search.index.builder import IndexBuilder, Slice
from psmbench.search.index.cache import IndexCache
from psmbench.search.index.digest import ProteinText
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.index.reach import Reach
from psmbench.search.index.spill import Spill
from psmbench.search.settings import DigestSettings
from psmbench.support.errors import InputError
from psmbench.support.memory import release_freed_memory
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.proteome import Proteome

DEFAULT_INDEX_MEMORY_MB = 300


class Database:
    """Builds each slice when first asked for. Half of the memory is for building, and half for those in use."""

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
        # The proteins, and then the decoy of each.
        names = [*proteome.accessions, *(DECOY_PREFIX + accession for accession in proteome.accessions)]
        self.protein_names = pa.array(names, pa.large_string())
        slice_bytes, self._max_mass, self._spill = int(memory_mb * 1e6 / 2), settings.max_mass, Spill()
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

    def slices(self, pieces: list[Slice], low: np.ndarray, high: np.ndarray, *, again: bool) -> Iterator[PeptideIndex]:
        """At least those peptides of each slice that lie in the mass windows. `again`: other windows will follow."""
        # A slice that no one else will use needs only the peptides in reach. A small index is not worth sifting.
        sifts = not again and not self._cache and len(self.plan) > 1
        reach = Reach(low, high, self._max_mass) if sifts else None
        unsaved = self._set_aside(pieces) if again and len(self.plan) > 1 else {}
        for piece in pieces:
            index = unsaved.pop(piece) if piece in unsaved else self._spill.load(piece)
            if index is None:
                index = self._saved_index(piece) if again else self.index(piece, reach)
            yield index

    def _set_aside(self, pieces: list[Slice]) -> dict[Slice, PeptideIndex]:
        """Build the slices before any is searched, so that the digest need not be held beside a full batch's work.

        It stops where the disk has no more room, and returns the slice that it could not save.
        """
        for piece in filterfalse(self._is_on_disk, pieces):
            if self._spill.is_full:
                return {}
            index = self._saved_index(piece)
            if not self._is_on_disk(piece):
                return {piece: index}
            del index  # before the next is built
        self._builder.forget_digest()
        release_freed_memory()
        return {}

    def _saved_index(self, piece: Slice) -> PeptideIndex:
        index = self.index(piece)
        if not self._is_on_disk(piece):
            self._spill.save(piece, index)
        return index

    def _is_on_disk(self, piece: Slice) -> bool:
        return self._spill.holds(piece) or bool(self._cache and self._cache.holds(piece))

    def index(self, piece: Slice, reach: Reach | None = None) -> PeptideIndex:
        found = self._cache.load(piece) if self._cache else None
        index, skipped = found or self._builder.build(piece, reach)
        self._skipped.setdefault(piece, skipped)
        if self._cache and not found:
            self._cache.save(piece, index, skipped)
        return index

    def close(self) -> None:
        """Free the slices that were set aside on disk."""
        self._spill.close()
