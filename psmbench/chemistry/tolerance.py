"""Mass tolerances in daltons or parts per million."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.support.errors import InputError


@dataclass(frozen=True)
class Tolerance:
    """The half-width of a mass window."""

    value: float
    is_ppm: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(da|ppm)", text.strip().lower())
        if not match or float(match[1]) == 0:
            raise InputError(f"cannot read the tolerance '{text}'; write a positive number and a unit: 3Da or 50ppm")
        return cls(float(match[1]), match[2] == "ppm")

    def __str__(self) -> str:
        return f"{self.value:g}{'ppm' if self.is_ppm else 'Da'}"

    def daltons(self, mass: np.ndarray) -> np.ndarray:
        """The half-width at each mass."""
        return mass * (self.value * 1e-6) if self.is_ppm else np.full(np.shape(mass), self.value)
