"""The error within each class of candidates, where a search tried wider ones than ordinary peptides.

One threshold serves all classes, so only their sum has the claimed FDR. What must hold within a class is that its
decoys stand for its wrong targets.
"""

import numpy as np
import pandas as pd

from psmbench.evaluation.audit import HIGH_CONFIDENCE, LOW_CONFIDENCE
from psmbench.evaluation.errors import Witness, sampling_units
from psmbench.evaluation.measure import Measure, Tables, has_psms
from psmbench.evaluation.outcome import Outcome
from psmbench.tables.psms import CLASS_COLUMN

BY_CLASS = "by_candidate_class"
_COLUMNS = (CLASS_COLUMN, "accepted", "decoy_error", "audited_error", "high", "is_understated")


def has_classes(outcome: Outcome) -> bool:
    return CLASS_COLUMN in outcome.tables["psm"]


def by_class(results: pd.DataFrame, level: str, witness: Witness, q: float) -> pd.DataFrame:
    """Of those accepted at `q`: the error by the class's decoys, and by the `witness` with its upper limit."""
    from scipy.special import bdtrc, gammaincinv

    rows = []
    for name, members in results[results["q_value"] <= q].groupby(CLASS_COLUMN):
        targets, decoys = members[~members["is_decoy"]], members[members["is_decoy"]]
        if not len(targets):
            continue
        row = {CLASS_COLUMN: name, "accepted": len(targets), "decoy_error": len(decoys) / len(targets)}
        if (wrong := witness.wrongness(targets, level)) is not None:
            # The spectra of one peptide are one event. Each event that is seen stands for `unit` wrong ones.
            events, rivals = (sampling_units(some, level).nunique() for some in (targets[wrong > 0], decoys))
            unit = wrong.max() or (1.0 if witness.truth is not None else witness.unit_weight("combined"))
            size = wrong.sum() / events if events else unit
            by_chance = bdtrc(events - 1, events + rivals, 1 / (1 + unit)) if events else 1.0
            row |= {
                "audited_error": min(wrong.mean(), 1.0),
                "high": min(size * gammaincinv(events + 1, HIGH_CONFIDENCE) / len(targets), 1.0),
                "is_understated": bool(by_chance < 1 - LOW_CONFIDENCE),
            }
        rows.append({"audited_error": np.nan, "high": np.nan, "is_understated": False} | row)
    return pd.DataFrame(rows, columns=list(_COLUMNS)).sort_values("accepted", ascending=False, ignore_index=True)


class CandidateClasses(Measure):
    needs = (has_psms, has_classes)
    tables = (BY_CLASS,)

    def job_tables(self, outcome: Outcome) -> Tables:
        for level in (level for level in ("psm", "peptide") if level in outcome.tables):
            table = by_class(outcome.tables[level], level, outcome.experiment.witness, outcome.experiment.q)
            yield BY_CLASS, table.assign(level=level)
