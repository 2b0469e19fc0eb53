import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from psmbench.formats.fasta import write_fasta
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import write_mgf
from psmbench.search.settings import SearchSettings
from psmbench.testing.examples import searched_run
from psmbench.workflows.search import search

SEARCH = "search run.mgf --fasta proteins.fasta"


@pytest.mark.slow
def test_learned_settings_are_printed_stored_and_can_be_searched_again(psmbench):
    status, printed = psmbench(f"{SEARCH} --auto --missed-cleavages 1 -o psms.parquet --write-manifest sets/mine.toml")
    assert status == 0 and "enzyme=trypsin" in printed and "too wide to tell isotope peaks apart" in printed
    table, manifest = read_psms("psms.parquet"), tomllib.loads(Path("sets/mine.toml").read_text())
    assert manifest["spectra"] == ["../run.mgf"] and manifest["search"]["missed_cleavages"] == 1
    assert (
        SearchSettings.parse(manifest["search"]).model_dump(mode="json") == table.search and "auto" not in table.search
    )
    again = search("run.mgf", "proteins.fasta", **manifest["search"])
    assert again.frame["peptide"].tolist() == table.frame["peptide"].tolist()


@pytest.mark.slow
def test_a_suite_and_a_manifest_can_ask_for_it(psmbench):
    files = 'spectra = "run.mgf"\nfasta = "proteins.fasta"\n'
    Path("wrong.toml").write_text(f'{files}[search]\nenzyme = "glu-c"\ntop = 2\n')
    Path("asks.toml").write_text(f"{files}[search]\nauto = true\ntop = 2\nwider = []\n")
    learned = '{ name = "wrong.toml", variant = "auto", search = { auto = true, wider = [] } }'
    wide = '{ name = "asks.toml", variant = "wide", search = { auto = false, wider = ["other-charge"] } }'
    datasets = f'["wrong.toml", {learned}, "asks.toml", {wide}]'
    Path("suite.toml").write_text(f'seeds = 1\nmethods = ["xcorr"]\ndatasets = {datasets}\n')
    assert psmbench("run suite.toml -o results --no-mlflow")[0] == 0
    counts = pd.read_csv("results/summary.tsv", sep="\t").query("level == 'psm'").set_index("dataset")["ids_q01"]
    assert counts["wrong"] == 0 and counts["wrong/auto"] == counts["asks"] > 100
    assert "settings were learned: " in Path("results/report.html").read_text()
    classes = pd.read_csv("results/tables/candidate-classes.tsv", sep="\t")
    assert "ordinary" in set(classes["Class"]) and classes.notna().any().all()


def test_a_plain_search_says_what_looks_wrong(psmbench):
    assert "--auto" not in psmbench(f"{SEARCH} -o fine.tsv")[1]
    status, printed = psmbench(f"{SEARCH} --bin-width 0.02 --bin-offset 0 -o narrow.tsv")
    assert status == 0 and "seem of low resolution" in printed
    proteome = searched_run().proteome
    write_fasta(replace(proteome, sequences=tuple(text[::-1] for text in proteome.sequences)), Path("other.fasta"))
    assert "seems to have found nothing" in psmbench("search run.mgf --fasta other.fasta -o nothing.tsv")[1]
    spectra = searched_run().spectra
    write_mgf(replace(spectra, precursor_mz=spectra.precursor_mz + 1.2), Path("off.mgf"))
    assert "pile up at the upper edge" in psmbench("search off.mgf --fasta proteins.fasta -o off.tsv")[1]


@pytest.mark.parametrize(("flags", "cause"), [("--write-manifest m.txt", ".toml"), ("--auto --six-frame", "six-frame")])
def test_what_cannot_be_done_is_refused(psmbench, flags, cause):
    status, printed = psmbench(f"{SEARCH} {flags} -o out.tsv")
    assert status == 2 and cause in printed
