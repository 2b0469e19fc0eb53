"""Features of other engines' PSMs: our names for theirs, and those that we derive alike for every format."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.chemistry.enzymes import ENZYMES, Enzyme
from psmbench.chemistry.masses import ISOTOPE_SPACING, PROTON
from psmbench.formats.psms.psm_file import CLAIMED
from psmbench.formats.text.cells import key_of
from psmbench.formats.text.strings import as_text, end_to_end
from psmbench.support.ragged import offsets_of
from psmbench.tables.psms import OPTIONAL_COLUMNS, REQUIRED_COLUMNS

CHARGE_FEATURE = re.compile(r"charge_(\d{1,2})")
_SPELLINGS = {
    "xcorr": ("xcorrscore",),
    "delta_cn": ("deltcn",),
    "delta_lcn": ("deltlcn",),
    "sp": ("spscore",),
    "ln_sp_rank": ("lnrsp",),
    "mass": (),
    "delta_mass": ("dm",),
    "abs_delta_mass": ("absdm",),
    "ion_fraction": ("ionfrac", "byionsfraction"),
    "ln_candidates": ("lnnumsp", "lnnumdsp"),
    "enz_n": (),
    "enz_c": (),
    "missed_cleavages": ("enzint", "nmc"),
    "length": ("peplen", "peptidelength", "peptidelen"),
}
_OURS = {key: name for name, keys in _SPELLINGS.items() for key in (key_of(name), *keys)}


def feature_names(theirs: Iterable[str]) -> dict[str, str]:
    """A distinct name for each feature: ours where one fits, else its own. Reserved names get `_feature` added."""
    originals = list(theirs)
    taken = {*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, *originals}
    names = {}
    for original in originals:
        charge = re.fullmatch(r"(?:charge|z)(\d{1,2})(?:ormore)?", key_of(original))
        name = f"charge_{int(charge[1])}" if charge else _OURS.get(key_of(original), original)
        if name in taken:
            name = original
        if name in (*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS):
            while name in taken:
                name += "_feature"
        taken.add(name)
        names[original] = name
    return names


# Raw values that readers pass among the scores, under these names.
MATCHED_IONS, TOTAL_IONS, CANDIDATES = "matched ions", "total ions", "candidates"

_HIGHEST_ONE_HOT = 12
# Of a name without case or punctuation: error rates, what post-processors make of the labels, and counts of proteins.
_TELLS_THE_LABEL = re.compile(
    r"qval|fdr|^q$|(spectrum|psm|peptide|protein|precursor|group|global)q$|^(ln|log|log10|neglog10|msgf|num)?pep(score)?$"
    r"|posterior|discriminant|svmscore|ldascore|percolator|prophet|mokapot|ristretto|decoy|target|^label$"
    r"|^prob$|^(?!.*(locali[sz]|site|binom|poisson|ptm)).*probability|num\w*prot|protein(s|count|groups?)$|proteinreferences"
)
_PROBABILITY = re.compile(r"evalue|expect|pvalue")
_MAKES_DECOY_PEPTIDES = re.compile(r"(?i)comet|crux|tide|sage")


def enzyme_called(name: str) -> Enzyme:
    """The enzyme that an engine's name for it stands for. Trypsin for any other, `none` included, since the
    termini of a search without an enzyme still tell of the one that digested the sample."""
    keys = {key_of(ours): enzyme for ours, enzyme in ENZYMES.items() if enzyme.is_specific}
    return keys.get(key_of(name).replace("stricttrypsin", "trypsinp"), ENZYMES["trypsin"])


def without_label_features(names: Iterable[str], notes: list[str]) -> list[str]:
    """Other tools' error rates and learned scores were made from the labels, and would hand them to a ranker."""
    known = {
        name: bool(_TELLS_THE_LABEL.search(key_of(name))) or bool(re.search(r"(?i)[\W_]pep$", name)) for name in names
    }
    if left_out := [name for name in known if known[name]]:
        notes.append(f"columns left out of the features, since they may know the labels: {', '.join(left_out)}")
    return [name for name in known if not known[name]]


def claimed_level(name: str) -> str | None:
    """`psm`, `peptide` or `protein` for a column of q-values, `any` if its name does not say, and else None."""
    key = key_of(name)
    if not re.search(r"qval(ue)?$|^q$|(spectrum|psm|peptide|protein(group)?)q$", key) or re.search("global|lib", key):
        return None
    marks = {"protein": "protein|^pg", "peptide": "pep", "psm": "psm|spectrum"}
    return next((level for level, mark in marks.items() if re.search(mark, key)), "any")


