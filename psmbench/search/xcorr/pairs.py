"""XCorr pair by pair: each candidate reads its own spectrum in a strip. This suits narrow precursor windows."""

from collections.abc import Iterator
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import CandidateFilter, Hits, Queries, Scored
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.search.xcorr.ion_model import BONDS_PER_STEP, IonModel, Ladders, steps_of
from psmbench.search.xcorr.kernels import (
    CHUNK,
    IonStep,
    PlacedIons,
    Windows,
    kernel,
    over_ions,
    place_ions,
    repeat,
    row_at,
    with_row,
)
from psmbench.search.xcorr.strips import Steps, Strip
from psmbench.support.ragged import concatenated_ranges, place_in_run

PAIRS_PER_CALL = 12 * CHUNK
_POSITION_BITS = 16
_PAIRS_AT_ONCE = 5 * PAIRS_PER_CALL  # under 2**_POSITION_BITS


@jax.enable_x64()
def score_in_pairs(
    queries: Queries,
    peaks: BinnedPeaks,
    model: IonModel,
    keep: int,
    index: PeptideIndex,
    members: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    allow: CandidateFilter | None,
) -> Scored:
    """`members` fit one strip and have the same fragment charges. `first` and `last` are their candidate ranges."""
    ladders = jax.device_put(model.ladders(int(queries.fragment_charges[members[0]]), scoring=True))
    strip = Strip.of(peaks, members)
    folded = strip.folded(model.stencils)
    found, moments = [], np.zeros((3, len(members)))
    for member, peptides in _pairs_in_pieces(first, last):
        if allow is not None:
            masses = model.masses[index.codes(peptides, int(index.length[peptides].max()))]
            allowed = allow(queries.spectra, queries.spectrum[members[member]], masses)
            member, peptides = member[allowed], peptides[allowed]
        if not len(peptides):
            continue
        order = by_length(index.length[peptides])
        scores = np.empty(len(order))
        for call in np.split(order, range(PAIRS_PER_CALL, len(order), PAIRS_PER_CALL)):
            places = strip.places_of(member[call], PAIRS_PER_CALL)
            windows = index.windows(peptides[call], model.width, PAIRS_PER_CALL)
            result = score_pairs(folded, places, windows, ladders, np.int32(-(-len(call) // CHUNK)))
            scores[call] = np.asarray(result).ravel()[: len(call)]
        for power, terms in enumerate((None, scores, scores * scores)):
            moments[power] += np.bincount(member, terms, minlength=len(members))
        best = _best_pairs(member, scores, keep)
        found.append(Hits(members[member[best]], peptides[best], scores[best]))
    return Scored(members, Hits.concatenate(found).best(keep), moments)


def by_length(length: np.ndarray) -> np.ndarray:
    """An order in which a chunk's peptides take about as many steps, and so little of it is padding."""
    return np.argsort(~steps_of(length), kind="stable")


@kernel
def score_pairs(folded: Steps, places: jax.Array, peptides: Windows, ladders: Ladders, chunks: jax.Array) -> jax.Array:
    """`[chunks, CHUNK]` scores of the first `chunks`, each peptide against the spectrum at its `places` in a strip."""
    codes, length = peptides[0], peptides[1].reshape(-1, CHUNK)
    places = places.reshape(2, -1, CHUNK)

    def add(sums: jax.Array, ions: IonStep) -> jax.Array:
        return sums + folded.value(ions.stencil, folded.step_of(ions.counted))

    def score_chunk(chunk: jax.Array, state: tuple[jax.Array, PlacedIons]) -> tuple[jax.Array, PlacedIons]:
        scores, room = state
        some = codes, row_at(length, chunk)
        ions = place_ions(some, row_at(places, chunk, axis=1), ladders, room, first=chunk * CHUNK)
        sums = over_ions(ions, ladders, add, jnp.zeros((BONDS_PER_STEP, CHUNK), jnp.float32))
        return with_row(scores, chunk, reduce(lax.add, sums)), ions

    start = jnp.zeros(length.shape, jnp.float32), PlacedIons.room_for(CHUNK, codes.shape[1], ladders)
    return repeat(chunks, score_chunk, start)[0]


def _pairs_in_pieces(first: np.ndarray, last: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(member, peptide) for every candidate, in order, a bounded number at a time."""
    counts = (last - first).ravel()
    member, ends = np.repeat(np.arange(len(first)), first.shape[1]), np.cumsum(counts)
    for start in range(0, int(ends[-1]), _PAIRS_AT_ONCE):
        skipped = np.clip(start - (ends - counts), 0, counts)
        taken = np.clip(start + _PAIRS_AT_ONCE - (ends - counts), 0, counts) - skipped
        yield np.repeat(member, taken), concatenated_ranges(first.ravel() + skipped, taken)


def _best_pairs(member: np.ndarray, scores: np.ndarray, keep: int) -> np.ndarray:
    """Positions of each member's best scores. Sorting one packed integer is many times faster than a lexsort."""
    falling = 2**31 - scores.astype(np.int64)
    packed = np.sort((member << 32 | falling) << _POSITION_BITS | np.arange(len(member)))
    return packed[place_in_run(member) < keep] & (1 << _POSITION_BITS) - 1
