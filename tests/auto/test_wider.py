"""Wider searches of simulated runs, in which the peptides that the first search cannot find are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from psmbench.auto.learning import learn_settings
from psmbench.auto.whole import learn_and_search
from psmbench.auto.wider.classes import modified
from psmbench.auto.wider.fragment_index import FragmentIndex, Peaks
from psmbench.auto.wider.promise import ladder_scores, promising
from psmbench.auto.wider.residual import without_peptides
from psmbench.auto.wider.shifts import common_shifts
from psmbench.confidence.assign import accepted
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.evaluation.errors import Witness
from psmbench.evaluation.measures.candidate_classes import by_class
from psmbench.formats.psms import read_psms, write_psms
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.percolator import Percolator
from psmbench.search.index.database import Database
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.tables.design import ProteinSet
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import Spectra

FINE = {"bin_width": 0.02, "bin_offset": 0.0, "peaks": "comet", "precursor_tolerance": "20ppm", "missed_cleavages": 1}
LABEL = ("C+57.02146", "nterm+229.16293")
UNLABELLED = "nterm-229.16293"
CLASSES = (UNLABELLED, "semi-specific", "other-charge", "second-peptide")


@cache
def mixture(rare=LABEL[:1]):
    """A labelled run, whose first 60 spectra have the wrong charge, and one with the `rare` modifications instead."""
    common = {"instrument": "orbitrap", "proteins": 60, "abundance_spread": 0.4, "chimeric_share": 0.5}
    main, other = (
        simulate(SimulationSettings.parse(common | stated | {"runs": [{"name": name, "fragmentation": "HCD"}]}))
        for name, stated in (
            ("main", {"spectra": 900, "fixed_mods": LABEL, "nonspecific_cleavage": 0.2}),
            ("rare", {"spectra": 200, "fixed_mods": rare}),
        )
    )
    charges = np.where(np.arange(900) < 60, np.uint64(1 << 5), main.spectra.charges)
    spectra = Spectra.concatenate([replace(main.spectra, charges=charges), other.spectra])
    return spectra, main.proteome, replace(main.truth, frame=pd.concat([main.truth.frame, other.truth.frame]))


@cache
def searched(wider=CLASSES):
    return learn_and_search(*mixture()[:2], SearchSettings.parse(FINE | {"fixed_mods": LABEL, "wider": wider}))


@pytest.mark.slow
def test_each_class_finds_its_own_peptides_and_they_are_right():
    psms = accepted(rescore_table(searched(), Percolator()).psms)
    right = pd.Series(mixture()[2].is_correct(psms), psms.index)
    assert right.mean() > 0.97 and (right.groupby(psms["candidate_class"]).sum()[list(CLASSES)] >= 3).all()
    assert set(psms["run"][right & (psms["candidate_class"] == UNLABELLED)]) == {"rare"}
    assert ((psms["precursor"] == 1) == (psms["candidate_class"] == "second-peptide")).all()
    assert len(psms) > 1.2 * len(accepted(rescore_table(searched(()), Percolator()).psms))


@pytest.mark.slow
def test_wrong_matches_of_each_class_are_decoys_half_of_the_time():
    rows = searched().frame  # a right peptide's own decoy has its mass, so both are left out
    wrong = rows[~mixture()[2].is_in_sample(rows["partner"]) & (rows["candidate_class"] != "ordinary")]
    counts = wrong.drop_duplicates("peptide").groupby("candidate_class")["is_decoy"].agg(["sum", "size"])
    assert counts["size"].sum() > 200
    assert (abs(counts["sum"] - counts["size"] / 2) < 2 * np.sqrt(counts["size"])).all()


@pytest.mark.slow
def test_the_table_keeps_its_shape_and_its_classes(tmp_path):
    table = searched()
    ranks = table.frame.groupby(["run", "scan", "precursor", "charge"])["rank"].agg(list)
    assert all(listed == list(range(1, len(listed) + 1)) and len(listed) <= 5 for listed in ranks)
    assert {f"class_{name}" for name in CLASSES} < set(table.features())
    for suffix in ("parquet", "tsv"):
        write_psms(table, tmp_path / f"psms.{suffix}")
        again = read_psms(tmp_path / f"psms.{suffix}").frame
        assert again[["candidate_class", "precursor"]].equals(table.frame[["candidate_class", "precursor"]])


@pytest.mark.slow
def test_a_shift_that_no_list_holds_is_found_and_placed():
    spectra, proteome, _ = mixture(("C+57.02146", "nterm+177.123"))
    given = {"auto": True, "fixed_mods": LABEL}
    wider = learn_settings([spectra], proteome, SearchSettings.parse(given)).settings.wider
    (shift,) = (float(name[5:]) for name in wider if name.startswith("nterm-"))
    assert shift == pytest.approx(177.123 - 229.16293, abs=0.003)
    assert "semi-specific" in wider and not any(name.startswith(("S+", "T+")) for name in wider)


def test_the_fragment_index_agrees_with_counting_by_hand():
    spectra, proteome, _ = mixture()
    settings = SearchSettings.parse({"max_length": 12, "fixed_mods": ()})
    database, some = Database(proteome, settings), spectra.take(np.arange(900, 906))
    peptides, letters = database.index(database.plan[0]), np.array(database.alphabet.residues())
    peaks, low = Peaks.strongest(some, 30, settings), np.linspace(800, 1200, 6)
    counts, _ = FragmentIndex(peptides, database.alphabet.masses(), settings).best(peaks, low, low + 30)
    for query, least in enumerate(low):
        seen = set((peaks.mz[peaks.query == query] / 1.0005079 + 0.6).astype(int))
        rows = np.flatnonzero((peptides.mass >= least) & (peptides.mass <= least + 30))
        texts = ["".join(letters[codes]) for codes in peptides.codes(rows, 12)]
        assert counts[query] == max(sum(int(mz / 1.0005079 + 0.6) in seen for mz in ions_of(text)) for text in texts)


def ions_of(text):
    pieces = [(text[:at], "b") for at in range(2, len(text))] + [(text[at:], "y") for at in range(1, len(text) - 1)]
    return [mass.fast_mass(piece, ion_type=ion, charge=1) for piece, ion in pieces]


def test_a_ladder_counts_the_steps_up_to_each_peak():
    mz = np.sort([*(mass.fast_mass("GASPVTK"[at:], ion_type="y", charge=1) for at in range(1, 5)), 333.333, 1555.5])
    one = replace(mixture()[0].take(np.arange(1)), offsets=np.array([0, 6]), mz=mz, intensity=np.ones(6))
    assert ladder_scores(one, SearchSettings.parse(FINE)).tolist() == [1 + 2 + 3]


def test_the_spectra_that_are_kept_are_those_of_peptides():
    real, settings = mixture()[0], SearchSettings.parse(FINE)
    stretched = replace(real, mz=real.mz * 1.003)  # no two ions are a residue apart any more
    kept = promising(Spectra.concatenate([real, stretched]), 0.5, settings)
    assert 1100 <= len(kept) < 1400 and (kept < len(real)).mean() > 0.75
    assert len(promising(real.take(np.arange(500)), 0.1, settings)) == 500


def test_an_oxidation_that_the_first_search_allows_is_not_proposed_anywhere():
    stated = {"instrument": "orbitrap", "proteins": 30, "spectra": 500, "oxidation": 0.9, "stray_mod_share": 0}
    run = simulate(SimulationSettings.parse(stated | {"runs": [{"fragmentation": "HCD"}]}))

    def oxidations(*variable_mods):
        settings = SearchSettings.parse(FINE | {"variable_mods": variable_mods})
        return [text for text in common_shifts(run.spectra, run.proteome, settings) if "+15.99" in text]

    assert any(text.startswith("M+") for text in oxidations()) and not oxidations("M+15.9949")


@pytest.mark.parametrize(("protein", "start"), [("MADELNQFYK", "ADELNQFYK"), ("MDAELNQFYK", "MDAELNQFYK")])
def test_a_target_has_as_many_starts_as_the_fastas_reversed_decoy(protein, start):
    protein += "HHWEDNQFY"
    proteome = Proteome(("one", "decoy_one"), (protein, protein[::-1]))
    starts = protein[:10], protein[1:10], protein[::-1][:10]
    mz = np.array([mass.fast_mass(text, charge=2) + 42.010565 / 2 for text in starts])
    spectra = replace(mixture()[0].take(np.arange(3)), precursor_mz=mz, charges=np.full(3, 1 << 2, dtype=np.uint64))
    psms = modified(spectra, proteome, SearchSettings.parse(FINE), ["protein-nterm+42.01057"])
    assert psms["sequence"].tolist() == [start, starts[2]]


def test_only_the_first_peptides_peaks_are_taken_out():
    own, others = ions_of("PEPTLDEK"), [333.333, 555.555]
    mz = np.sort([*own, own[3] + 1.00335, *others])
    one = replace(mixture()[0].take(np.arange(1)), offsets=np.array([0, len(mz)]), mz=mz, intensity=np.ones(len(mz)))
    assert without_peptides(one, ["PEPTLDEK"], np.array([2]), 0.02).mz.tolist() == others


def test_a_class_whose_decoys_understate_its_error_is_marked():
    def members(name, right, entrapped, decoys):
        proteins = ["real"] * right + ["trap"] * entrapped + ["decoy_real"] * decoys
        return pd.DataFrame({"proteins": proteins, "candidate_class": name, "q_value": 0.01})

    results = pd.concat([members("ordinary", 1990, 10, 20), members("semi-specific", 90, 10, 1)], ignore_index=True)
    results = results.assign(is_decoy=results["proteins"] == "decoy_real", sequence=results.index.astype(str))
    table = by_class(results, "peptide", Witness(None, ProteinSet(frozenset({"trap"})), 1.0), 0.01)
    assert table["decoy_error"].tolist() == [0.01, 0.01] and table["audited_error"].tolist() == [0.01, 0.2]
    assert table["is_understated"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"wider": ["semi"]}, "semi-specific"),
        ({"wider": ["S+x1"]}, "cannot read the modification"),
        ({"wider": ["other-charge"], "decoys": "none"}, "need decoys"),
        ({"wider": ["semi-specific"], "termini": 1}, "termini = 2"),
    ],
)
def test_classes_that_cannot_be_searched_are_refused(stated, cause):
    with pytest.raises(InputError, match=cause):
        SearchSettings.parse(stated)
