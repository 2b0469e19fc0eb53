"""SEQUEST's spectrum preprocessing, up to the point where the kernels take over."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from psmbench.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from psmbench.search.queries import Queries
from psmbench.search.settings import SearchSettings
from psmbench.support.compute import map_threads
from psmbench.support.ragged import concatenated_ranges, offsets_of, row_of_each, run_starts

BACKGROUND_REACH = 75  # bins on either side
REGION_HEIGHT = 1 << 23  # a region's tallest peak, as an integer; 151 of them still fit in an int32
_REGIONS = 10
_NOISE_FLOOR = 0.05
_QUERIES_PER_TASK = 1024


def to_bins(mz: np.ndarray | float, settings: SearchSettings) -> np.ndarray:
    return np.floor(mz / settings.bin_width + (1 - settings.bin_offset)).astype(np.int32)


def loss_offsets(settings: SearchSettings) -> dict[str, int]:
    """How many bins below its ion each neutral loss lies."""
    losses = {"nh3": AMMONIA, "h2o": WATER, "co": CARBON_MONOXIDE}
    return {name: int(to_bins(mass, settings)) for name, mass in losses.items()}


@dataclass(frozen=True, eq=False)
class BinnedPeaks:
    """The occupied bins of each query, in ascending order."""

    first: np.ndarray  # per query: where its peaks start
    count: np.ndarray  # per query
    bin: np.ndarray
    height: np.ndarray  # int32: noise removed, and each tenth of the spectrum scaled to REGION_HEIGHT
    sp_height: np.ndarray  # int32: the whole spectrum scaled to REGION_HEIGHT
    end: np.ndarray  # per query: ions in this bin or later score nothing
    span: np.ndarray  # per query: the cells that it needs in a strip or a block

    @classmethod
    def of(cls, queries: Queries, settings: SearchSettings) -> Self:
        tasks = np.array_split(np.arange(len(queries)), len(queries) // _QUERIES_PER_TASK + 1)
        parts = zip(*map_threads(lambda members: _bin_queries(queries, members, settings), tasks), strict=True)
        counts, bins, height, sp_height, end = map(np.concatenate, parts)
        offsets = offsets_of(counts)
        last_bin = np.where(counts > 0, np.append(bins, 0)[offsets[1:] - 1], 0)
        end = np.clip(end, 0, last_bin + BACKGROUND_REACH + max(loss_offsets(settings).values()) + 2).astype(np.int32)
        return cls(
            offsets[:-1], counts, bins, height, sp_height, end, np.maximum(end, last_bin) + 2 * BACKGROUND_REACH + 2
        )

    @classmethod
    def joined(cls, parts: Sequence[Self], order: np.ndarray) -> Self:
        """The parts' queries end to end, and then put in an `order`."""
        count, bins, height, sp_height, end, span = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("count", "bin", "height", "sp_height", "end", "span")
        )
        return cls(offsets_of(count)[order], count[order], bins, height, sp_height, end[order], span[order])

    @cached_property
    def cells_per_peak(self) -> float:
        return float(self.span.sum() / max(self.count.sum(), 1))

    def rows_of(self, members: np.ndarray) -> np.ndarray:
        return concatenated_ranges(self.first[members], self.count[members])

    def block(self, members: np.ndarray, rows: int, bins: int) -> np.ndarray:
        """`[rows, bins + 151]` running totals, one spectrum a row. `bins` must be at least every member's `span`.

        Element b + 76 is the sum of the heights up to bin b, give or take a constant. A window's sum is then one
        subtraction, which is exact even though the int32 totals wrap around. Repeating each total until the next peak
        fills the array at the speed of a copy, however fine the bins are.
        """
        width, peaks = bins + 2 * BACKGROUND_REACH + 1, self.rows_of(members)
        steps = row_of_each(self.count[members]) * width + self.bin[peaks] + (BACKGROUND_REACH + 1)
        totals = np.zeros(len(peaks) + 1, dtype=np.int32)
        np.cumsum(self.height[peaks], out=totals[1:])
        return np.repeat(totals, np.diff(steps, prepend=0, append=rows * width)).reshape(rows, width)


def _bin_queries(queries: Queries, members: np.ndarray, settings: SearchSettings) -> tuple[np.ndarray, ...]:
    spectra, spectrum = queries.spectra, queries.spectrum[members]
    counts = spectra.offsets[spectrum + 1] - spectra.offsets[spectrum]
    peaks, query = concatenated_ranges(spectra.offsets[spectrum], counts), row_of_each(counts)
    mz, intensity = spectra.mz[peaks], spectra.intensity[peaks]
    kept = (mz < (queries.mass[members] + PROTON + 50)[query]) & (mz > 0) & (intensity > 0)
    query, bins = query[kept], to_bins(mz[kept], settings)

    firsts = np.flatnonzero(run_starts(query << 32 | bins))
    value = np.sqrt(np.maximum.reduceat(intensity[kept], firsts), dtype=np.float64)
    query, bins = query[firsts], bins[firsts]
    tallest = _largest_of_run(value, query)
    region = bins // (_largest_of_run(bins, query) // _REGIONS + 1)

    if settings.peak_model.ends_at_precursor:
        end = np.floor((queries.high[members, -1] + PROTON + 5) / settings.bin_width).astype(np.int32)
    else:
        last_mz = np.zeros(len(members))
        last_mz[counts > 0] = mz[np.cumsum(counts)[counts > 0] - 1]
        end = to_bins(last_mz.clip(max=1e5) + BACKGROUND_REACH + 1, settings)
    inside = bins < end[query]
    height = np.where(inside & (value > _NOISE_FLOOR * tallest), value, 0)
    height *= REGION_HEIGHT / np.maximum(_largest_of_run(height, query * _REGIONS + region), 1e-30)
    return (
        np.bincount(query[inside], minlength=len(members)),
        bins[inside],
        np.round(height[inside]).astype(np.int32),
        np.ceil(REGION_HEIGHT * value / tallest)[inside].astype(np.int32),
        end,
    )


def _largest_of_run(values: np.ndarray, sorted_keys: np.ndarray) -> np.ndarray:
    firsts = np.flatnonzero(run_starts(sorted_keys))
    return np.repeat(np.maximum.reduceat(values, firsts), np.diff(firsts, append=len(values)))
