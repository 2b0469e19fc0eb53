"""Datasets taken through a search or a ranker."""

import numpy as np
import pytest

from psmbench.confidence.assign import accepted, assign_confidence
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.simulator.experiment import simulate
from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.search.engine import search

pytestmark = pytest.mark.slow


def test_xcorr_at_one_percent_is_wrong_about_one_percent_of_the_time():
    manifest, errors, identified = load_manifest("sim-quick"), [], []
    for seed in range(10):
        made = simulate(manifest.simulation, seed=seed)
        psms = search(made.spectra, made.proteome, manifest.search).frame
        passed = accepted(assign_confidence(psms, psms["xcorr"].to_numpy()).psms)
        errors.append(1 - made.truth.is_correct(passed).mean())
        identified.append(len(passed) / len(made.spectra))
    print(
        f"true error {np.mean(errors):.2%} ({min(errors):.2%}-{max(errors):.2%}), identified {np.mean(identified):.1%}"
    )
    assert 0.005 <= np.mean(errors) <= 0.015
    assert 0.1 < np.mean(identified) < 0.35  # real ion-trap runs give 11-15%, against a larger database


def test_the_worm_search_keeps_up_with_msgf(data):
    table = read_psms(open_dataset(load_manifest("worm-mzid")).psms)
    found = len(accepted(rescore_table(table, resolve_ranker("percolator")).psms))
    print(f"PSMs at 1%: {found}")
    assert found >= 0.9 * 4925  # MS-GF+'s own count
