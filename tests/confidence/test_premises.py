import re

import numpy as np
import pandas as pd
import pytest

from psmbench import accepted, infer_proteins, read_psms, rescore_psms
from psmbench.confidence.premises import Premises, check_premises, tells_the_label
from psmbench.datasets.catalogue import catalogue, load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.search.engine import search
from psmbench.support.errors import InputError, Unavailable
from tests.helpers.psm_tables import pin_rows, save_pin


@pytest.fixture
def check(tmp_path):
    def check_files(*files, **options):
        table = read_psms(
            [save_pin(rows, tmp_path / f"{name}.pin") for name, rows in zip("abc", files, strict=False)], **options
        )
        return check_premises(table, table.features())

    return check_files


def thinned(rows, label, kept):
    return rows[(rows["Label"] != label) | (np.random.default_rng(99).random(len(rows)) < kept)]


@pytest.mark.parametrize("score", ["xcorr", "mine"])
@pytest.mark.parametrize("right", [0, 0.4, 0.9])
def test_sound_tables_pass(check, score, right):
    for seed, spectra in enumerate((6, 40, 300, 5000)):
        assert check(pin_rows(spectra, right=right, seed=seed, score=score)) == Premises()


@pytest.mark.parametrize("score", ["xcorr", "mine"])
@pytest.mark.parametrize("kept", [0.5, 0.1, 0.01])
def test_missing_decoys_are_refused(check, score, kept):
    with pytest.raises(InputError, match=r"a\.pin: decoys cannot stand .*--decoy-tag.*--waive balance") as refusal:
        check(thinned(pin_rows(score=score), -1, kept))
    assert "\n" not in str(refusal.value)


def test_a_list_that_was_filtered_by_score_is_refused(check):
    with pytest.raises(InputError, match="unfiltered"):
        check(pin_rows().query("xcorr > 2.2"))


def test_the_one_file_that_lacks_decoys_is_named(check):
    unknown_tag = pin_rows(300, seed=1).assign(Label=1, Proteins=lambda rows: rows.Proteins.str.replace("decoy", "ZZ"))
    with pytest.raises(InputError, match=r"^\S*b\.pin: decoys cannot stand"):
        check(pin_rows(8000), unknown_tag)


def test_the_one_run_that_lacks_decoys_is_named(check):
    runs = [pin_rows(8000).assign(FileName="good.mzML"), thinned(pin_rows(600, seed=1), -1, 0.2).assign(FileName="bad")]
    with pytest.raises(InputError, match=r"a\.pin, run 'bad': decoys cannot stand"):
        check(pd.concat(runs))


def test_runs_too_small_to_judge_are_judged_together(check):
    rows = thinned(pin_rows(), -1, 0.4)
    with pytest.raises(InputError, match=r"a\.pin: decoys cannot stand"):
        check(rows.assign(FileName="run" + (rows["ScanNr"] % 150).astype(str)))


@pytest.mark.parametrize("score", ["xcorr", "mine"])
def test_several_decoy_sets_are_refused_until_their_number_is_stated(tmp_path, score):
    path = save_pin(pin_rows(8000, decoy_sets=4, score=score), tmp_path / "a.pin")
    with pytest.raises(InputError, match="--decoys-per-target"):
        rescore_psms(path, method="best-feature")
    found = accepted(rescore_psms(path, method="best-feature", decoys_per_target=4).psms, 0.05)
    assert 0.035 < found["peptide"].str.endswith("K").mean() < 0.065


LEAKS = {
    "the label, blurred": lambda rows, rng: rng.normal(rows["Label"]),
    "a faint trace": lambda rows, rng: rng.normal(0.4 * rows["Label"]),
    "a discriminant": lambda rows, rng: rows["second"] + 3 * rows["Label"],
    "a flag on some targets": lambda rows, rng: (rows["Label"] == 1) * (rng.random(len(rows)) < 0.2) * 1,
    "a flag on some decoys": lambda rows, rng: (rows["Label"] == -1) * (rng.random(len(rows)) < 0.3) * 1,
    "its spread": lambda rows, rng: rng.normal(0, 2 + 1.5 * rows["Label"]),
    "missing for decoys": lambda rows, rng: np.where(rows["Label"] == 1, rng.normal(size=len(rows)), np.nan),
}


