"""The modifications that most samples have: a reagent on every cysteine, and oxidised methionines."""

import pandas as pd

from psmbench.auto.finding import Finding
from psmbench.auto.pilot import net_count
from psmbench.auto.scouting import USUAL_ALKYLATION
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.proforma import shift_tag

OXIDATION = "M+15.9949"
ALKYLATIONS = {
    USUAL_ALKYLATION: "carbamidomethyl",
    "C+45.98772": "methylthio",
    "C+58.00548": "carboxymethyl",
    "C+71.03711": "propionamide",
    "C+125.04768": "N-ethylmaleimide",
}
_LEAST_TO_OVERRULE = 3  # peptides, for anything but the usual
_LEAST_OXIDISED = 0.005


def _holding(confident: pd.DataFrame, text: str) -> pd.DataFrame:
    modification = Modification.parse(text)
    tagged = modification.residues + shift_tag(modification.shift)
    return confident[confident["peptide"].str.contains(tagged, regex=False)]


def alkylation(confident: pd.DataFrame) -> tuple[tuple[str, ...], str]:
    """The fixed modification of cysteine, if any, and the evidence. The search had each reagent as a variable one."""
    confident = confident[confident["isotope_error"] == 0]
    counts = {text: net_count(_holding(confident, text)) for text in ALKYLATIONS}
    counts[""] = net_count(confident[confident["peptide"].str.contains(r"C(?!\[)")])
    best = max(counts, key=counts.__getitem__)
    if counts[best] < max(_LEAST_TO_OVERRULE, 2 * counts[USUAL_ALKYLATION]):
        best = USUAL_ALKYLATION
    listed = ", ".join(f"{count:,} {ALKYLATIONS.get(text, 'unmodified')}" for text, count in counts.items() if count)
    evidence = (
        f"peptides with cysteine: {listed}" if listed else "no peptide has cysteine, so the usual reagent is assumed"
    )
    return (best,) if best else (), evidence


def oxidation_finding(confident: pd.DataFrame) -> Finding:
    oxidised, every = net_count(_holding(confident, OXIDATION)), net_count(confident)
    is_ruled_out = oxidised + 1 < _LEAST_OXIDISED * every
    evidence = f"{oxidised:,} of {every:,} peptides have an oxidised methionine"
    return Finding("variable modifications", {"variable_mods": () if is_ruled_out else (OXIDATION,)}, evidence)
