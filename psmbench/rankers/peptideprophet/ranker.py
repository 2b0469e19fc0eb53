"""PeptideProphet (Keller et al. 2002): a linear discriminant, and a mixture that turns it into probabilities."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.sequest_scores import (
    PUBLISHED,
    TERMS,
    charge_class,
    charges_of,
    discriminant_terms,
    enzymatic_termini,
    has_sequest_scores,
    top_hits,
    xcorr_name,
)
from psmbench.rankers.core.training import MIN_EXAMPLES, Scaler, best_feature, weighted_sum
from psmbench.rankers.peptideprophet.charge_rules import (
    choose_between_charges,
    has_rivals,
    prior_corrections,
    share_between_charges,
)
from psmbench.rankers.peptideprophet.mixture import CurveFit, Mixture, fit_mixture
from psmbench.support.errors import TooLittleData, Unavailable

_LEAST_HITS = 100  # to fit a mixture to
_NOT_A_TOP_HIT = -1e6
_HISTOGRAM_BINS = 60

Terms = Callable[[Candidates], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Hits:
    """The top hits that a model is fitted to."""

    terms: np.ndarray
    kind: np.ndarray  # the charge class, which picks the discriminant
    charge: np.ndarray
    ntt: np.ndarray
    is_decoy: np.ndarray


class PeptideProphet(Ranker):
    """Probabilities from a Gaussian and gamma mixture of a linear discriminant, fitted by EM for each charge."""

    # "refitted" learns new weights for the paper's four terms, and "extended" for those and every other feature.
    # "auto" is "published" where the table has XCorr and deltaCn, and "extended" elsewhere.
    discriminant: Literal["auto", "published", "refitted", "extended"] = "auto"
    refits: int = Field(4, ge=1)
    curve_fit: Literal["auto", "flanks", "moments"] = "auto"  # "flanks" with decoys, else the paper's "moments"
    charge_rule: Literal["exclusive", "paper"] = "exclusive"  # for a spectrum searched at several charges
    use_decoys: bool = True  # if there are any, as matches known to be wrong
    use_termini: bool = True

    scores_are_comparable: ClassVar[bool] = True

    def needs_decoys(self) -> bool:
        return False

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        has_sequest = has_sequest_scores(train)
        choice = self.discriminant if self.discriminant != "auto" else "published" if has_sequest else "extended"
        names, terms = _extended_terms(train, has_sequest) if choice == "extended" else (TERMS, discriminant_terms)
        column, sign = _search_score(train, is_decoy)

        def hits_of(candidates: Candidates) -> np.ndarray:
            return top_hits(candidates, sign * candidates.features[:, column])

        rows = hits_of(train)
        rows = rows if self.use_decoys else rows[~is_decoy[rows]]
        hits = _Hits(
            *(x[rows] for x in (terms(train), charge_class(train), charges_of(train), self._ntt(train), is_decoy))
        )
        if (~hits.is_decoy).sum() < _LEAST_HITS:
            raise TooLittleData(f"only {(~hits.is_decoy).sum()} top hits to fit a mixture to; {_LEAST_HITS} are needed")
        weights = PUBLISHED
        if choice != "published":
            start = _discriminant(discriminant_terms(train), charge_class(train), PUBLISHED) if has_sequest else None
            weights = self._refit(hits, (sign * train.features[:, column] if start is None else start)[rows])
        values = _discriminant(hits.terms, hits.kind, weights)
        pooled, by_charge = _fit_mixtures(hits, values, self._curve_fit(hits))
        odds = _log_odds(pooled, by_charge, values, hits.ntt, hits.charge)
        corrections = prior_corrections(odds, train.spectrum[rows], hits.charge, hits.is_decoy)

        def reconcile(odds: np.ndarray, spectrum: np.ndarray, charges: np.ndarray) -> np.ndarray:
            if self.charge_rule == "paper":
                return share_between_charges(odds, spectrum)
            correction = np.array([corrections.get(charge, 0.0) for charge in range(charges.max() + 1)])[charges]
            return choose_between_charges(odds + correction * has_rivals(spectrum), spectrum)

        def columns(candidates: Candidates) -> dict[str, np.ndarray]:
            values, ntt = _discriminant(terms(candidates), charge_class(candidates), weights), self._ntt(candidates)
            top = hits_of(candidates)
            odds = _log_odds(pooled, by_charge, values[top], ntt[top], charges_of(candidates)[top])
            scores = np.full(len(candidates), _NOT_A_TOP_HIT)
            scores[top] = reconcile(odds, candidates.spectrum[top], charges_of(candidates)[top])
            return {"score": scores, "probability": expit(scores), "discriminant": values, "ntt": ntt}

        details = {
            "discriminant": choice,
            "coefficients": {
                label: dict(zip((*names, "constant"), row.tolist(), strict=True))
                for label, row in zip(("2", "3"), weights, strict=True)
            },
            "mixtures": _describe(hits, values, pooled, by_charge),
        }
        return Model(
            lambda candidates: columns(candidates)["score"],
            details,
            lambda candidates: {name: values for name, values in columns(candidates).items() if name != "score"},
        )

    def _curve_fit(self, hits: _Hits) -> CurveFit:
        """Without decoys nothing holds the gamma's flank in place, and the Gaussian's can creep over it."""
        return self.curve_fit if self.curve_fit != "auto" else "flanks" if hits.is_decoy.any() else "moments"

    def _ntt(self, candidates: Candidates) -> np.ndarray:
        return enzymatic_termini(candidates) if self.use_termini else np.full(len(candidates), 2)

    def _refit(self, hits: _Hits, values: np.ndarray) -> np.ndarray:
        """The paper's proposal: weigh the matches by their probabilities, derive a discriminant, and repeat."""
        for _ in range(self.refits):
            correct = (
                expit(_log_odds(*_fit_mixtures(hits, values, self._curve_fit(hits)), values, hits.ntt, hits.charge))
                * ~hits.is_decoy
            )
            overall = _fisher_weights(hits.terms, correct)
            if overall is None:
                raise TooLittleData(f"only {correct.sum():.0f} matches look correct: too few to refit the discriminant")
            own = [_fisher_weights(hits.terms[hits.kind == kind], correct[hits.kind == kind]) for kind in (0, 1)]
            weights = np.array([overall if row is None else row for row in own])
            values = _discriminant(hits.terms, hits.kind, weights)
        return weights


