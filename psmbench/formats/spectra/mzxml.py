"""mzXML, through pyteomics."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyteomics import mzxml

from psmbench.formats.spectra.peak_lists import CENTROID_FIRST, Part, Spectrum, checked_charge_bits, in_parts
from psmbench.formats.text.files import Advance, PathLike
from psmbench.formats.text.xml import stream_for_pyteomics
from psmbench.support.errors import InputError

_DENSEST_CENTROIDS = 20_000


def _spectra(path: PathLike, scan: dict[str, Any]) -> Iterator[Spectrum]:
    mz, intensity = (scan.get(name, np.zeros(0)) for name in ("m/z array", "intensity array"))
    if len(mz) != scan.get("peaksCount", len(mz)) or not (np.isfinite(mz).all() and np.isfinite(intensity).all()):
        raise InputError(f"{path}: the peaks of scan {scan['num']} are damaged")
    if scan.get("centroided") is False and _is_profile(mz, intensity):
        raise InputError(f"{path}: scan {scan['num']} is in profile mode; {CENTROID_FIRST}")
    seconds = round(60 * float(scan.get("retentionTime", np.nan)), 9)  # pyteomics made minutes of them
    for stated in scan.get("precursorMz") or [0.0]:
        precursor = stated if isinstance(stated, dict) else {"precursorMz": stated}
        listed = str(precursor.get("precursorCharge") or precursor.get("possibleCharges") or 0).split(",")
        charges = checked_charge_bits([-1] if scan.get("polarity") == "-" else list(map(int, listed)))
        number = int(scan["num"])
        yield Spectrum(number, f"scan={number}", float(precursor["precursorMz"]), charges, seconds, mz, intensity)


def _is_profile(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Old converters write centroided="0" on centroids too. A profile has many points on each peak's slopes."""
    turns = np.count_nonzero(np.diff(np.sign(np.diff(intensity))) < 0)
    return len(mz) > _DENSEST_CENTROIDS or (len(mz) >= 20 and int(turns) < len(mz) / 5)


def mzxml_parts(path: PathLike, advance: Advance | None = None) -> Iterator[Part]:
    def spectra() -> Iterator[Spectrum]:
        with stream_for_pyteomics(path, advance) as stream:
            for scan in mzxml.MzXML(stream, use_index=False, huge_tree=True).iterfind("//scan"):
                if scan.get("msLevel") == 2:
                    yield from _spectra(path, scan)

    return in_parts(spectra())
