"""Named sets of search settings: those of Lin et al. (2014), Table 1 and Figure 6A."""

from typing import Any, Literal

_MassType = Literal["monoisotopic", "average"]


def _lin(
    score: str, precursor: float, fragment: float, precursors: _MassType, fragments: _MassType, scaled: bool = False
) -> dict[str, Any]:
    return {
        "score": score,
        "missed_cleavages": 1,
        "precursor_tolerance": f"{precursor:g}Da",
        "fragment_tolerance": f"{fragment:g}Da",
        "precursor_mass_type": precursors,
        "fragment_mass_type": fragments,
        "scale_tolerance_by_charge": scaled,
    }


SEARCH_PRESETS = {
    "lin-sequest": _lin("xcorr", 3.0, 1.0, "monoisotopic", "monoisotopic"),
    "lin-omssa-0": _lin("poisson", 3.0, 1.0, "average", "monoisotopic"),
    "lin-omssa-1": _lin("poisson", 1.5, 0.5, "average", "monoisotopic"),
    "lin-omssa-2": _lin("poisson", 2.0, 0.8, "average", "average"),
    "lin-omssa-3": _lin("poisson", 1.5, 0.5, "monoisotopic", "monoisotopic"),
    "lin-omssa-4": _lin("poisson", 1.5, 1.0, "average", "monoisotopic", scaled=True),
    "lin-mascot-0": _lin("binomial", 3.0, 1.0, "monoisotopic", "monoisotopic"),
    "lin-mascot-1": _lin("binomial", 1.5, 0.5, "monoisotopic", "monoisotopic"),
    "lin-mascot-2": _lin("binomial", 2.0, 0.8, "average", "average"),
    "lin-mascot-3": _lin("binomial", 1.5, 0.5, "average", "average"),
}
