import numpy as np
import pytest
from scipy.spatial.distance import cosine
from scipy.stats import pearsonr, spearmanr

from psmbench.chemistry.tolerance import Tolerance
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.harness.plugins.generators.similarity import PeakShares, similarities


def test_similarities_agree_with_scipy():
    random = np.random.default_rng(0)
    predicted, observed = random.random((2, 3, 9, 2)) * (random.random((2, 3, 9, 2)) < 0.7)
    observed[2] = 0
    found = similarities(predicted, observed)
    ours, theirs = predicted[1], observed[1]
    logs = [np.log2(side + 0.001) for side in (ours, theirs)]
    assert found["log_pearson"][1] == pytest.approx(pearsonr(logs[0].ravel(), logs[1].ravel())[0])
    assert found["spearman_b"][1] == pytest.approx(spearmanr(ours[:, 0], theirs[:, 0])[0])
    assert found["cosine_y"][1] == pytest.approx(1 - cosine(ours[:, 1], theirs[:, 1]))
    assert found["log_error_median"][1] == pytest.approx(np.median(abs(logs[0] - logs[1])))
    assert found["log_pearson"][2] == found["cosine"][2] == found["spearman"][2] == 0


@pytest.mark.parametrize("tolerance", ["1.5Da", "900ppm"])
def test_the_strongest_peak_in_reach_is_that_of_a_plain_loop(tolerance):
    spectra, window = simulate(SimulationSettings(spectra=10, proteins=5), seed=0).spectra, Tolerance.parse(tolerance)
    random = np.random.default_rng(0)
    spectrum, wanted = random.integers(len(spectra), size=500), random.uniform(100, 1500, 500)
    expected = []
    for row, target in zip(spectrum, wanted, strict=True):
        mz, intensity = spectra.peaks(row)
        intensity = np.where((mz >= 300) & (mz <= 400), 0, intensity)
        expected.append(intensity[abs(mz - target) <= window.daltons(target)].max(initial=0) / intensity.sum())
    assert np.count_nonzero(expected) > 50
    assert PeakShares(spectra, (300, 400)).strongest(spectrum, wanted, window) == pytest.approx(expected, rel=1e-5)
