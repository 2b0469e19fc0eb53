from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import psmbench
from psmbench.rankers.finished.joining import join
from psmbench.testing.examples import searched_run
from tests.helpers.suites import run_quietly, write, write_pin_dataset


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return psmbench.read_psms(write_pin_dataset(tmp_path_factory.mktemp("pin")).with_suffix(".pin"))


def listing_of(table):
    return table.frame[["scan", "peptide"]].assign(score=table.frame.eval("xcorr + other"))


def imported(table, listing, folder, waive=(), **params):
    listing.to_csv(folder / "scores.csv", index=False)
    return psmbench.rescore_psms(table, method="scores", params={"file": folder / "scores.csv", **params}, waive=waive)


def test_winners_alone_count_as_they_did_where_they_were_made(tmp_path):
    table = searched_run().table
    ranked = psmbench.rescore_psms(table, tmp_path)
    ranked.psms.sample(frac=1, random_state=0).to_parquet(tmp_path / "winners.parquet")
    for name in ("psms.tsv", "winners.parquet"):
        found = psmbench.rescore_psms(table, method="scores", params={"file": str(tmp_path / name)})
        pd.testing.assert_frame_equal(found.psms, ranked.psms)
        pd.testing.assert_frame_equal(found.peptides, ranked.peptides)
    assert (found.protocol, found.waived) == ("outside", ())
    assert f"{len(table) - len(ranked.psms):,} of {len(table):,} PSMs have no score" in found.notes[-1]


def test_percolators_two_files_join_by_their_identifiers(table, tmp_path):
    frame = table.frame
    rows = pd.DataFrame({"PSMId": frame["spec_id"], "pep": -frame["xcorr"], "peptide": "K." + frame["peptide"] + ".A"})
    for name, part in (("t.txt", rows[~frame["is_decoy"]]), ("d.txt", rows[frame["is_decoy"]])):
        lines = part.assign(proteinIds="P1").to_csv(sep="\t", index=False).replace("\tP1", "\tP1\tP2")
        (tmp_path / name).write_text(lines)
    params = {"file": [tmp_path / "t.txt", tmp_path / "d.txt"], "score": "PEP"}
    with pytest.raises(psmbench.InputError, match=r"runs backwards.*higher_is_better = false"):
        psmbench.rescore_psms(table, method="scores", params=params)
    found = psmbench.rescore_psms(table, method="scores", params=params | {"higher_is_better": False})
    np.testing.assert_allclose(found.scores, frame["xcorr"])


def test_peptides_join_however_their_modifications_are_spelt():
    ours = ["C[+57.02146]M[+15.9949]AMK", "C[+57.02146]MAM[+15.9949]K", "PEPIDEK", "AS[+79.966]TK", "AST[+79.966]K"]
    psms = pd.DataFrame({"run": "r", "scan": [1, 1, 2, 3, 3], "precursor": 0, "charge": 2, "rank": [1, 2, 1, 2, 1]})
    psms = psms.assign(peptide=ours, sequence=["CMAMK", "CMAMK", "PEPIDEK", "ASTK", "ASTK"])
    listing = pd.DataFrame(
        [
            (1, "CMAM[Oxidation]K", "CMAMK", 5.0),
            (1, "CM[+16]AMK", "CMAMK", 4.0),
            (2, "PEPLDEK", "PEPLDEK", 3.0),
            (3, "ASTK", "ASTK", 2.0),
            (2, "WWWK", "WWWK", 9.0),
            (3, "YYYK", "YYYK", 1.0),
            (8, "ASTK", "ASTK", 1.0),
        ],
        columns=["scan", "peptide", "sequence", "score"],
    )
    joined = join(psms, listing, "file")
    np.testing.assert_array_equal(joined.scores, [4, 5, 3, np.nan, 2])
    assert joined.foreign["scan"].tolist() == [8]
    assert joined.strays[["peptide", "would_win"]].values.tolist() == [["WWWK", True], ["YYYK", False]]


def test_a_decoy_keeps_its_score_where_a_target_differs_only_in_i_and_l():
    psms = pd.DataFrame(
        {"run": "r", "scan": 1, "precursor": 0, "charge": 2, "rank": [1, 2], "sequence": ["MIK", "MLK"]}
    )
    psms["peptide"] = psms["sequence"].str.replace("M", "M[+16]") + "-[+1]"
    psms = pd.concat([psms, psms[:1].assign(scan=2, peptide="MIK")], ignore_index=True)
    listing = pd.DataFrame({"scan": [1], "peptide": "MLK", "sequence": "MLK", "score": 3.0})
    np.testing.assert_array_equal(join(psms, listing, "file").scores, [np.nan, 3, np.nan])


def test_the_precursors_of_one_scan_go_by_mass_and_no_score_is_used_twice():
    psms = pd.DataFrame(
        {"run": "r", "scan": [1, 1, 2, 3], "precursor": [0, 1, 0, 0], "charge": 2, "rank": [1, 2, 1, 1]}
    )
    psms = psms.assign(peptide="AAK", sequence="AAK", exp_mass=[900.0, 901.0, 900.0, 900.0])
    listing = psms[["scan", "peptide", "sequence"]].assign(score=[1.0, 2, 3, 4], exp_mass=psms["exp_mass"] + 1.007)
    np.testing.assert_array_equal(join(psms, listing, "file").scores, [1, 2, 3, 4])
    np.testing.assert_array_equal(join(psms, listing[1:], "file").scores, [np.nan, 2, 3, 4])
    np.testing.assert_array_equal(join(psms, listing[1:].drop(columns="exp_mass"), "file").scores, [2, np.nan, 3, 4])
    np.testing.assert_array_equal(join(psms, listing.drop(columns="exp_mass"), "file").scores, [2, 1, 3, 4])


