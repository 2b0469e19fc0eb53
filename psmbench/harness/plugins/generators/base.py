"""The contract between a feature generator and the harness."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import pandas as pd

from psmbench.harness.plugins.functions import PlainFunction
from psmbench.support.settings import Method
from psmbench.tables.spectra import Spectra

Columns: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, Any]


class FeatureGenerator(Method):
    """Works out further features of PSMs, which any ranker can then learn from. It never sees labels or proteins.

    A subclass implements `generate`, and declares its own parameters as fields with defaults.

    Example:
        >>> class Prolines(psmbench.FeatureGenerator):
        ...     needs_spectra = False
        ...
        ...     def generate(self, psms, spectra, seed):
        ...         return {"prolines": psms["sequence"].str.count("P")}
        >>> psmbench.generate_features("psms.parquet", Prolines()).features()[-1]
        'prolines'
    """

    needs_spectra: ClassVar[bool] = True
    # True to run once for each seed. Otherwise one run, with seed 0, serves them all.
    uses_seed: ClassVar[bool] = False

    def generate(self, psms: pd.DataFrame, spectra: Spectra | None, seed: int) -> Columns:
        """Numbers by name, one for each row of `psms`, whose column `spectrum` gives the position in `spectra`."""
        raise NotImplementedError


def generator_class(function: Any, source: str) -> type[Method]:
    """From `function(psms)`, which may also take `spectra` and `seed`."""
    plain = PlainFunction(function, source)
    plain.require_inputs_among(("psms", "spectra", "seed"))

    class FromFunction(FeatureGenerator):
        needs_spectra: ClassVar[bool] = "spectra" in plain.inputs
        uses_seed: ClassVar[bool] = "seed" in plain.inputs

        def generate(self, psms: pd.DataFrame, spectra: Spectra | None, seed: int) -> Columns:
            return plain(self, psms=psms, spectra=spectra, seed=seed)

    return plain.method_class(FromFunction)
