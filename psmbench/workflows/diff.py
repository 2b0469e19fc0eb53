"""`psmbench diff` as a function."""

from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from psmbench.harness.results.folder import Results
from psmbench.report.diff.examples import Easel, Example
from psmbench.report.diff.features import differing_features
from psmbench.report.diff.result import Diff
from psmbench.report.diff.spectra import (
    SIDES,
    accepted_spectra,
    best_rejected,
    breakdown,
    side_by_side,
    with_known_errors,
)
from psmbench.report.diff.stored import Stored, paired_jobs
from psmbench.support.errors import InputError, Unavailable
from psmbench.tables.psms import spectrum_hashes

_FEWEST_REJECTED = 50
_DOUBTS = {
    "fallback": "could not be trained, and a simpler method stood in",
    "trained-on-all": "was not cross-fitted",
    "outside": "was not cross-fitted by psmbench",
}


def diff(
    folder: str | Path | Results,
    method: str,
    against: str,
    output: str | Path | None = None,
    *,
    dataset: str | None = None,
    seed: int | None = None,
    q: float | None = None,
    examples: int = 3,
) -> Diff:
    """List the spectra that one method gains and loses against another, and say what sets them apart.

    Args:
        folder: The results folder of a suite that ran both methods.
        method: A method's label. A spectrum that only it accepts is gained.
        against: The other method's label.
        output: The folder for the tables, the pictures and `diff.html`. Without it nothing is written.
        dataset: The dataset's label, where both methods ran on several.
        seed: The seed to compare. By default, the first that both have.
        q: The largest q-value that is accepted. By default the one at which the dataset is read, mostly 0.01.
        examples: How many of the best gained spectra are drawn, and how many of the lost.

    Returns:
        The tables `gained`, `lost`, `changed`, `breakdown` and `features`, the drawn `examples`, and `notes`.

    Example:
        >>> ran = psmbench.run_suite("pair.toml", "pair", mlflow=False, report=False)
        >>> found = psmbench.diff_methods(ran.results, "percolator", "xcorr", examples=0)
        >>> counts = ran.summary.query("level == 'psm'").set_index("method")["ids_q01"]
        >>> bool(len(found.gained) - len(found.lost) == counts["percolator"] - counts["xcorr"])
        True
    """
    if examples < 0 or not (q is None or 0 < q <= 1):
        raise InputError("q must be above 0 and at most 1, and the number of examples cannot be negative")
    results = folder if isinstance(folder, Results) else Results.open(folder)
    jobs = paired_jobs(results, method, against, dataset)
    seed = next(iter(jobs)) if seed is None else seed
    if seed not in jobs:
        raise InputError(f"the two methods did not both finish seed {seed}; choose from {', '.join(map(str, jobs))}")
    ours, theirs = (Stored(results, job) for job in jobs[seed])
    record = results.datasets[ours.job.dataset]
    q, witness = q or record.counted_at[0], ours.witness
    found = side_by_side(ours.winners, theirs.winners, q)
    groups = {name: with_known_errors(rows, witness) for name, rows in found.items()}

    notes = [note for side in (ours, theirs) for note in _doubts(side)]
    sample = results.draw(ours.job).simulation_seed
    repeats = [pair for pair in jobs.values() if results.draw(pair[0]).simulation_seed == sample]
    if len(repeats) > 1:
        accepted = [[accepted_spectra(Stored(results, job).winners, q) for job in pair] for pair in repeats]
        notes.append(_add_seeds(groups, accepted))
    rejected = best_rejected(ours.winners, theirs.winners, q, max(len(groups["gained"]), _FEWEST_REJECTED))
    features = _features({**groups, "rejected": rejected}, ours, theirs, notes)
    drawn = _examples(groups, ours, theirs, examples, notes) if examples else ()
    gained, lost, changed = (groups[name].reset_index(drop=True) for name in ("gained", "lost", "changed"))
    about = record.label, method, against, seed, q, record.simulated
    result = Diff(*about, gained, lost, changed, breakdown(groups), features, drawn, tuple(notes))
    if output is not None:
        result.write(Path(output))
    return result


def _doubts(side: Stored) -> Iterator[str]:
    if side.job.protocol in _DOUBTS:
        yield f"{side.job.method} {_DOUBTS[side.job.protocol]}."
    if side.job.waived:
        yield f"The count of {side.job.method} may be wrong, since it waives: {', '.join(side.job.waived)}."


def _add_seeds(groups: dict[str, pd.DataFrame], accepted: Sequence[Sequence[np.ndarray]]) -> str:
    """A spectrum near the threshold comes and goes with the seed, so count the seeds that treat it alike."""
    for name, (has, lacks) in (("gained", (0, 1)), ("lost", (1, 0))):
        spectra = spectrum_hashes(groups[name])
        seeds = sum(np.isin(spectra, pair[has]) & ~np.isin(spectra, pair[lacks]) for pair in accepted)
        groups[name] = groups[name].assign(seeds=seeds)
    gained, lost = ((groups[name]["seeds"] == len(accepted)).sum() for name in ("gained", "lost"))
    return f"{gained:,} of the gained and {lost:,} of the lost spectra are so with all {len(accepted)} seeds."


def _features(groups: Mapping[str, pd.DataFrame], ours: Stored, theirs: Stored, notes: list[str]) -> pd.DataFrame:
    try:
        tables = {name: ours.features.loc[groups[name].index] for name in ("gained", "same")}
        if ours.job.search == theirs.job.search:
            # A generated feature is known for every candidate, whichever of the two methods was given it.
            every = pd.concat(
                [ours.features, theirs.features.drop(columns=ours.features.columns, errors="ignore")], axis=1
            )
            tables = {name: every.loc[groups[name].index] for name in groups}
        else:
            notes.append(f"The methods searched separately, so features are compared only within {ours.job.method}'s.")
    except Unavailable as reason:
        tables = {}
        notes.append(f"Features are not compared: {reason}.")
    return differing_features(tables)


def _examples(
    groups: Mapping[str, pd.DataFrame], ours: Stored, theirs: Stored, count: int, notes: list[str]
) -> tuple[Example, ...]:
    sides = dict(zip(SIDES, (ours, theirs), strict=True))
    labels, winners = (
        {name: get(side) for name, side in sides.items()} for get in (attrgetter("job.method"), attrgetter("winners"))
    )
    try:
        easel = Easel(labels, winners, *ours.spectra(), ours.results.datasets[ours.job.dataset].simulated)
        return tuple(example for name in ("gained", "lost") for example in easel.best_of(name, groups[name], count))
    except (Unavailable, InputError) as reason:
        notes.append(f"No spectra are drawn: {reason}.")
        return ()
