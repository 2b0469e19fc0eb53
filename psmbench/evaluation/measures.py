"""Every measure of a single outcome. Each yields named tables, and nothing where the experiment does not support it.

The table `metrics`, with the columns `name value`, holds the single numbers that go to MLflow.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from psmbench.chemistry.enzymes import enzyme_named
from psmbench.confidence.assign import accepted
from psmbench.evaluation.audit import AUDITED_Q, UPPER_ESTIMATORS, tally_errors
from psmbench.evaluation.calibration import calibration_gap, decile_gap, sliding_calibration
from psmbench.evaluation.conformance import conformance_by, conformance_scores, slice_peptides
from psmbench.evaluation.dilution import dilution_counts
from psmbench.evaluation.gold_standard import confirmed_proteins, gold_standard
from psmbench.evaluation.grids import Q_GRID, q_grid_with
from psmbench.evaluation.mass_accuracy import confirmed_by_rank, is_confirmed
from psmbench.evaluation.mixtures import mixture_histogram, mixture_misfit
from psmbench.evaluation.one_hit import one_hit_proteins
from psmbench.evaluation.outcome import Outcome
from psmbench.evaluation.replicates import replicated_peptides, time_differences, time_differences_by_rank
from psmbench.evaluation.sensitivity import correct_at_error, predicted_and_observed
from psmbench.evaluation.uncertainty import Count
from psmbench.evaluation.weights import learned_weights
from psmbench.tables.psms import ION_FEATURES

Tables = Iterator[tuple[str, pd.DataFrame]]

_ERROR_CURVE_Q = (0.002, 0.004, 0.006, 0.008, 0.015, 0.02, 0.03, 0.04, 0.06, 0.07, 0.08, 0.09)


def metrics_table(values: Mapping[str, float]) -> tuple[str, pd.DataFrame]:
    return "metrics", pd.DataFrame({"name": list(values), "value": np.array(list(values.values()), float)}).dropna()


def _counts(outcome: Outcome) -> Tables:
    for level, results in outcome.tables.items():
        count = Count.of(results, level, outcome.experiment.q)
        yield "counts", pd.DataFrame({"level": [level], "observed": [count.observed], "resampled": [count.resampled]})


def _errors(outcome: Outcome) -> Tables:
    witness, q = outcome.experiment.witness, outcome.experiment.q
    for level, results in outcome.tables.items() if witness else ():
        tally = tally_errors(results, level, witness, sorted({q, *AUDITED_Q, *_ERROR_CURVE_Q}))
        if len(tally):
            yield "error_tallies", tally.assign(level=level)
            read = tally[(tally["q"] == q) & (tally["accepted"] > 0)]
            errors = dict(zip(read["estimator"], np.minimum(read["wrong"] / read["accepted"], 1), strict=True))
            errors["audited"] = next((errors[name] for name in UPPER_ESTIMATORS if name in errors), np.nan)
            yield metrics_table({f"{level}_{name}_error": error for name, error in errors.items()})


def _replicates(outcome: Outcome) -> Tables:
    groups, q = outcome.experiment.design.replicate_groups, outcome.experiment.q
    if not groups or "psm" not in outcome.tables:
        return
    replicated, differences = 0, []
    for group, runs in groups.items():
        peptides = outcome.run_peptides[outcome.run_peptides["run"].isin(runs)]
        yield "replicated_peptides", replicated_peptides(peptides, Q_GRID).assign(group=group)
        replicated += replicated_peptides(peptides, np.array([q]))["peptides"].item()
        if "retention_time" in peptides:
            yield "time_differences", time_differences_by_rank(peptides).assign(group=group)
            differences.append(time_differences(peptides).query(f"q_value <= {q}")["minutes"])
    minutes = pd.concat(differences).mean() if differences else np.nan
    yield metrics_table({"replicated_peptides": replicated, "replicate_minutes_apart": minutes})


def _mass_accuracy(outcome: Outcome) -> Tables:
    experiment, psms = outcome.experiment, outcome.tables.get("psm")
    ppm, window = experiment.options.precursor_ppm, experiment.search.tolerance if experiment.search else None
    if psms is None or not experiment.design.accurate_precursors or not {"exp_mass", "calc_mass"} <= set(psms):
        return
    if window and window.is_ppm and window.value <= ppm:
        return  # the search let nothing else in
    yield "mass_accuracy", confirmed_by_rank(psms, ppm)
    yield metrics_table(
        {"mass_confirmed_percent": 100 * pd.Series(is_confirmed(accepted(psms, experiment.q), ppm)).mean()}
    )


def _dilution(outcome: Outcome) -> Tables:
    design, q = outcome.experiment.design, outcome.experiment.q
    if "psm" in outcome.tables and any(run.spike_fmol is not None for run in design.runs.values()):
        counts = dilution_counts(outcome.run_peptides, design, q_grid_with(q))
        yield "dilution", counts
        yield metrics_table(counts[counts["q"] == q][["total", "known"]].sum().add_prefix("dilution_").to_dict())


def _weights(outcome: Outcome) -> Tables:
    weights = learned_weights(outcome.details)
    yield "weights", weights
    ions = weights[weights["feature"].isin(ION_FEATURES)]
    yield metrics_table({f"weight_{row.feature}": row.weight for row in ions.itertuples()})


def _conformance(outcome: Outcome) -> Tables:
    experiment, options = outcome.experiment, outcome.experiment.options
    if (
        "psm" in outcome.tables
        and any(run.slice_kda for run in experiment.design.runs.values())
        and experiment.proteome
    ):
        enzyme = enzyme_named(experiment.search.enzyme if experiment.search else "trypsin")
        known = (experiment.design, experiment.protein_kda, enzyme)
        peptides = slice_peptides(outcome.tables["psm"], *known, q=options.conformance_q, margin=options.gel_margin)
        yield "slice_peptides", peptides
        trends = {
            column: conformance_by(peptides[~peptides["is_decoy"]], column) for column in ("log_abundance", "distance")
        }
        tests = {f"conformance_p_by_{column}": trend["p"].min() for column, trend in trends.items()}
        yield metrics_table(conformance_scores(peptides) | tests)


def _protein_lists(outcome: Outcome) -> Tables:
    if (proteins := outcome.tables.get("protein")) is None:
        return
    gold, q = gold_standard(outcome.experiment.design), outcome.experiment.q
    listed = accepted(proteins, max(q, Q_GRID[-1]))[["proteins", "q_value"]]
    listed = listed.assign(is_gold=gold.holds_any(listed["proteins"]))
    yield "accepted_proteins", listed
    yield metrics_table(one_hit_proteins(proteins, q))
    if gold:
        yield "gold_standard", confirmed_proteins(proteins, gold)
        yield metrics_table({"gold_proteins": listed["is_gold"][listed["q_value"] <= q].sum()})


def _probabilities(outcome: Outcome) -> Tables:
    if "psm" not in outcome.tables or outcome.is_correct is None or not outcome.is_correct.any():
        return
    targets, correct = outcome.targets, outcome.is_correct
    yield metrics_table({"correct_winners": correct.sum()})
    yield "correct_at_error", correct_at_error(targets["score"].to_numpy(), correct)
    if "passes" in targets:
        passed = pd.Series(correct[targets["passes"].to_numpy(dtype=bool)])
        yield metrics_table({"filter_correct": passed.sum(), "filter_error": 1 - passed.mean()})
    if "probability" in targets:
        probability = targets["probability"].to_numpy(dtype=np.float64).clip(0, 1)
        yield "calibration", sliding_calibration(probability, correct)
        yield "predicted_rates", (rates := predicted_and_observed(probability, correct))
        gaps = {
            f"{rate}_gap": (rates[rate] - rates[f"predicted_{rate}"]).abs().mean() for rate in ("sensitivity", "error")
        }
        gaps |= {
            "calibration_gap": calibration_gap(probability, correct),
            "decile_gap": decile_gap(probability, correct),
        }
        yield metrics_table(gaps)


def _mixtures(outcome: Outcome) -> Tables:
    if not outcome.details or "discriminant" not in outcome.tables.get("psm", ()):
        return
    folds, targets = len(outcome.details), outcome.targets
    for charge, mixture in outcome.details[0].get("mixtures", {}).items():
        known = outcome.is_correct
        correct = None if known is None else targets["discriminant"][known & (targets["charge"] == int(charge))]
        if not mixture["pooled"]:
            bins = mixture_histogram(mixture, correct, 1 - 1 / folds or 1.0)
            yield "mixtures", bins.assign(charge=int(charge))
            yield metrics_table({f"mixture_misfit_{charge}_{side}": gap for side, gap in mixture_misfit(bins).items()})


def _by_charge(outcome: Outcome) -> Tables:
    if "charge" in outcome.tables.get("psm", ()):
        psms = accepted(outcome.tables["psm"], outcome.experiment.q)
        groups = psms.groupby(psms["charge"].clip(upper=4))["sequence"]
        counts = groups.agg(psms="size", peptides="nunique").reindex(range(1, 5), fill_value=0)
        yield "by_charge", counts.rename_axis("charge").reset_index()


MEASURES: tuple[Callable[[Outcome], Tables], ...] = (
    _counts, _errors, _replicates, _mass_accuracy, _dilution, _weights, _conformance, _protein_lists, _probabilities,
    _mixtures, _by_charge,
)  # fmt: skip
