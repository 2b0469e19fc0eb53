"""Auditing results that psmbench did not count."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyteomics import fasta, parser

from psmbench import audit_results, write_entrapment
from psmbench.support.errors import InputError
from tests.helpers.one_experiment import Style, as_written, experiment


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """The FASTA, and its original and entrapment peptides with their proteins."""
    folder, rng = tmp_path_factory.mktemp("entrapment"), np.random.default_rng(0)
    pieces = np.char.add(["".join(row) for row in rng.choice(list("ADEFGHLNQSTVWY"), (8000, 10))], "K").reshape(2000, 4)
    (folder / "own.fasta").write_text("".join(f">sp|P{n}|X\n{''.join(row)}\n" for n, row in enumerate(pieces)))
    write_entrapment(folder / "own.fasta", folder / "both.fasta")
    with fasta.read(str(folder / "both.fasta")) as entries:
        rows = [(one, name.split()[0]) for name, text in entries for one in sorted(parser.cleave(text, "trypsin"))]
    peptides = pd.DataFrame(rows, columns=["peptide", "proteins"])
    is_added = peptides["proteins"].str.startswith("entrap_")
    return folder / "both.fasta", peptides[~is_added], peptides[is_added]


def claimed(database, entrapped):
    """6,000 peptides at a claimed 1%."""
    rows = pd.concat([database[1][: 6000 - entrapped], database[2].iloc[::-1][:entrapped]])
    return rows.assign(q=np.random.default_rng(0).uniform(0, 0.01, len(rows)))


def saved(frame, name="a.tsv"):
    frame.to_csv(name, sep="\t" if name.endswith("tsv") else ",", index=False)
    return name


@pytest.mark.parametrize(
    ("entrapped", "verdict", "status"), [(30, "valid", 0), (70, "inconclusive", 0), (150, "invalid", 1)]
)
def test_the_verdict_the_table_and_the_exit_status(psmbench, database, entrapped, verdict, status):
    saved(claimed(database, entrapped).rename(columns={"q": "q-value"}), "peptides.csv")
    assert psmbench(f"audit peptides.csv --fasta {database[0]} -o out")[0] == status
    (row,) = pd.read_csv("out/audit.tsv", sep="\t").to_dict("records")
    assert (row["level"], row["q"], row["verdict"], row["estimator"]) == ("peptide", 0.01, verdict, "paired")
    assert (row["accepted"], row["error"], row["lower_bound"]) == pytest.approx(
        (6000, entrapped / 3000, entrapped / 6000)
    )
    assert Path("out/audit.png").read_bytes().startswith(b"\x89PNG")


def test_decoys_and_the_tools_own_protein_names_change_nothing(database, tmp_path):
    rows = claimed(database, 150).rename(columns={"q": "peptide_q"})
    decoys = rows[:60].assign(peptide=lambda rows: rows["peptide"].str[::-1], proteins="rev_P1")
    shortened = rows.assign(proteins=rows["proteins"].str.extract(r"\|(\w+)\|")[0])
    forms = (rows, pd.concat([rows, decoys]), shortened, rows.drop(columns="proteins"))
    found = [audit_results(saved(form, str(tmp_path / "a.tsv")), database[0]) for form in forms]
    assert {(one["verdict"].item(), one["error"].item()) for one in found} == {("invalid", 0.05)}


def test_every_level_of_one_table_is_judged_by_its_own_column(database, tmp_path):
    rows = claimed(database, 160)
    is_added = rows["proteins"].str.startswith("entrap_")
    rows = rows.assign(spectrum_q=rows["q"], peptide_q=rows["q"] + 0.02 * is_added, protein_q=rows["q"]).drop(
        columns="q"
    )
    found = audit_results(saved(pd.concat([rows, rows]), str(tmp_path / "a.tsv")), database[0]).set_index("level")
    assert found["accepted"].to_dict() == {"psm": 12000, "peptide": 5840, "protein": 1500}
    assert found["lower_bound"].tolist() == pytest.approx([160 / 6000, 0, 40 / 1500])


def test_the_q_values_inside_an_xml_file_are_judged(database, tmp_path):
    psms = experiment(0).assign(oxidised=0)
    targets = psms.index[~psms["is_decoy"]]
    psms.loc[targets, "sequence"] = [*database[1]["peptide"][: len(targets) - 20], *database[2]["peptide"][:20]]
    (tmp_path / "a.mzid").write_text(as_written(psms, "mzIdentML", Style())["a.mzid"])  # every target at q = 0
    found = audit_results(tmp_path / "a.mzid", database[0])
    assert found[["level", "verdict", "accepted"]].to_numpy().tolist()[0] == ["psm", "invalid", len(targets)]


def test_a_list_without_q_values_needs_its_fdr(psmbench, database):
    saved(claimed(database, 150)[["peptide"]].assign(note="x"))
    assert psmbench(f"audit a.tsv --fasta {database[0]} -o out")[0] == 2
    status, printed = psmbench(f"audit a.tsv --fasta {database[0]} -o out --listed-at 0.05 --level peptide")
    assert (status, "peptide at 5%: valid" in printed) == (0, True)


def test_results_of_another_database_get_no_verdict(database, tmp_path):
    def audit(rows, searched=database[0]):
        return audit_results(saved(rows, str(tmp_path / "a.tsv")), searched)

    with pytest.raises(InputError, match="none of 6,000 psm rows matches an entrapment protein"):
        audit(claimed(database, 0))
    assert audit(claimed(database, 0)[:1000])["verdict"].item() == "inconclusive"
    with pytest.raises(InputError, match="not in the FASTA"):
        audit(claimed(database, 30).assign(peptide=lambda rows: "C" + rows["peptide"]))
    with pytest.raises(InputError, match="write it with `psmbench entrap`"):
        audit(claimed(database, 30), database[0].with_name("own.fasta"))
    (tmp_path / "more.fasta").write_text(database[0].read_text() + ">late\nMSTLEDFGAK\n")
    with pytest.raises(InputError, match="had 2000 original"):
        audit(claimed(database, 30), tmp_path / "more.fasta")


def test_a_twin_or_a_named_contaminant_is_not_an_error(psmbench):
    Path("own.fasta").write_text(">own\nMKSAMPLLNGKAAWANDERTHK\n")
    Path("keratin.fasta").write_text(">keratin\nMKHAYSTYLEK\n")
    Path("other.fasta").write_text(">other\nMRSAMPLINGKHAYSTYLEKWANDERQQQFEDGHK\n")
    assert psmbench("entrap own.fasta --foreign other.fasta --contaminants keratin.fasta -o both.fasta")[0] == 0
    # WANDER is in the original too, but not as trypsin cuts it.
    rows = pd.DataFrame({"peptide": ["SAMPLINGK", "HAYSTYLEK", "WANDER", "QQQFEDGHK"], "q-value": 0.001})
    assert audit_results(saved(rows), "both.fasta")["lower_bound"].item() == 0.5
    assert psmbench("entrap own.fasta -o own.fasta")[0] == 2


@pytest.mark.skipif(not shutil.which("comet-ms"), reason="needs Debian's comet-ms")
@pytest.mark.slow
def test_comets_own_search_of_an_entrapment_fasta(psmbench):
    assert psmbench("entrap proteins.fasta -o db.fasta")[0] == 0
    subprocess.run(["comet-ms", "-p"], capture_output=True, check=False)
    settings = Path("comet.params.new").read_text()
    changes = {"database_name": "db.fasta", "decoy_search": 1, "num_threads": 1, "output_txtfile": 1}
    for name, value in (changes | {"peptide_mass_units": 0, "peptide_mass_tolerance": 3}).items():
        settings = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", settings)
    Path("comet.params").write_text(settings)
    subprocess.run(["comet-ms", "run.mgf"], capture_output=True, check=True)
    for name in ("run.txt", "run.pep.xml"):
        status, printed = psmbench(f"audit {name} --fasta db.fasta -o out")
        found = pd.read_csv("out/audit.tsv", sep="\t").set_index(["level", "q"])
        assert (status, "no q-values" in printed) == (0, True)
        assert found.loc[("psm", 0.05), "accepted"] > 100
        assert 0 < found.loc[("psm", 0.1), "error"] < 0.2
