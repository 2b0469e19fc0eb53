"""The settings that are learned from simulated runs, whose true settings are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from psmbench.auto.clues import LABELS, Clues
from psmbench.auto.diagnosis import contradictions
from psmbench.auto.learning import learn_settings
from psmbench.auto.sample import sample_of
from psmbench.chemistry.enzymes import ENZYMES
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.search.settings import SearchSettings
from psmbench.support.ragged import offsets_of, row_of_each

TMT = ("C+57.02146", "K+229.16293", "nterm+229.16293")


@cache
def simulated(instrument="orbitrap", spectra=600, proteins=40, **settings):
    runs = [{"fragmentation": "HCD" if instrument == "orbitrap" else "CID"}]
    stated = {"instrument": instrument, "spectra": spectra, "proteins": proteins, "runs": runs, "abundance_spread": 0.5}
    return simulate(SimulationSettings.parse(stated | settings))


def learned_from(run, spectra=None, **given):
    return learn_settings(
        [spectra or run.spectra], run.proteome, SearchSettings.parse({"auto": True, "wider": (), **given})
    )


def with_peaks(spectra, added):
    """Each spectrum with tall peaks at the `added` m/z values too."""
    row = np.concatenate([row_of_each(spectra.peak_counts), np.repeat(np.arange(len(spectra)), len(added))])
    mz = np.concatenate([spectra.mz, np.tile(added, len(spectra))])
    tallest = np.maximum.reduceat(spectra.intensity, spectra.offsets[:-1])
    intensity, order = np.concatenate([spectra.intensity, np.repeat(tallest, len(added))]), np.lexsort((mz, row))
    return replace(spectra, offsets=offsets_of(np.bincount(row)), mz=mz[order], intensity=intensity[order])


def test_a_miscalibrated_labelled_run_gives_back_its_settings():
    run = simulated(enzyme="lys-c", fixed_mods=("C+45.98772", *TMT[1:]), spectra=800)
    spectra = with_peaks(run.spectra, np.array([*LABELS[0].reporters, 230.17]))
    spectra = replace(spectra, precursor_mz=spectra.precursor_mz * (1 + 25e-6), mz=spectra.mz * (1 - 12e-6))
    settings = learned_from(run, spectra).settings
    assert (settings.enzyme, settings.termini, settings.bin_width, settings.auto) == ("lys-c", 2, 0.02, False)
    assert settings.fixed_mods == ("C+45.98772", *TMT[1:]) and settings.variable_mods == ("M+15.9949",)
    assert settings.precursor_offset_ppm == pytest.approx(25, abs=3)  # each simulated run has an offset of its own
    assert settings.fragment_offset_ppm == pytest.approx(-12, abs=1)
    assert settings.tolerance.is_ppm and 7 <= settings.tolerance.value <= 20 and {0, 1} <= set(settings.isotope_errors)


def test_what_is_given_wins_and_the_disagreement_is_said():
    given = {"enzyme": "trypsin/p", "precursor_tolerance": "1Da", "missed_cleavages": 0, "top": 2}
    learned = learned_from(simulated(), **given)
    assert learned.settings.model_dump(include=set(given)) == given and learned.settings.bin_width == 0.02
    assert any("as given; the spectra suggest enzyme=trypsin:" in str(finding) for finding in learned.findings)


@pytest.mark.parametrize("label", LABELS, ids=lambda label: label.name)
@pytest.mark.parametrize("with_reagent_ion", [True, False])
def test_reporter_ions_name_their_label(label, with_reagent_ion):
    spectra = simulated().spectra
    assert Clues.of(spectra).label is None
    added = np.array([*label.reporters, *[label.shift + 1.00728] * with_reagent_ion])
    assert Clues.of(with_peaks(spectra, added)).label == label


def test_the_sample_does_not_depend_on_how_the_spectra_come():
    spectra = simulated().spectra
    pieces = [spectra.take(rows) for rows in np.array_split(np.arange(len(spectra))[::-1], 7)]
    assert sample_of(pieces, 10, size=50).scan.tolist() == sample_of([spectra], 10, size=50).scan.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("enzyme", "instrument"),
    [("chymotrypsin", "hybrid")],
)
def test_enzyme_and_instrument_are_recovered(enzyme, instrument):
    """benchmarks/auto_recovery.py tries every pair."""
    settings = learned_from(simulated(instrument, 700, enzyme=enzyme)).settings
    assert ENZYMES[settings.enzyme] == ENZYMES[enzyme] and settings.fixed_mods == TMT[:1]
    assert (settings.bin_width < 0.1) == (instrument == "orbitrap")
    assert settings.tolerance.is_ppm == (instrument != "ion-trap")


@pytest.mark.slow
def test_a_label_without_reporter_ions_is_found_by_searching():
    assert learned_from(simulated("hybrid", fixed_mods=TMT)).settings.fixed_mods == TMT


@pytest.mark.slow
def test_noise_teaches_nothing():
    run = simulated(spectra=200, proteins=15, noise_share=0.999, foreign_share=0)
    learned = learned_from(run)
    assert "found no peptides" in learned.failure and "found no peptides" in learned.note
    assert {finding.subject for finding in learned.findings} == {"fragments", "fixed modifications"}


def test_a_plain_search_is_told_of_a_label_and_of_fine_fragments():
    clues = Clues.of(with_peaks(simulated().spectra, np.array(LABELS[0].reporters)))
    label, bins = contradictions(clues, SearchSettings.parse({}))
    assert "--fixed-mod K+229.16293" in label and "--bin-width 0.02" in bins
    assert not list(contradictions(clues, SearchSettings.parse({"fixed_mods": TMT, "bin_width": 0.02})))