@pytest.mark.parametrize("score", ["xcorr", "mine"])
@pytest.mark.parametrize("leak", LEAKS)
def test_a_feature_that_knows_the_label_is_named(check, leak, score):
    rows = pin_rows(score=score)
    with pytest.raises(InputError, match=r"a\.pin: targets and decoys differ in 'f7' even .*--waive features"):
        check(rows.assign(f7=LEAKS[leak](rows, np.random.default_rng(99))))


def test_right_matches_among_the_worst_do_not_make_a_leak():
    rng = np.random.default_rng(0)
    for wrong, right in ((30, 10), (300, 45), (3000, 600)):
        is_decoy = np.arange(2 * wrong + right) < wrong
        for _ in range(100):
            labels = np.append(rng.random(2 * wrong) < 0.5, is_decoy[2 * wrong :])
            assert not tells_the_label(np.append(rng.normal(size=2 * wrong), rng.normal(6, size=right)), labels)


def test_a_leak_stops_only_the_methods_that_would_read_it(tmp_path):
    rows = pin_rows()
    clean = rescore_psms(save_pin(rows, tmp_path / "clean.pin"), method="xcorr")
    path = save_pin(rows.assign(f7=rows["Label"] + rows["noise"]), tmp_path / "a.pin")
    for options in ({"method": "xcorr"}, {"method": "best-feature", "params": {"exclude": ["f7"]}}):
        found = rescore_psms(path, **options)
        assert len(accepted(found.psms)) == len(accepted(clean.psms))
        assert re.search("differ in 'f7'.*does not read it", found.notes[-1])
        assert not found.waived
    for count in (
        lambda: rescore_psms(path),
        lambda: infer_proteins(path),
        lambda: infer_proteins(path, method="barista"),
    ):
        with pytest.raises(InputError, match="differ in 'f7'"):
            count()


def test_only_a_premise_that_failed_is_marked_as_waived(check):
    assert check(pin_rows(), waive=["balance", "features"]) == Premises()
    assert check(thinned(pin_rows(), -1, 0.3), waive=["balance", "features"]).waived == ("balance",)
    with pytest.raises(InputError, match="cannot stand"):
        check(thinned(pin_rows(), -1, 0.3), waive=["features"])
    with pytest.raises(InputError, match="did you mean 'balance'"):
        check(pin_rows(), waive=["balanse"])


def test_ranked_results_are_checked_too(tmp_path):
    ranked = rescore_psms(save_pin(pin_rows(), tmp_path / "a.pin"), method="xcorr").psms
    ranked[~ranked["is_decoy"] | (ranked["scan"] % 3 == 0)].to_csv(tmp_path / "thin.tsv", sep="\t", index=False)
    with pytest.raises(InputError, match=r"thin\.tsv: decoys cannot stand"):
        infer_proteins(tmp_path / "thin.tsv")
    ranked.query("q_value <= 0.05").to_csv(tmp_path / "cut.tsv", sep="\t", index=False)
    assert "cannot be checked" in " ".join(infer_proteins(tmp_path / "cut.tsv").notes)


def is_real_search(manifest):
    """`human-tmt-part` stands for the whole, which takes minutes."""
    has_matches = manifest.psms or (manifest.spectra and manifest.fasta)
    return bool(has_matches) and not (manifest.simulated or manifest.timing_only or manifest.name == "human-tmt")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, manifest in catalogue().items() if is_real_search(manifest)])
def test_no_dataset_of_the_catalogue_trips_a_check(data, name):
    try:
        dataset = open_dataset(load_manifest(name))
    except Unavailable as reason:
        pytest.skip(str(reason))
    if dataset.psms:
        table = read_psms(dataset.psms)
    else:
        table = search(dataset.read_spectra(), dataset.read_proteome(), dataset.search)
    assert table.frame["is_decoy"].any()
    assert check_premises(table, table.features()) == Premises()
