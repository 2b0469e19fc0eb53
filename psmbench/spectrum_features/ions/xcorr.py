"""XCorr as a pure function of peak heights and ions, which JAX can compile, differentiate and map."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.ion_model import PRIMARY_HEIGHT
from psmbench.spectrum_features.ions.batch import Array, Ions
from psmbench.support.errors import InputError, unknown_name
from psmbench.tables.psms import ION_TYPES


def xcorr(heights: Array | Mapping[str, Array], ions: Ions) -> jax.Array:
    """The XCorr of each PSM: over its ions' theoretical peaks, the sum of height times spectrum, divided by 50.

    Args:
        heights: One height for each of `ION_TYPES`, on the scale where SEQUEST gives b and y ions 50. The shape is
            `[8]`, or `[psms, ions, 8]` to give each ion its own. A dict by ion type will also do, and a type that it
            leaves out has no peak.
        ions: From `fragment_ions`.

    Returns:
        `[psms]` scores. At the heights that the search used, they are its `xcorr` column.

    Example:
        >>> import jax
        >>> table = psmbench.read_psms("psms.parquet")
        >>> ions, heights = psmbench.fragment_ions(table, "run.mgf"), psmbench.peak_heights(table.search)
        >>> bool(abs(psmbench.xcorr(heights, ions) - table.frame["xcorr"].to_numpy()).max() < 1e-4)
        True
        >>> jax.grad(lambda heights: psmbench.xcorr(heights, ions).mean())(heights).shape
        (8,)
    """
    of = _by_ion_type(heights, ions)
    own, nh3, h2o = (jnp.where(ions.is_y, of[f"y{loss}"], of[f"b{loss}"]) for loss in ("", "_nh3", "_h2o"))
    earned = correlate([own, of["flank"], nh3, h2o, of["b_co"]], jnp.moveaxis(ions.binned, -1, 0))
    return jnp.where(ions.mask, earned, 0).sum(axis=-1) / PRIMARY_HEIGHT


def correlate(heights: Iterable[Array], seen: Iterable[Array]) -> Array:
    """Each ion's share of an XCorr. Both have an entry for each of `CHANNELS`."""
    return sum(height * value for height, value in zip(heights, seen, strict=True))


def peak_heights(search: str | Mapping[str, Any] | None = None) -> np.ndarray:
    """The heights of the theoretical peaks that a search gives XCorr.

    Args:
        search: A search's settings, such as `table.search`, or one of `sequest` (the default), `tide` and `comet`.

    Returns:
        `[8]` heights, in the order of `ION_TYPES`.

    Example:
        >>> dict(zip(psmbench.ION_TYPES, psmbench.peak_heights("sequest").tolist()))["flank"]
        25.0
    """
    settings = SearchSettings.parse({"peaks": search} if isinstance(search, str) else dict(search or {}))
    return np.array(settings.peak_model.heights, dtype=np.float32)


def _by_ion_type(heights: Array | Mapping[str, Array], ions: Ions) -> dict[str, Array]:
    if isinstance(heights, Mapping):
        for name in heights.keys() - set(ION_TYPES):
            raise unknown_name("ion type", str(name), ION_TYPES)
        return {name: heights.get(name, 0.0) for name in ION_TYPES}
    array, wanted = jnp.asarray(heights), (*ions.mask.shape, len(ION_TYPES))
    # `[psms, 8]` is refused even where there are as many PSMs as ions, since it would be read as `[ions, 8]`.
    fits = array.ndim == len(wanted) and all(size in (1, full) for size, full in zip(array.shape, wanted, strict=True))
    if array.shape[-1:] != wanted[-1:] or not (array.ndim == 1 or fits):
        raise InputError(f"the heights have shape {array.shape}; give {wanted[-1:]}, or {wanted} for each ion's own")
    return dict(zip(ION_TYPES, jnp.moveaxis(array, -1, 0), strict=True))