def derive_features(
    hits: pd.DataFrame, scores: Mapping[str, np.ndarray], notes: list[str], *, enzyme: Enzyme | None, engine: str
) -> pd.DataFrame:
    """`hits`, which has the table's own columns, with every feature that it and the engine's `scores` allow.

    Without an `enzyme`, the engine describes masses and sequences itself, and only the charges are added.
    """
    if enzyme and _MAKES_DECOY_PEPTIDES.search(engine):
        # Reordering a peptide moves its prolines, so the proline rule would give only decoys odd termini.
        enzyme = replace(enzyme, not_before="")
    with np.errstate(all="ignore"):
        derived = _mass_features(hits) | _sequence_features(hits, enzyme) if enzyme else {}
        stated = _score_features({name: scores[name] for name in without_label_features(scores, notes)})
    charges = np.minimum(hits["charge"].to_numpy(), _HIGHEST_ONE_HOT)
    derived |= {f"charge_{charge}": charges == charge for charge in range(1, charges.max() + 1)}
    twins = set(map(key_of, derived))
    features = {name: values for name, values in stated.items() if key_of(name) not in twins} | derived
    for name, values in scores.items():
        if level := claimed_level(name):
            features.setdefault(CLAIMED.get(level, CLAIMED["psm"]), values)
    return pd.concat([hits, pd.DataFrame(features, index=hits.index, dtype=np.float64)], axis=1)


def without_proline_rule(frame: pd.DataFrame, enzyme: Enzyme) -> pd.DataFrame:
    """An engine's own features of cleavage, worked out again so that they treat its reordered decoys like targets."""
    again = _sequence_features(frame, replace(enzyme, not_before=""))
    return frame.assign(**{name: values.astype(np.float64) for name, values in again.items() if name in frame})


def _score_features(scores: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    features = {}
    for name, values in scores.items():
        plain = re.sub(r"(?i)^(comet|sequest|tide):", "", name)
        key = key_of(plain)
        if key == "sprank":
            features["ln_sp_rank"] = np.log(np.maximum(values, 1))
        elif name == CANDIDATES:
            features["ln_candidates"] = np.log(np.maximum(values, 1))
        elif name == MATCHED_IONS and TOTAL_IONS in scores:
            features["ion_fraction"] = values / np.maximum(scores[TOTAL_IONS], 1)
        elif name == TOTAL_IONS or key.endswith("rank") or np.isnan(values).all():
            continue
        elif _PROBABILITY.search(key) and not re.search("log|^ln|score", key) and not (values < 0).any():
            smallest = values[values > 0].min(initial=1)  # 0 is a value too small to print
            features[f"neg_log10_{plain}"] = -np.log10(np.maximum(values, smallest))
        else:
            features[plain] = values
    return {ours: features[name] for name, ours in feature_names(features).items()}


def _mass_features(hits: pd.DataFrame) -> dict[str, np.ndarray]:
    if "exp_mass" not in hits:
        return {}
    observed = hits["exp_mass"].to_numpy()
    if "calc_mass" not in hits:
        return {"mass": observed + PROTON}
    calculated = hits["calc_mass"].to_numpy()
    delta = observed - calculated
    isotope = np.round(delta / ISOTOPE_SPACING) + 0.0  # no -0.0
    ppm = 1e6 * (delta - isotope * ISOTOPE_SPACING) / calculated
    return {
        "mass": observed + PROTON,
        "delta_mass": delta,
        "abs_delta_mass": np.abs(delta),
        "isotope_error": isotope,
        "ppm_error": ppm,
        "ln_ppm_error": np.log1p(np.abs(ppm)),
    }


def _sequence_features(hits: pd.DataFrame, enzyme: Enzyme) -> dict[str, np.ndarray]:
    residues, offsets = end_to_end(as_text(hits["sequence"]))
    cuts_before = offsets_of(enzyme.cut_table[residues[:-1], residues[1:]])
    features = {}
    for name, flank, ends in (("enz_n", "n_flank", offsets[:-1]), ("enz_c", "c_flank", offsets[1:] - 1)):
        if flank in hits and (hits[flank] != "").any():
            codes, flanks = pd.factorize(hits[flank])
            outside = np.array([text.encode()[0] if text else 0 for text in flanks])[codes]
            bond = (outside, residues[ends]) if name == "enz_n" else (residues[ends], outside)
            features[name] = np.where(outside == 0, np.nan, enzyme.cut_table[bond] | (outside == ord("-")))
    features["missed_cleavages"] = cuts_before[offsets[1:] - 1] - cuts_before[offsets[:-1]]
    return features | {"length": np.diff(offsets)}


def equalise_candidates(frame: pd.DataFrame) -> None:
    """Give a spectrum and charge one candidate count, which else tells a target search from a decoy search."""
    if "ln_candidates" in frame:
        frame["ln_candidates"] = frame.groupby(["run", "scan", "precursor", "charge"])["ln_candidates"].transform("max")
