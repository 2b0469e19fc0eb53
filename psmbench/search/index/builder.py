"""Builds the index one mass slice at a time, so that a database of any size fits in memory."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from psmbench.chemistry.masses import water_mass
from psmbench.search.index.alphabet import MASS_UNIT, Alphabet
from psmbench.search.index.decoys import HashSet, any_of, isobaric_hashes, make_decoys, mirrored_rows, sequence_hashes
from psmbench.search.index.digest import END, Digest, ProteinText
from psmbench.search.index.modified_forms import added_mass_bounds, added_masses, form_counts, modified_forms
from psmbench.search.index.peptides import TIE_BITS, PeptideIndex
from psmbench.search.index.reach import Reach
from psmbench.search.settings import DigestSettings
from psmbench.support.compute import map_threads
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of, run_starts

_SAMPLE_SIZE = 50_000
_BYTES_PER_PEPTIDE = 100  # beside its residues, at the peak of building
_MOST_ADDED_MASSES = 48  # with more, nearly every peptide has a form in reach, and finding out is slow


@dataclass(frozen=True)
class Slice:
    """The peptides whose unmodified residues weigh low <= mass units < high.

    A target, its decoy and anything that the decoy could collide with have one composition, so they share a slice.
    """

    low: int
    high: int


class IndexBuilder:
    def __init__(self, text: ProteinText, alphabet: Alphabet, settings: DigestSettings) -> None:
        self._text, self._alphabet, self._settings = text, alphabet, settings
        self._water = round(water_mass(settings.precursor_mass_type) / MASS_UNIT)
        self._has_own_decoys = bool(text.proteome.is_decoy.any())
        self._makes_decoys = settings.decoys != "none" and not self._has_own_decoys
        choices = (step.table != 0 for step in alphabet.recodings if step.site == "residue")
        self._choices = sum(choices, np.zeros(len(alphabet.mass_units), dtype=np.uint8))  # by code
        self._end_masses = {terminus: alphabet.masses_at(terminus) for terminus in ("nterm", "cterm")}
        most_mods = min(settings.max_variable_mods, settings.max_length)
        self._least_gain, self._most_gain = added_mass_bounds(alphabet, most_mods)
        self._added_masses = added_masses(alphabet, most_mods, _MOST_ADDED_MASSES)
        letters = "".join(np.array(alphabet.residues())[self._choices > 0])
        self._modifiable = letters + "IL" * ("I" in letters or "L" in letters)

    @cached_property
    def _digest(self) -> Digest:
        return Digest(self._text, self._alphabet, self._settings)

    def forget_digest(self) -> None:
        """Free its memory. It is made again if another slice is built."""
        vars(self).pop("_digest", None)

    def mass_range(self, piece: Slice) -> tuple[float, float]:
        """Bounds, in daltons, on the modified peptides of a slice."""
        low, high = piece.low + self._least_gain, piece.high + self._most_gain
        return (low + self._water) * MASS_UNIT, (high + self._water) * MASS_UNIT

    def plan(self, slice_bytes: int) -> list[Slice]:
        """Slices that each take about `slice_bytes` to build, judged from a sample of the peptides."""
        settings, digest = self._settings, self._digest
        low = round(settings.min_mass / MASS_UNIT) - self._water - self._most_gain
        high = round(settings.max_mass / MASS_UNIT) - self._water - self._least_gain + 1
        step = digest.size // _SAMPLE_SIZE + 1
        starts, lengths = digest.sample(step)
        mass = digest.residue_mass(starts, lengths)
        order = np.argsort(mass)
        order = order[(mass[order] >= low) & (mass[order] < high)]
        codes = self._alphabet.code_of_byte[self._text.windows(starts[order], settings.max_length)]
        sites = (self._choices[codes] * (np.arange(settings.max_length) < lengths[order, None])).sum(axis=1, dtype=int)
        terminal_forms = 1 + sum(step.is_variable and step.site != "residue" for step in self._alphabet.recodings)
        forms = self._checked_form_counts(sites) * terminal_forms * (1 + self._makes_decoys)
        size = np.cumsum(forms * (_BYTES_PER_PEPTIDE + 3.0 * lengths[order])) * step
        total = size[-1] if len(size) else 0.0
        if total > settings.max_index_gb * 1e9:
            raise InputError(
                f"the index would pass through about {total / 1e9:,.0f} GB; use fewer variable modifications or "
                f"missed cleavages, or raise max_index_gb (now {settings.max_index_gb:g})"
            )
        count = int(total // slice_bytes) + 1
        inner = mass[order][np.searchsorted(size, total * np.arange(1, count) / count)]
        return [Slice(*bounds) for bounds in pairwise(sorted({low, *inner.tolist(), high}))]

    def build(self, piece: Slice, reach: Reach | None = None) -> tuple[PeptideIndex, Counter[str]]:
        """The slice's index, and counts of the peptides that were left out of it or left without a decoy.

        Peptides out of `reach` may be missing, and are then not counted either.
        """
        starts, lengths = self._digest.between(piece.low, piece.high)
        starts, counts = starts[np.argsort(lengths, kind="stable")], np.bincount(lengths)
        offsets = offsets_of(counts)
        groups = [(starts[offsets[n] : offsets[n + 1]], int(n)) for n in np.flatnonzero(counts)]
        built = list(map_threads(lambda group: self._build_length(*group, reach), groups))
        skipped = sum((counted for _, counted in built), Counter[str]())
        index = PeptideIndex.concatenate([part for part, _ in built], self._alphabet.dtype)
        del built
        return index.sorted(), skipped

    def _in_reach(self, starts: np.ndarray, length: int, reach: Reach) -> np.ndarray:
        """Whether any form of each peptide may be in reach.

        This goes by composition, with I = L, so a decoy still meets every target that it could collide with.
        """
        if self._added_masses is None:
            return np.ones(len(starts), dtype=bool)
        mass = self._digest.residue_mass(starts, length) + self._water
        residues = self._text.windows(starts, length)
        sites = np.bincount(np.flatnonzero(any_of(residues, self._modifiable)) // length, minlength=len(starts))
        found = np.zeros(len(starts), dtype=bool)
        for added, fewest in self._added_masses.items():
            found |= reach.holds(mass + added) & (sites >= fewest)
        found[np.flatnonzero(self._encode(residues).ravel() == 0) // length] = True  # these are to be counted
        return found

    def _build_length(self, starts: np.ndarray, length: int, reach: Reach | None) -> tuple[PeptideIndex, Counter[str]]:
        text, settings = self._text, self._settings
        if reach:
            starts = starts[self._in_reach(starts, length, reach)]
        residues = text.windows(starts, length)
        hashes = sequence_hashes(residues)
        order = np.argsort(hashes)
        places, firsts = starts[order], np.flatnonzero(run_starts(hashes[order]))
        residues = residues.take(order[firsts], axis=0)

        codes = self._encode(residues)
        source = np.delete(np.arange(len(firsts)), np.flatnonzero(codes.ravel() == 0) // length)
        skipped = Counter(ambiguous=len(firsts) - len(source))
        is_decoy = np.zeros(len(source), dtype=bool)
        if self._has_own_decoys:
            is_decoy = np.logical_and.reduceat(text.proteome.is_decoy[text.protein_at(places)], firsts)[source]
            isobaric = isobaric_hashes(residues[source])
            distinct = ~(is_decoy & HashSet(isobaric[~is_decoy]).holds(isobaric))
            source, is_decoy = source[distinct], is_decoy[distinct]
        if len(source) < len(firsts):
            codes, residues = codes.take(source, axis=0), residues.take(source, axis=0)
        if settings.decoys != "none" and not self._has_own_decoys:
            mirrored = mirrored_rows(self._end_masses["nterm"][codes[:, 0]], self._end_masses["cterm"][codes[:, -1]])
            decoys, partners = make_decoys(residues, settings.protease, settings.decoys, settings.decoy_seed, mirrored)
            skipped["without_decoy"] = len(source) - len(partners)
            codes = np.concatenate([codes, self._encode(decoys)])
            is_decoy = np.arange(len(codes)) >= len(source)
            source = np.concatenate([source, source[partners]])

        at_protein_end = {}
        if any(step.site.startswith("protein-") for step in self._alphabet.recodings):
            ends = {"protein-nterm": text.starts_protein(places), "protein-cterm": text.bytes[places + length] == END}
            at_protein_end = {site: np.logical_or.reduceat(found, firsts)[source] for site, found in ends.items()}
        most_possible = form_counts(np.array(length * int(self._choices.max())), settings.max_variable_mods)
        if most_possible > settings.max_modified_forms:
            self._checked_form_counts(self._choices[codes].sum(axis=1, dtype=int))
        forms = modified_forms(codes, at_protein_end, self._alphabet, settings.max_variable_mods)

        source = source[forms.peptide]
        mass = self._digest.residue_mass(places[firsts], length)[source] + forms.added_mass + self._water
        kept = (mass * MASS_UNIT >= settings.min_mass) & (mass * MASS_UNIT <= settings.max_mass)
        rows = np.flatnonzero(kept & reach.holds(mass) if reach else kept)
        codes = forms.codes if len(rows) == len(mass) else forms.codes.take(rows, axis=0)
        ties = (sequence_hashes(codes) >> np.uint64(64 - TIE_BITS)).view(np.int64)
        index = PeptideIndex(
            key=mass[rows] << TIE_BITS | ties,
            start=np.arange(0, codes.size, length),
            length=np.full(len(rows), length, dtype=np.uint8),
            is_decoy=is_decoy[forms.peptide[rows]],
            source=source[rows],
            residues=codes.ravel(),
            place_offsets=np.append(firsts, len(places)),
            places=places,
        )
        return index, skipped

    def _encode(self, residues: np.ndarray) -> np.ndarray:
        # bytes.translate is several times faster than indexing a table with a uint8 array.
        table = self._alphabet.code_of_byte.astype(np.uint8).tobytes()
        codes = np.frombuffer(residues.tobytes().translate(table), dtype=np.uint8)
        return codes.reshape(residues.shape).astype(self._alphabet.dtype)

    def _checked_form_counts(self, sites: np.ndarray) -> np.ndarray:
        counts = form_counts(sites, self._settings.max_variable_mods)
        if counts.max(initial=0) > self._settings.max_modified_forms:
            raise InputError(
                f"one peptide would have {counts.max():,.0f} modified forms; lower max_variable_mods, or raise "
                f"max_modified_forms (now {self._settings.max_modified_forms:,})"
            )
        return counts