def _search_score(train: Candidates, is_decoy: np.ndarray) -> tuple[int, float]:
    """The column and sign that say which of a spectrum's matches is its top hit."""
    if xcorr_name(train) in train.names:
        return train.names.index(xcorr_name(train)), 1.0
    if not is_decoy.any():
        raise Unavailable("needs the feature 'xcorr', or else decoys to tell which feature is the search's score")
    return best_feature(train, is_decoy)


def _extended_terms(train: Candidates, has_sequest: bool) -> tuple[tuple[str, ...], Terms]:
    """Every feature but the termini, which the mixture weighs by itself."""
    own = TERMS if has_sequest else ()
    others = [place for place, name in enumerate(train.names) if name not in (*own, "enz_n", "enz_c")]

    def terms(candidates: Candidates) -> np.ndarray:
        features = candidates.features[:, others]
        return np.column_stack([discriminant_terms(candidates), features]) if has_sequest else features

    return (*own, *(train.names[place] for place in others)), terms


def _discriminant(terms: np.ndarray, kind: np.ndarray, weights: np.ndarray) -> np.ndarray:
    low, high = (weighted_sum(terms, row[:-1]) + row[-1] for row in weights)
    return np.where(kind == 0, low, high)


def _fisher_weights(terms: np.ndarray, correct: np.ndarray) -> np.ndarray | None:
    """Fisher's discriminant and its constant, scaled so that wrong matches have mean 0 and deviation 1."""
    if min(correct.sum(), (1 - correct).sum()) < max(MIN_EXAMPLES, 2 * terms.shape[1]):
        return None
    scaler = Scaler.fit(terms)
    scaled = scaler(terms).astype(np.float64)
    means = [np.average(scaled, axis=0, weights=share) for share in (correct, 1 - correct)]
    within = sum(
        ((scaled - mean).T * share) @ (scaled - mean) for mean, share in zip(means, (correct, 1 - correct), strict=True)
    )
    direction = np.linalg.solve(within / len(terms) + 1e-3 * np.eye(terms.shape[1]), means[0] - means[1])
    weights = direction * scaler.inverse_deviation
    values = weighted_sum(terms, weights)
    centre = np.average(values, weights=1 - correct)
    spread = np.sqrt(np.average((values - centre) ** 2, weights=1 - correct))
    return np.append(weights, -centre) / (spread or 1.0)


def _fit_mixtures(hits: _Hits, values: np.ndarray, curve_fit: CurveFit) -> tuple[Mixture, dict[int, Mixture]]:
    """One mixture of all charges, and one for each charge that has enough targets."""
    if np.ptp(values) == 0:
        raise TooLittleData("every match has the same discriminant")
    pooled = fit_mixture(values, hits.ntt, hits.is_decoy, curve_fit)
    by_charge = {}
    for charge, count in enumerate(np.bincount(hits.charge[~hits.is_decoy])):
        if count >= _LEAST_HITS:
            own = hits.charge == charge
            by_charge[charge] = fit_mixture(values[own], hits.ntt[own], hits.is_decoy[own], curve_fit, pooled)
    return pooled, by_charge


def _log_odds(
    pooled: Mixture, by_charge: dict[int, Mixture], values: np.ndarray, ntt: np.ndarray, charges: np.ndarray
) -> np.ndarray:
    odds = pooled.log_odds(values, ntt)
    for charge, mixture in by_charge.items():
        odds[charges == charge] = mixture.log_odds(values[charges == charge], ntt[charges == charge])
    return odds


def _describe(hits: _Hits, values: np.ndarray, pooled: Mixture, by_charge: dict[int, Mixture]) -> dict[str, Any]:
    described = {}
    for charge in np.unique(hits.charge).tolist():
        own = hits.charge == charge
        edges = np.histogram_bin_edges(values[own], _HISTOGRAM_BINS)
        targets, decoys = (np.histogram(values[own & side], edges)[0] for side in (~hits.is_decoy, hits.is_decoy))
        described[str(charge)] = {
            **asdict(by_charge.get(charge, pooled)),
            "pooled": charge not in by_charge,
            "histogram": {"edges": edges.tolist(), "targets": targets.tolist(), "decoys": decoys.tolist()},
        }
    return described
