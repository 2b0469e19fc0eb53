"""How much a reader accepts, so that a damaged or runaway file is refused before it fills the memory."""

import os
from dataclasses import dataclass

from psmbench.support.errors import InputError


@dataclass(frozen=True)
class Limit:
    """An upper bound that the environment variable `setting` replaces."""

    setting: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        asked = os.environ.get(self.setting, "").strip()
        if asked and not (asked.isdecimal() and int(asked) > 0):
            raise InputError(f"{self.setting} must be a positive whole number, not '{asked}'")
        return int(asked or self.default)

    def check(self, amount: int, subject: object) -> None:
        if amount > self.value:
            raise InputError(f"{subject} has more than {self.value:,} {self.unit}; set {self.setting} to allow more")


RECORD_BYTES = Limit("PSMBENCH_MAX_RECORD_BYTES", 2**29, "bytes in one line or record")
LOADED_BYTES = Limit("PSMBENCH_MAX_LOADED_BYTES", 2**33, "bytes to hold in memory")
EXPANSION = Limit("PSMBENCH_MAX_EXPANSION", 200, "decompressed bytes per stored byte")
PEAKS = Limit("PSMBENCH_MAX_PEAKS", 1_000_000, "peaks")
COLUMNS = Limit("PSMBENCH_MAX_COLUMNS", 10_000, "columns")
