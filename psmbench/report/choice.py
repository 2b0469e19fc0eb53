"""Which spectrum to plot."""

from dataclasses import dataclass

import pandas as pd

from psmbench.support.errors import InputError, unknown_name


@dataclass(frozen=True)
class SpectrumChoice:
    """What is None is left to the default: the first dataset with spectra, its first method and its best match."""

    scan: int | None = None
    run: str | None = None
    dataset: str | None = None
    method: str | None = None

    def rows_of(self, table: pd.DataFrame, source: str) -> pd.DataFrame:
        """The rows that have the chosen `run` and `scan`, which must name one spectrum."""
        if self.run is not None:
            if self.run not in set(table["run"]):
                raise unknown_name("run", self.run, set(table["run"]))
            table = table[table["run"] == self.run]
        if self.scan is not None:
            table = table[table["scan"] == self.scan]
            if table["run"].nunique() > 1:
                raise InputError(f"{table['run'].nunique()} runs have a scan {self.scan}; choose one with --run")
        if table.empty:
            raise InputError(f"there is no {'spectrum' if self.scan is None else f'scan {self.scan}'} in {source}")
        return table
