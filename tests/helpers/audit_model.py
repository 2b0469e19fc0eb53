"""Repeated searches of one set of spectra, drawn from a model: for the audit's power and the coverage of its limits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psmbench.confidence.qvalues import q_values
from psmbench.evaluation.audit import estimate_errors, judge

Q = 0.01


@dataclass(frozen=True)
class Design:
    """A method that errs at `error` where it claims 1%, audited with shuffled entrapment."""

    error: float
    accepted: int = 10_000
    ratio: int = 1
    draws: int = 1
    reversed_decoys: bool = False  # the originals' decoys are then the same in every draw

    @property
    def new_decoys(self):
        return self.ratio / (1 + self.ratio) if self.reversed_decoys else 1.0


def experiment(design, seed):
    """The tally of each draw, and the share of the accepted that were really wrong, as a mean over the draws.

    Half of the spectra have a right answer. Each of the rest has a best wrong score among the originals, among the
    entrapment and among the decoys of either. These are Gumbel, around a level that is the spectrum's own and so the
    same in every draw, as is its best original. A dishonest method marks the decoys down.
    """
    random, count = np.random.default_rng(seed), design.accepted
    right = random.normal(14, 3, count)
    level, markdown = random.normal(0, 1, count), np.log(design.error / Q)
    original, its_decoy = level + random.gumbel(size=(2, count))
    tallies, errors = [], []
    for _ in range(design.draws):
        trap, trap_decoy = level + np.log(design.ratio) + random.gumbel(size=(2, count))
        its_decoy = its_decoy if design.reversed_decoys else level + random.gumbel(size=count)
        rivals = np.stack([original, trap, np.maximum(its_decoy, trap_decoy) - markdown]) - np.log(1 + design.ratio)
        kind = np.append(rivals.argmax(axis=0), np.full(count, 3))
        passes = q_values(np.append(rivals.max(axis=0), right), kind == 2) <= Q
        wrong, traps, decoys, correct = np.bincount(kind[passes], minlength=4)
        n, unit = wrong + traps + correct, 1 + 1 / design.ratio
        for name, weight in (("lower", 1), ("combined", unit)):
            row = {"estimator": name, "q": Q, "accepted": n, "wrong": weight * traps, "unit": weight}
            tallies.append(row | {"wrong_squares": weight**2 * traps, "decoys": decoys, "decoy_squares": decoys})
        errors.append((wrong + traps) / max(n, 1))
    return pd.DataFrame(tallies), np.mean(errors)


def audits(design, trials):
    """For each of some independent experiments, what the audit says and the `true` error."""
    rows = []
    for seed in range(trials):
        tallies, true = experiment(design, seed)
        estimates = estimate_errors([tallies], draws=design.draws, new_decoys=design.new_decoys)
        rows.append(judge(estimates, Q) | {"true": true})
    return pd.DataFrame(rows)
