"""mzML, read from start to end. The index is never used, so a wrong one does no harm."""

import base64
import math
import zlib
from collections.abc import Iterator

import numpy as np

from psmbench.formats.scans import scan_of
from psmbench.formats.spectra.numpress import decode_linear, decode_positive_integers, decode_short_logged
from psmbench.formats.spectra.peak_lists import CENTROID_FIRST, Part, Spectrum, checked_charge_bits, in_parts
from psmbench.formats.text.files import Advance, PathLike, error_at, excerpt
from psmbench.formats.text.limits import PEAKS
from psmbench.formats.text.xml import Element, iter_elements, reading, seconds_per_unit

_MS_LEVEL, _PROFILE, _CENTROID, _START_TIME = "MS:1000511", "MS:1000128", "MS:1000127", "MS:1000016"
_SELECTED_MZ, _OLD_SELECTED_MZ, _ISOLATION_TARGET = "MS:1000744", "MS:1000040", "MS:1000827"
_CHARGE, _POSSIBLE_CHARGE, _NEGATIVE, _TITLE = "MS:1000041", "MS:1000633", "MS:1000129", "MS:1000796"
_MZ_ARRAY, _INTENSITY_ARRAY, _UNCOMPRESSED = "MS:1000514", "MS:1000515", "MS:1000576"
_ZLIB = {"MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748"}
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746"), decode_linear),
    **dict.fromkeys(("MS:1002313", "MS:1002747"), decode_positive_integers),
    **dict.fromkeys(("MS:1002314", "MS:1002748"), decode_short_logged),
}
_NUMBER_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_PEAK_LIST_SCANS = "MS:1000797"

_Terms = dict[str, Element]


def _terms(element: Element, groups: dict[str, _Terms]) -> _Terms:
    """The controlled terms at any depth of an element, by accession; the first of each."""
    terms = {term.get("accession"): term for term in reversed(list(element.iter("{*}cvParam")))}
    for reference in element.iter("{*}referenceableParamGroupRef"):
        terms = groups[reference.attrib["ref"]] | terms
    return terms


def _number(terms: _Terms, accession: str) -> float:
    return float(terms[accession].get("value") or 0) if accession in terms else 0.0


def _decode(array: Element, terms: _Terms, length: int) -> np.ndarray:
    data = base64.b64decode(array.findtext("{*}binary") or "")
    if not data:
        return np.zeros(0)
    numpress = next((_NUMPRESS[term] for term in terms if term in _NUMPRESS), None)
    if _ZLIB & terms.keys():
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(data, 8 * length + 64)
        except zlib.error as error:
            raise ValueError(f"its compressed peaks are damaged ({error})") from None
        if not inflater.eof:
            raise ValueError("its compressed peaks do not have the stated length")
    elif not numpress and _UNCOMPRESSED not in terms:
        for name in (term.get("name", "") for term in terms.values()):
            if "compression" in name:
                raise ValueError(f"{name} is not supported; convert the file with msconvert --zlib")
    if numpress:
        return numpress(data)
    for term in terms.keys() & _NUMBER_TYPES:
        return np.frombuffer(data, _NUMBER_TYPES[term])
    raise ValueError("its peaks have no number type")


def _peaks(path: PathLike, element: Element, groups: dict[str, _Terms]) -> tuple[np.ndarray, np.ndarray]:
    length = max(int(element.attrib["defaultArrayLength"]), 0)
    PEAKS.check(length, f"{path}: the spectrum {excerpt(element.get('id'))}")
    arrays = dict.fromkeys((_MZ_ARRAY, _INTENSITY_ARRAY), np.zeros(0))
    for array in element.iter("{*}binaryDataArray"):
        terms = _terms(array, groups)
        for kind in arrays.keys() & terms:
            arrays[kind] = _decode(array, terms, length)
    for values in arrays.values():
        if len(values) != length:
            raise ValueError(f"it should have {length} peaks, but an array has {len(values)}")
        if not np.isfinite(values).all():
            raise ValueError("a peak is not a finite number")
    return arrays[_MZ_ARRAY], arrays[_INTENSITY_ARRAY]


def _precursors(element: Element, terms: _Terms, groups: dict[str, _Terms]) -> dict[float, int]:
    """The charges at each precursor m/z."""
    found: dict[float, int] = {}
    for precursor in element.iter("{*}precursor"):
        target = _number(_terms(precursor, groups), _ISOLATION_TARGET)
        for ion in list(precursor.iter("{*}selectedIon")) or [precursor]:
            own = _terms(ion, groups)
            mz = _number(own, _SELECTED_MZ) or _number(own, _OLD_SELECTED_MZ) or target
            stated = (term for term in ion.iter("{*}cvParam") if term.get("accession") in (_CHARGE, _POSSIBLE_CHARGE))
            charges = [-1] if _NEGATIVE in terms else [int(term.get("value") or 0) for term in stated]
            found[mz] = found.get(mz, 0) | checked_charge_bits(charges)
    return found or {0.0: 0}


def _spectra(path: PathLike, element: Element, groups: dict[str, _Terms]) -> list[Spectrum]:
    """One for each precursor of an MS2 spectrum."""
    terms = _terms(element, groups)
    if (_number(terms, _MS_LEVEL) or (1 if next(element.iter("{*}precursor"), None) is None else 2)) != 2:
        return []
    if _PROFILE in terms and _CENTROID not in terms:
        raise error_at(path, element.sourceline, f"the MS2 spectra are in profile mode; {CENTROID_FIRST}")
    seconds = math.nan
    if (time := terms.get(_START_TIME)) is not None:
        seconds = _number(terms, _START_TIME) * seconds_per_unit(time)
    identifier = element.attrib["id"]
    title, stated = (terms[term].get("value", "") if term in terms else "" for term in (_TITLE, _PEAK_LIST_SCANS))
    scan, peaks = scan_of(identifier, title=title, stated=stated), _peaks(path, element, groups)
    precursors = _precursors(element, terms, groups).items()
    return [Spectrum(scan, title or identifier, mz, charges, seconds, *peaks) for mz, charges in precursors]


def mzml_parts(path: PathLike, advance: Advance | None = None) -> Iterator[Part]:
    def spectra() -> Iterator[Spectrum]:
        groups: dict[str, _Terms] = {}
        names = ("referenceableParamGroup", "spectrum", "chromatogram", "offset")  # the last two only to free them
        for name, element in iter_elements(path, *names, advance=advance):
            with reading(path, element):
                if name == "referenceableParamGroup":
                    groups[element.attrib["id"]] = {key: dict(term.attrib) for key, term in _terms(element, {}).items()}
                found = _spectra(path, element, groups) if name == "spectrum" else []
            yield from found

    return in_parts(spectra())
