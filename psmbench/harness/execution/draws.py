"""The further draws of entrapment that a dataset's `precision` calls for."""

import logging
from collections.abc import Sequence
from statistics import fmean

from psmbench.evaluation.power import draws_for, precision_of
from psmbench.harness.execution.plan import Plan
from psmbench.harness.results.records import CONTROLS, CURVE_Q
from psmbench.harness.suites.pairings import Pairing

logger = logging.getLogger(__name__)


def further_seeds(plan: Plan, pairs: Sequence[Pairing], *, warn: bool = False) -> dict[str, range]:
    """By dataset, going by the shortest list of peptides that the suite's own seeds have stored."""
    further = {}
    for label, pair in {pair.dataset.label: pair for pair in pairs}.items():
        entry, record, seeds = pair.dataset.entry, plan.datasets[label], set(pair.suite.seeds)
        if not (entry.precision and (peptides := _shortest_list(plan, label, seeds))):
            continue
        audit = peptides, record.counted_at[0], entry.entrapment_copies
        draws = max(draws_for(entry.precision, *audit, record.new_decoys, entry.most_draws), len(seeds))
        if warn and (reached := precision_of(*audit, draws, record.new_decoys)) > entry.precision:
            remedy = "raise most_draws" if record.new_decoys == 1 else 'set search.decoys = "shuffle"'
            text = "%s: %d draws give a precision of %.2g, not %g; %s"
            logger.warning(text, label, draws, reached, entry.precision, remedy)
        if draws > len(seeds):
            further[label] = range(max(seeds) + 1, max(seeds) + 1 + draws - len(seeds))
    return further


def _shortest_list(plan: Plan, dataset: str, seeds: set[int]) -> float:
    """The mean count of peptides of the method that accepts fewest, controls aside. 0 until one has any."""
    place = CURVE_Q.index(plan.datasets[dataset].counted_at[0])
    counts: dict[str, list[int]] = {}
    for job in (planned.job for planned in plan.jobs.values() if planned.task):
        if job.dataset == dataset and job.seed in seeds and job.name not in CONTROLS and "peptide" in job.levels:
            curve = (plan.store.record(job.key) or {}).get("curves", {}).get("peptide")
            if curve and curve[place]:
                counts.setdefault(job.method, []).append(curve[place])
    return min(map(fmean, counts.values()), default=0)
