"""What a feature generator is shown of a PSM table, and what it must return."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from psmbench.harness.plugins.generators.base import FeatureGenerator
from psmbench.rankers.core.candidates import candidates_of
from psmbench.spectrum_features.foreign_psms import complete_peptides, precursor_charges
from psmbench.spectrum_features.matches import spectrum_rows
from psmbench.support.errors import InputError, Unavailable
from psmbench.tables.psms import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, PsmTable
from psmbench.tables.spectra import Spectra

_RESERVED = {*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, "score", "q_value", "pep"}


def generated_columns(
    table: PsmTable, generator: FeatureGenerator, spectra: Spectra | None, seed: int = 0
) -> pd.DataFrame:
    """In the order of the table's rows. The generator gets them in a ranker's order, which carries no label."""
    if not len(table):
        raise InputError("there are no PSMs to describe")
    if table.is_ranked:
        raise InputError("these PSMs are ranked already, which gives away their labels; give the search's output")
    if generator.needs_spectra and spectra is None:
        raise Unavailable("needs spectra, which these PSMs came without")
    if generator.needs_spectra and not table.has_sequences:
        raise Unavailable("needs the peptides' sequences, and these PSMs have only names for some or all")
    candidates, order = candidates_of(table, table.features(), seed)
    psms = pd.concat([candidates.info, pd.DataFrame(candidates.features, columns=list(candidates.names))], axis=1)
    if table.has_sequences and table.search is None:
        psms["peptide"] = complete_peptides(psms)
    if spectra is not None and generator.needs_spectra:
        rows = spectrum_rows(psms, spectra)
        psms = psms.assign(spectrum=rows, charge=precursor_charges(psms, spectra, rows))
    returned = generator.generate(psms, spectra if generator.needs_spectra else None, seed)
    if "scan" in psms and not psms["scan"].equals(candidates.info["scan"]):
        raise InputError("a feature generator must not reorder `psms` in place, or its values would go to other PSMs")
    columns = {name: _numbers(name, values, len(table)) for name, values in _by_name(returned).items()}
    return pd.DataFrame(columns, index=order).sort_index().reset_index(drop=True)


def _by_name(returned: Any) -> Mapping[str, Any]:
    if isinstance(returned, pd.Series) and isinstance(returned.name, str):
        returned = returned.to_frame()
    if not isinstance(returned, pd.DataFrame | Mapping) or not (names := list(returned.keys())):
        raise InputError('a feature generator must return columns by name: a DataFrame, or a dict like {"name": ...}')
    for name in names:
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w.+()-]{0,99}", name)):
            raise InputError(f"a feature generator named a column {name!r}; use letters, digits and _")
        if name in _RESERVED or names.count(name) > 1:
            raise InputError(f"a feature generator named a column '{name}', which is taken; return only new columns")
    return {name: returned[name] for name in names}


def _numbers(name: str, values: Any, rows: int) -> np.ndarray:
    if isinstance(values, pd.Series) and len(values) == rows:
        if not values.index.is_unique or not values.index.isin(range(rows)).all():
            raise InputError(f"the generated feature '{name}' has an index that is not that of `psms`")
        values = values.sort_index()
    try:
        is_series = isinstance(values, pd.Series)
        numbers = values.to_numpy(np.float64, na_value=np.nan) if is_series else np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"the generated feature '{name}' is not numeric") from None
    if numbers.shape != (rows,):
        raise InputError(f"the generated feature '{name}' has the shape {numbers.shape}, for {rows:,} PSMs")
    if not np.isfinite(numbers).any():
        raise InputError(f"the generated feature '{name}' has no finite value")
    return numbers
