"""Node scores: how much likelier the peaks at a prefix mass are if the peptide really breaks there."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.masses import WATER
from psmbench.learners.classifier import Network
from psmbench.spectrum_features.matches import IONS, MAIN_IONS, NO_RESIDUE, Matches, Sites
from psmbench.spectrum_features.peak_index import TRAITS

_ODDS = 8.0  # the weight of the chance sites in training, against that of the real ones
_CONTEXT = 11
INPUTS = MAIN_IONS * (len(TRAITS) + 1) + 2 * (len(IONS) - MAIN_IONS) + _CONTEXT


@dataclass(frozen=True, eq=False)
class NodeScorer:
    """ln P(peaks | a real cleavage site) - ln P(peaks | a site of a random peptide)."""

    network: Network

    def __call__(self, sites: Sites) -> np.ndarray:
        return self.network(_inputs(sites)) + np.float32(np.log(_ODDS))

    @classmethod
    def fit(cls, known: Matches, weights: np.ndarray, *, seed: int) -> Self:
        """Learn from right matches, and from several random peptides for each. More matches get a larger network."""
        units, walks = (16, 5) if len(known) < 2000 else (48, 16)
        steps = int(np.clip(len(known), 250, 15_000))
        random = np.random.default_rng(seed)
        real_weights = weights[np.nonzero(known.is_site)[0]]
        inputs, site_weights = [_inputs(known.sites)], [real_weights]
        for _ in range(walks):
            chance = _chance_sites(known, random)
            # Most chance sites meet no peak and look alike, so a few of them stand for the rest.
            is_bare = ~chance.found[0][:MAIN_IONS].any(axis=0)
            kept = np.flatnonzero(~is_bare | (random.random(len(chance)) < 1 / walks))
            inputs.append(_inputs(chance.take(kept)))
            site_weights.append((real_weights * np.where(is_bare, walks, 1))[kept] * _ODDS / walks)
        every_input = np.concatenate(inputs)
        labels = np.arange(len(every_input)) < len(real_weights)
        return cls(Network.fit(every_input, labels, np.concatenate(site_weights), units=units, steps=steps, seed=seed))


def graph_features(matches: Matches, scorer: NodeScorer) -> dict[str, np.ndarray]:
    """The spectrum graph family: the scores of the nodes on each peptide's path."""
    scores = matches.by_row(scorer(matches.sites))
    rows, last = np.arange(len(matches)), matches.site_count - 1
    ascending = np.sort(np.where(matches.is_site, scores, np.inf), axis=1)
    ascending[np.isinf(ascending)] = 0
    total = scores.sum(axis=1)
    return {
        "graph_score": total,
        "graph_mean": total / matches.site_count,
        "graph_lowest": ascending[:, 0],
        "graph_second_lowest": ascending[rows, np.minimum(1, last)],
        "graph_third_lowest": ascending[rows, np.minimum(2, last)],
        "graph_median": ascending[rows, last // 2],
        "graph_support": np.maximum(scores, 0).sum(axis=1),
        "graph_negative_nodes": (scores < 0).sum(axis=1),
        "graph_strong_nodes": (scores > 3).sum(axis=1),
        "graph_first_node": scores[:, 0],
        "graph_second_node": scores[rows, np.minimum(1, last)],
        "graph_last_node": scores[rows, last],
    }


def _chance_sites(known: Matches, random: np.random.Generator) -> Sites:
    """For each site, one with as many random residues between it and the nearer terminus.

    Few masses are possible near a terminus, and many of those hold a peak by chance; uniform masses would hide that.
    """
    peptides, sites = known.peptides, known.sites
    is_inner = peptides.letters[:, 2:] != NO_RESIDUE
    pool = peptides.masses[:, 1:-1][is_inner] if is_inner.any() else peptides.masses[:, 0]
    walk = random.choice(pool, peptides.masses.shape)
    rows, last = np.arange(len(peptides)), peptides.length - 1
    others = random.integers(len(peptides), size=len(peptides))
    alike = np.where(peptides.labelled[others] == peptides.labelled, others, rows)
    walk[:, 0] = peptides.masses[alike, 0]
    walk[rows, last] = np.where(random.random(len(rows)) < 0.5, peptides.masses[alike, last[alike]], walk[rows, last])
    prefix = np.cumsum(walk, axis=1)
    from_c_terminus = (peptides.mass - WATER - prefix[rows, last])[:, None] + prefix
    chosen = np.where(np.arange(walk.shape[1]) < last[:, None] / 2, prefix, from_c_terminus)[:, :-1]
    return Sites(sites.peaks, sites.spectrum, sites.charge, sites.labelled, chosen[known.is_site], sites.mass)


def _inputs(sites: Sites) -> np.ndarray:
    peaks, (peak, error) = sites.peaks, sites.found
    suffix, lowest = sites.mass - sites.prefix, peaks.lowest_mz[sites.spectrum]
    context = [
        sites.prefix / sites.mass,
        np.clip(1.5 - sites.prefix / 400, 0, 1),
        np.clip((215 - sites.prefix) / 100, 0, 1),  # hardly more than one residue: b1 ions are rare
        np.clip(1.5 - suffix / 400, 0, 1),
        sites.prefix < lowest,
        suffix < lowest,
        sites.mass / 2000,
        sites.charge == 1,
        np.clip(sites.charge - 2, 0, 2),
        sites.labelled,
        np.log1p(peaks.counts)[sites.spectrum] - 4.5,
    ]
    inputs = np.empty((len(sites), INPUTS), dtype=np.float32)
    width = len(TRAITS)
    for ion in range(MAIN_IONS):
        inputs[:, ion * width : (ion + 1) * width] = peaks.traits.take(peak[ion], axis=0)
    minor = peak[MAIN_IONS:]
    inputs[:, MAIN_IONS * width :] = np.vstack(
        [np.abs(error), minor > 0, peaks.strength[minor], *context], dtype="f4"
    ).T
    return inputs
