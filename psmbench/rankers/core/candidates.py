"""What a ranker sees of a PSM table: no labels, no proteins, and an order that carries neither."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from psmbench.confidence.competition import first_best_of_runs, tie_breakers
from psmbench.spectrum_features.matches import spectrum_rows
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import hash_rows
from psmbench.support.ragged import run_starts
from psmbench.tables.psms import SPECTRUM_KEY, PsmTable, fill_missing, is_sequence, spectrum_hashes
from psmbench.tables.spectra import Spectra

_VISIBLE_COLUMNS = (
    *SPECTRUM_KEY, "charge", "rank", "peptide", "sequence", "exp_mass", "calc_mass", "retention_time", "title",
    "n_flank", "c_flank",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Candidates:
    """PSMs as a ranker sees them: without labels or proteins, and with each spectrum's rows together.

    Attributes:
        features: `[rows, len(names)]` float64, all finite, on their own scales.
        names: The name of each column of `features`.
        spectrum: `[rows]`, ascending, and equal for the PSMs of one spectrum.
        rows: `[rows]` positions among all candidates, and so in any array that `Ranker.prepare` put in `prepared`.
        search: The settings of the search, if that was psmbench's.
        direction: The weights of a PIN's DefaultDirection row, by feature.
        prepared: Whatever `Ranker.prepare` worked out. Every subset shares it whole.
    """

    features: np.ndarray
    names: tuple[str, ...]
    spectrum: np.ndarray
    rows: np.ndarray
    _table: pd.DataFrame
    search: Mapping[str, Any] | None = None
    direction: Mapping[str, float] = field(default_factory=dict)
    prepared: Any = None

    def __len__(self) -> int:
        return len(self.spectrum)

    @cached_property
    def info(self) -> pd.DataFrame:
        """`run scan precursor charge rank peptide sequence`, and masses, times and flanks where the table has them."""
        return self._table.iloc[self.rows].reset_index(drop=True)

    @cached_property
    def _spectrum_starts(self) -> np.ndarray:
        return np.flatnonzero(run_starts(self.spectrum))

    def column(self, name: str) -> np.ndarray:
        """The values of the feature `name`. Raises `Unavailable` if the PSMs lack it."""
        if name not in self.names:
            raise Unavailable(f"needs the feature '{name}', which these PSMs lack")
        return self.features[:, self.names.index(name)]

    def winners(self, scores: np.ndarray) -> np.ndarray:
        """The row that wins each spectrum's competition."""
        return first_best_of_runs(self._spectrum_starts, scores)

    def positions_in(self, spectra: Spectra) -> np.ndarray:
        """Where each PSM's spectrum is, for `spectra.peaks(position)`. Raises `InputError` if any is absent."""
        return spectrum_rows(self.info, spectra)

    def take(self, rows: np.ndarray) -> Self:
        """The subset at ascending positions `rows`."""
        return replace(self, features=self.features[rows], spectrum=self.spectrum[rows], rows=self.rows[rows])

    def with_features(self, columns: Mapping[str, np.ndarray]) -> Self:
        """The same PSMs with more features."""
        features = np.column_stack([self.features, *(fill_missing(values) for values in columns.values())])
        return replace(self, features=features, names=(*self.names, *columns))


def candidates_of(table: PsmTable, names: Sequence[str], seed: int) -> tuple[Candidates, np.ndarray]:
    """The candidates, and where each came from in `table`. The order depends on content and `seed` alone."""
    frame = table.frame
    columns = [fill_missing(frame[name].to_numpy(dtype=np.float64, na_value=np.nan)) for name in names]
    spectrum, ties = spectrum_hashes(frame, seed), tie_breakers(frame, seed)
    order = np.lexsort((ties, spectrum))
    if not run_starts(ties[order]).all():  # a peptide is listed twice for one spectrum
        order = np.lexsort((hash_rows(ties, *columns, frame["is_decoy"]), ties, spectrum))
    features = np.empty((len(frame), len(names)))
    for position, values in enumerate(columns):
        features[:, position] = values[order]
    visible = frame[[name for name in _VISIBLE_COLUMNS if name in frame]].iloc[order].reset_index(drop=True)
    if (is_name := ~is_sequence(visible["sequence"])).any():  # a name such as DECOY_17 would give the label away
        for name in ("peptide", "sequence"):
            visible.loc[is_name, name] = [f"{code:016x}" for code in hash_rows(visible[name][is_name]).tolist()]
    numbers = np.cumsum(run_starts(spectrum[order])) - 1
    candidates = Candidates(
        features, tuple(names), numbers, np.arange(len(frame)), visible, table.search, table.direction
    )
    return candidates, order
