"""What the name of a PSM, such as a PIN's SpecId, says of its run, scan, charge and rank."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.scans import scans_of
from psmbench.formats.text.cells import Cells, NotANumber
from psmbench.formats.text.strings import map_distinct, matches

_SCAN, _CHARGE, _RANK = r"(?P<scan>\d{1,15})", r"(?P<charge>\d{1,2})", r"(?P<rank>-?\d{1,6})"
_FORMS = {  # with whether the program takes a scan as one spectrum, whatever masses it gives that scan's PSMs
    rf"^(?P<run>.*)_SII_\d+_\d+_{_SCAN}_{_CHARGE}_{_RANK}$": True,  # MS-GF+
    rf"^(?P<run>.*)_{_SCAN}_{_CHARGE}_{_RANK}$": False,  # Comet, Crux, psmbench
    rf"^(?P<run>.*)\.{_SCAN}\.\d+\.{_CHARGE}_{_RANK}$": True,  # MSFragger
    rf"^(?P<run>.*)\.{_SCAN}\.\d+\.{_CHARGE}$": True,
    rf"^(?:mzspec:[^:]*:)?(?P<run>.+?)[\s:._|-]+(?:controllerType=0 ?controllerNumber=1 ?)?scan[=:]{_SCAN}": True,
}
_LOOSE_FORMS = (  # believed only where a column of scan numbers agrees
    rf"^(?P<run>.+)[_.:-]{_SCAN}[_.:-]\d{{1,2}}$",
    rf"^(?P<run>.+)[_.:-]{_SCAN}$",
)


@dataclass(frozen=True, eq=False)
class Named:
    run: pa.Array
    numbers: dict[str, np.ndarray]  # `scan`, and `charge` and `rank` if the names hold them
    scan_is_spectrum: bool


def read_names(identifiers: pa.Array, scans: np.ndarray | None = None) -> Named | None:
    """By the first form that all of them have. With `scans`, a form is passed over if it gives other numbers."""
    forms = _FORMS | (dict.fromkeys(_LOOSE_FORMS, False) if scans is not None else {})
    for form, scan_is_spectrum in forms.items():
        if not matches(identifiers[:20], form).all() or (parts := _parts(identifiers, form)) is None:
            continue
        numbers = {name: np.array(part.cast(pa.int64())) for name, part in parts.items() if name != "run"}
        if scans is None or "_SII_" in form or (numbers["scan"] == scans).all():
            if "rank" in numbers:
                numbers["rank"] = np.maximum(numbers["rank"], 1)
            run = map_distinct(lambda name: name.removeprefix("target_").removeprefix("decoy_"), parts["run"])
            return Named(run, numbers, scan_is_spectrum)
    return None


def _parts(identifiers: pa.Array, form: str) -> dict[str, pa.Array] | None:
    if not matches(identifiers, form).all():
        return None
    if form == list(_FORMS)[1]:  # the commonest by far, and splitting is several times faster than capturing
        fields = pc.split_pattern(identifiers, "_", max_splits=3, reverse=True)
        return {name: pc.list_element(fields, place) for place, name in enumerate(("run", "scan", "charge", "rank"))}
    found = pc.extract_regex(identifiers, form)
    return {field.name: found.field(field.name) for field in found.type}


def scan_columns(cells: Cells, name: str) -> dict[str, Any]:
    """`scan` from a column of numbers or of spectra's names. A name stands for one spectrum, and is kept as `title`."""
    try:
        return {"scan": cells.integers(name)}
    except NotANumber:
        cells.refuse(matches(cells.text(name), "^$"), name, "names no spectrum")
        return named_spectra(cells.text(name))


def named_spectra(names: pa.Array) -> dict[str, Any]:
    return {"scan": scans_of(names), "precursor": np.zeros(len(names), dtype=np.int64), "title": names}
