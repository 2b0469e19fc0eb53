"""The rows of several searches of the same spectra as one table, in which a ranker can tell the classes apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psmbench.search.settings import SearchSettings
from psmbench.tables.psms import CLASS_COLUMN, ORDINARY, SPECTRUM_KEY
from psmbench.tables.spectra import Spectra


def merged(
    first: pd.DataFrame, wider: Sequence[pd.DataFrame], spectra: Spectra, settings: SearchSettings
) -> pd.DataFrame:
    """At most `top` rows of each spectrum and charge, in the order of `spectra`. No step looks at a label."""
    rows = pd.concat(
        [first.assign(**{CLASS_COLUMN: ORDINARY}), *(part for part in wider if len(part))], ignore_index=True
    )
    rows = rows.drop_duplicates([*SPECTRUM_KEY, "charge", "peptide"])
    query = [*SPECTRUM_KEY, "charge"]
    # A wide class scores higher by chance, so by score alone it would crowd out the ordinary candidates.
    precedence = rows["rank"].where(rows[CLASS_COLUMN] == ORDINARY, 2 * rows["rank"] - 1)
    rows = rows.iloc[np.lexsort((-rows["xcorr"], precedence))].groupby(query, sort=False).head(settings.top)

    position = spectrum_positions(rows, spectra)
    rows = rows.iloc[np.lexsort((-rows["xcorr"], rows["charge"], rows["precursor"], position))].reset_index(drop=True)
    rows["rank"] = rows.groupby(query, sort=False).cumcount() + 1
    by_query = rows.groupby(query, sort=False)["xcorr"]
    rival = by_query.transform("first").mask(rows["rank"] == 1, by_query.shift(-1))
    classes = {f"class_{name}": (rows[CLASS_COLUMN] == name).astype(np.int8) for name in settings.wider}
    return rows.assign(lead_over_classes=(rows["xcorr"] - rival).fillna(0).astype(np.float32), **classes)


def spectrum_positions(psms: pd.DataFrame, spectra: Spectra) -> np.ndarray:
    known = pd.MultiIndex.from_arrays([spectra.run, spectra.scan])
    return np.asarray(known.get_indexer(pd.MultiIndex.from_arrays([psms["run"].astype(object), psms["scan"]])))