@pytest.mark.slow
def test_a_real_pins_winners_count_the_same_when_brought_back(data, tmp_path):
    """Its targets and decoys were searched apart, and its SpecIds are not unique."""
    table = psmbench.read_psms(data / "yeast-pin/percolatorTab")
    ranked = psmbench.rescore_psms(table, tmp_path, mztab=False)
    found = psmbench.rescore_psms(table, method="scores", params={"file": tmp_path / "psms.tsv"})
    assert (
        found.psms[["peptide", "score", "q_value"]].values.tolist()
        == ranked.psms[["peptide", "score", "q_value"]].values.tolist()
    )


def test_runs_are_told_apart_or_the_join_is_refused(table, tmp_path):
    twice = replace(table, frame=pd.concat([table.frame.assign(run=run) for run in "ab"], ignore_index=True))
    listing = listing_of(twice).assign(score=lambda rows: rows["score"] + (twice.frame["run"] == "b"))
    with pytest.raises(psmbench.InputError, match="more than one run; add a run"):
        imported(twice, listing, tmp_path)
    found = imported(twice, listing.assign(run="/data/" + twice.frame["run"] + ".mzML"), tmp_path)
    np.testing.assert_allclose(found.scores, listing["score"])


def without_the_best_decoys(listing, is_decoy):
    return listing.drop(listing["score"][is_decoy].nlargest(25).index)


def with_other_decoys_at_the_top(listing, is_decoy):
    best = listing["score"][is_decoy].nlargest(8).index
    return listing.assign(peptide=listing["peptide"].mask(listing.index.isin(best), "ANQTHERDECAYK"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (without_the_best_decoys, "decoys are left out more often than targets"),
        (lambda rows, is_decoy: rows[~is_decoy | (rows["scan"] % 8 > 0)], "decoys are left out more often"),
        (lambda rows, is_decoy: rows[~is_decoy | (rows["scan"] % 2 > 0)], "decoys cannot stand for the targets"),
        (lambda rows, is_decoy: rows.assign(score=rows["score"] - 2 * is_decoy), "decoys cannot stand for the targets"),
        (with_other_decoys_at_the_top, "8 rows pass q = 0.01 with peptides that are not among the PSMs"),
    ],
)
def test_a_join_that_inflates_the_count_is_refused_or_marked(table, tmp_path, spoil, message):
    listing = listing_of(table)
    spoiled = spoil(listing, table.frame["is_decoy"])
    with pytest.raises(psmbench.InputError, match=message):
        imported(table, spoiled, tmp_path)
    marked, fair = imported(table, spoiled, tmp_path, waive=["balance"]), imported(table, listing, tmp_path)
    assert marked.waived == ("balance",)
    assert len(psmbench.accepted(marked.psms, 0.05)) > len(psmbench.accepted(fair.psms, 0.05))


def test_a_list_cut_at_an_fdr_cannot_be_checked(table, tmp_path):
    with pytest.raises(psmbench.InputError, match="unfiltered"):
        imported(table, listing_of(table).query("score > 2.5"), tmp_path)


@pytest.mark.parametrize("share", [0.99, 0.5, 0.2])
def test_spectra_left_out_whatever_their_label_are_only_noted(table, tmp_path, share):
    listing = listing_of(table).sample(frac=share, random_state=0)
    extra = pd.DataFrame({"scan": [10**6], "peptide": "ELSEWHEREK", "score": np.inf})
    found = imported(table, pd.concat([listing, extra]), tmp_path)
    assert not found.waived and len(found.psms) == len(listing)
    assert "1 of" in found.notes[-2] and "ELSEWHEREK at scan 1000000" in found.notes[-2]
    assert f"{len(table) - len(listing):,} spectra are left without any" in found.notes[-1]


def test_unusable_files_are_named(table, tmp_path):
    listing = listing_of(table)
    for given, message in [
        (listing[~table.frame["is_decoy"]], "no decoy gets a score"),
        (listing.assign(scan=listing["scan"] + 10**6), r"no row joins a PSM; its first is \w+ at scan 1000001"),
        (listing.rename(columns={"score": "scores"}), "did you mean 'scores'"),
        (listing.drop(columns="scan"), "name no spectrum"),
        (listing.drop(columns="peptide"), "no peptide column"),
        (listing.assign(score=np.nan), "holds no scores"),
        (listing.assign(score="high"), "line 2: 'high' in the column score is not a number"),
        (pd.concat([listing, listing[:1].assign(score=0)]), "is listed with different scores"),
    ]:
        with pytest.raises(psmbench.InputError, match=message):
            imported(table, given, tmp_path)
    with pytest.raises(psmbench.InputError, match="file"):
        psmbench.rescore_psms(table, method="scores")


@pytest.mark.slow
def test_in_a_suite_the_file_lies_beside_it_and_an_edit_reruns_the_job(table, tmp_path):
    write_pin_dataset(tmp_path)
    suite = write(tmp_path / "s.toml", 'datasets = "toy.toml"\nmethods = [{ name = "scores", params.file = "s.csv" }]')
    for method in (lambda rows: rows["xcorr"], lambda rows: rows["other"]):
        listing_of(table).assign(score=method(table.frame)).to_csv(tmp_path / "s.csv", index=False)
        (job,) = run_quietly(suite, tmp_path / "out").results.jobs
        assert job.count("psm") == len(psmbench.accepted(psmbench.rescore_psms(table, method=method).psms))
