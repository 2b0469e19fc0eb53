"""What each kind of evidence is worth to `adaptive` on real data: python benchmarks/adaptive_ablation.py [DATASET...]

Prints mean peptides over five seeds, and the paired change ± its standard error when one kind is left out of the
full model, and when it is the only one.
"""

import sys
from dataclasses import replace
from typing import get_args

import numpy as np

from psmbench.confidence.assign import accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import read_spectra
from psmbench.rankers.adaptive.ranker import Adaptive, Evidence
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.search.engine import search

SEEDS = range(5)
KINDS = get_args(Evidence)
FROM_SPECTRA = ("heights", "intensity", "isotopes", "losses", "fragment-error", "margin")
_learned = {}  # for the current dataset and seed


class Remembering(Adaptive):
    """`Adaptive`, learning each fold's evidence once for all the ablations."""

    def prepare(self, candidates, spectra, seed):
        if "prepared" not in _learned:
            _learned["prepared"] = super().prepare(candidates, spectra, seed).prepared
        return replace(candidates, prepared=_learned["prepared"])

    def fit(self, train, is_decoy, seed):
        if seed not in _learned:
            learned = self.learn(train, is_decoy, seed)
            every = learned.features(np.arange(len(train.prepared.psms)))
            _learned[seed] = learned._replace(features=lambda rows: {name: every[name][rows] for name in every})
        return self.weigh(_learned[seed], seed)


def ablate(name):
    dataset = open_dataset(load_manifest(name))
    spectra = read_spectra(dataset.spectra) if dataset.spectra else None
    table = search(spectra, dataset.read_proteome(), dataset.search) if spectra else read_psms(dataset.psms)
    kinds = [kind for kind in KINDS if spectra or kind not in FROM_SPECTRA]
    alone = {kind: tuple(other for other in KINDS if other != kind) for kind in kinds if kind != "margin"}
    counts = {without: [] for without in [(), KINDS, *((kind,) for kind in kinds), *alone.values()]}
    for seed in SEEDS:
        _learned.clear()
        for without, found in counts.items():
            result = rescore_table(table, Remembering(without=without), seed=seed, spectra=spectra)
            found.append(len(accepted(result.peptides, dataset.manifest.read_at_q)))

    def change(without, reference):
        gaps = np.subtract(counts[without], counts[reference])
        return f"{gaps.mean():+.0f} ± {gaps.std(ddof=1) / len(gaps) ** 0.5:.0f}"

    print(
        f"\n{name}, q <= {dataset.manifest.read_at_q}: all {np.mean(counts[()]):.0f}, none {np.mean(counts[KINDS]):.0f}"
    )
    print("| evidence | left out | alone |\n|---|---|---|")
    for kind in kinds:
        print(f"| {kind} | {change((kind,), ())} | {change(alone[kind], KINDS) if kind in alone else ''} |", flush=True)


if __name__ == "__main__":
    for dataset_name in sys.argv[1:] or ("plasmodium", "yeast-cid", "yeast-pin", "human-scope2"):
        ablate(dataset_name)
