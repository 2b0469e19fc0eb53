"""Which accepted identifications are wrong, by known truth or by entrapment.

Each estimator gives every accepted target a weight, so that the weights' sum estimates how many are wrong:

    true      1 for a wrong one
    lower     1 for an entrapment hit: those are certainly wrong, and others may be too
    combined  1 + 1/r for an entrapment hit, where r is the entrapment's size over the originals'
    paired    for an entrapment hit, 3 if its original partner is accepted with a lower score, 1 with a higher, else 2
"""

from dataclasses import dataclass, field
from itertools import repeat

import numpy as np
import pandas as pd

from psmbench.confidence.entrapment import ENTRAPMENT_PREFIX, Entrapped
from psmbench.tables.design import ProteinSet, Truth
from psmbench.tables.psms import merge_isoleucine


@dataclass(frozen=True, eq=False)
class Witness:
    """Whatever can show that an identification is wrong. False when there is nothing."""

    truth: Truth | None = None
    entrapment: ProteinSet = field(default_factory=ProteinSet)
    ratio: float | None = None
    pairs: Entrapped | None = None
    _entrapped: dict[tuple[str, str], bool] = field(default_factory=dict, init=False)  # by proteins and sequence

    def __bool__(self) -> bool:
        return self.truth is not None or bool(self.entrapment)

    def is_wrong(self, targets: pd.DataFrame, level: str) -> np.ndarray | None:
        """By the known truth; None where that does not reach this level."""
        if self.truth is None or (level == "protein" and not self.truth.present):
            return None
        if level == "protein":
            return ~self.truth.present.holds_any(targets["proteins"])
        return ~(self.truth.is_correct(targets) if level == "psm" else self.truth.is_in_sample(targets["sequence"]))

    def is_entrapped(self, targets: pd.DataFrame, level: str) -> np.ndarray:
        """A peptide or group with any original member counts as original.

        Each is judged once, since every measure and every method asks about much the same ones.
        """
        pairs = self.pairs if level != "protein" else None
        asked = list(zip(targets["proteins"], repeat("") if pairs is None else targets["sequence"], strict=False))
        new = np.array([each for each in set(asked) if each not in self._entrapped], dtype=object).reshape(-1, 2)
        entrapped = self.entrapment.holds_all(new[:, 0])
        if pairs is not None:
            entrapped[entrapped] = ~pairs.has_original_twin(new[entrapped, 1].tolist())
        self._entrapped.update(zip(map(tuple, new), entrapped.tolist(), strict=True))
        return np.array([self._entrapped[each] for each in asked], dtype=bool)

    def wrongness(self, targets: pd.DataFrame, level: str) -> np.ndarray | None:
        """The true or else the combined weights, which hold at any threshold. None if neither reaches this level."""
        if (wrong := self.is_wrong(targets, level)) is not None:
            return wrong.astype(np.float64)
        return self.is_entrapped(targets, level) * self.unit_weight("combined") if self.entrapment else None

    def unit_weight(self, estimator: str) -> float:
        """What one more wrong identification that was seen would add."""
        return 1 + 1 / (self.ratio or 1.0) if estimator in ("combined", "paired") else 1.0


def error_weights(targets: pd.DataFrame, level: str, witness: Witness, thresholds: np.ndarray) -> dict[str, np.ndarray]:
    """By estimator, `[thresholds, targets]` weights, which are zero where a target's q-value is above the threshold."""
    is_accepted = targets["q_value"].to_numpy() <= np.asarray(thresholds)[:, None]
    weights = {}
    if (wrong := witness.is_wrong(targets, level)) is not None:
        weights["true"] = is_accepted * wrong.astype(np.float64)
    if witness.entrapment:
        entrapped = witness.is_entrapped(targets, level)
        weights["lower"] = is_accepted * entrapped.astype(np.float64)
        weights["combined"] = weights["lower"] * witness.unit_weight("combined")
        if witness.pairs is not None and witness.pairs.is_paired and level != "psm":
            partner = _partner_rows(targets, entrapped, level, witness.pairs)
            scores = targets["score"].to_numpy()
            partner_is_accepted = is_accepted[:, partner] & (partner >= 0)
            weights["paired"] = weights["lower"] * (2 + partner_is_accepted * np.sign(scores - scores[partner]))
    return weights


def _partner_rows(targets: pd.DataFrame, entrapped: np.ndarray, level: str, pairs: Entrapped) -> np.ndarray:
    """For each entrapment row, the best row of its original partner; -1 if there is none."""
    best_first = targets.assign(row=np.arange(len(targets)))[~entrapped].sort_values("score", ascending=False)
    hits = targets[entrapped]
    if level == "protein":
        names = best_first["proteins"].str.split(";")
        wanted = [cell.split(";")[0].removeprefix(ENTRAPMENT_PREFIX) for cell in hits["proteins"]]
    else:
        names = merge_isoleucine(best_first["sequence"])
        wanted = pairs.partners(hits["sequence"], hits["proteins"])
    originals = best_first.assign(name=names).explode("name").drop_duplicates("name").set_index("name")["row"]
    rows = np.full(len(targets), -1)
    rows[entrapped] = originals.reindex(wanted, fill_value=-1).to_numpy()
    return rows


def sampling_units(results: pd.DataFrame, level: str) -> pd.Series:
    """What varies independently between experiments: a peptide with all its spectra and forms, or a protein group."""
    if level == "protein":
        return results["proteins"].str.replace(r";.*", "", regex=True)
    return merge_isoleucine(results["sequence"])
