"""Result tables drawn from the model that target-decoy competition assumes, with their truth."""

import numpy as np
import pandas as pd

from psmbench.confidence.assign import with_confidence
from psmbench.evaluation.errors import Witness
from psmbench.tables.design import ProteinSet, Truth

ENTRAPMENT = Witness(entrapment=ProteinSet(pattern="^entrap_"), ratio=1.0)


def letters(numbers):
    """A distinct peptide, free of I, for each number."""
    return ["PEP" + str(number).translate(str.maketrans("0123456789", "ACDEFGHMNQ")) + "K" for number in numbers]


def competition(seed, *, correct=3000, wrong=6000, shift=3.5, target_bonus=0.0, repeats=1):
    """(winners with q-values, truth). A wrong winner is a decoy half of the time, and entrapment a quarter of it.

    `target_bonus` lifts wrong targets above decoys, as a leak would. Every peptide has `repeats` like spectra.
    """
    rng = np.random.default_rng(seed)
    is_correct = np.arange(correct + wrong) < correct
    is_decoy = ~is_correct & (rng.random(len(is_correct)) < 0.5)
    entrapped = ~is_correct & ~is_decoy & (rng.random(len(is_correct)) < 0.5)
    frame = pd.DataFrame(
        {
            "sequence": letters(range(len(is_correct))),
            "proteins": np.select([is_decoy, entrapped], ["decoy_p", "entrap_p"], "p"),
            "is_decoy": is_decoy,
            "score": rng.normal(size=len(is_correct)) + shift * is_correct + target_bonus * ~is_decoy,
            "is_correct": is_correct,
        }
    )
    frame = frame.loc[frame.index.repeat(repeats)].reset_index(drop=True)
    frame = frame.assign(run="run", scan=frame.index, score=frame["score"] + rng.normal(0, 1e-3, len(frame)))
    return with_confidence(frame, frame["scan"].to_numpy()), Truth(frame[frame["is_correct"]])
