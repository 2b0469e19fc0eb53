"""One small simulation that has every kind of design, from the search to the report."""

import re
from importlib import import_module

import pandas as pd
import pytest
from lxml import etree, html
from matplotlib.text import Text

from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import write_mgf
from psmbench.harness.results.evaluation import read_evaluation
from psmbench.harness.results.folder import Results
from psmbench.report.blocks import Figure
from psmbench.report.contents import section_modules
from psmbench.report.layout.choices import Layout
from psmbench.report.layout.composing import composed
from psmbench.report.view import View
from psmbench.support.errors import InputError
from psmbench.workflows.plot import plot
from tests.helpers.latex import compiled
from tests.helpers.suites import run_quietly, write

pytestmark = pytest.mark.slow

MANIFEST = """
    read_at_q = 0.05
    [simulation]
    spectra = 700
    proteins = 150
    instrument = "hybrid"
    spiked_proteins = 20
    runs = [
        { name = "much", spike_fmol = 200, slice_kda = [25, 50], replicate_group = "both" },
        { name = "little", spike_fmol = 60, slice_kda = [25, 50], replicate_group = "both" },
    ]
    [search]
    ions = "by"
"""
SUITE = """
    claims = ["spivak-2012-xcorr", "spivak-2012-barista", "lin-2014", "keller-2002"]
    methods = [
        { name = "linear", label = "base", params = { features = "base", folds = 2 } },
        { name = "linear", label = "extended", params = { features = "extended", folds = 2 } },
        "peptideprophet", "filter-5", "leaky",
    ]
    proteins = [
        "proteinprophet",
        { name = "barista", params = { folds = 2, steps = 30 } },
        { name = "barista-psm", params = { folds = 2, steps = 30 } },
    ]
    datasets = [
        "tiny.toml",
        { name = "tiny.toml", variant = "trap", entrapment = "shuffled", methods = ["base", "leaky"] },
        { name = "tiny.toml", variant = "no-flank", search = { peak_heights = { flank = 0 } }, methods = ["base"] },
    ]
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sections")
    write(folder / "tiny.toml", MANIFEST)
    write(folder / "papers.toml", SUITE)
    whole = write(folder / "whole.toml", 'include = ["papers.toml"]\ndatasets = ["tiny.toml"]\nmethods = ["xcorr"]')
    assert not run_quietly(whole, folder / "out", report=True).results.failed
    return folder / "out"


def test_each_part_of_the_design_gets_its_section(built):
    headings = " ".join(html.parse(built / "report.html").xpath("//h2/text()"))
    for title in (
        "Claims", "Audit", "Differences", "Features", "Theoretical peaks", "Replicates", "Precursor mass", "Dilution",
        "Parent-protein", "Protein lists", "Training", "Probabilities", "Example matches", "Methods", "References",
    ):  # fmt: skip
        assert title in headings


def test_every_figure_and_every_checked_claim_says_simulated(built):
    figures = list(built.glob("figures/*.svg"))
    assert len(figures) >= 15 and all("[simulated]" in figure.read_text() for figure in figures)
    for path in built.glob("tables/claims-*.tsv"):
        checked = pd.read_csv(path, sep="\t").query("Agreement != 'not checked'")
        assert len(checked) and checked["Data"].str.startswith("simulated: ").all()
        assert set(checked["Agreement"]) == {"simulation only"}


def test_every_table_compiles_and_fits_a_journals_page(built, tmp_path):
    tables = [path.read_text("utf-8") for path in sorted(built.glob("tables/*.tex"))]
    text, too_wide = compiled(tmp_path, tables)
    assert f"Table {len(tables)}:" in text and too_wide < 1


def test_every_figure_follows_a_layout_and_counts_in_whole_numbers(built):
    layout = Layout.read({"methods": ["ext*", "base", "*prophet", "barista*"], "names": {"tiny": "Mini", "base": "B"}})
    view = View.of(Results.open(built), read_evaluation(built), layout=layout)
    sections = composed([import_module(name).section for name in section_modules()], view, layout)
    blocks = [block for section in sections for block in section.blocks if isinstance(block, Figure)]
    assert all(("Selected from the run" in block.caption) != block.is_pooled for block in blocks)
    figures = [block.drawing for block in blocks if not block.is_pooled]
    words = {
        word for figure in figures for text in figure.findobj(Text) for word in re.findall(r"\w+", text.get_text())
    }
    assert len(figures) >= 15 and {"Mini", "B"} <= words and not {"tiny", "filter"} & words
    scales = [scale for figure in figures for axis in figure.axes for scale in (axis.xaxis, axis.yaxis)]
    counting = [
        each for each in scales if re.search(r"(?i)(peptides|groups|PSMs|matches)( in|$)", each.get_label_text())
    ]
    assert len(counting) > 20 and all((each.get_ticklocs() % 1 == 0).all() for each in counting)


def test_the_outside_checks_tell_right_from_wrong(built):
    evaluation = read_evaluation(built)
    honest, leaky = (evaluation.metrics("tiny", method, 0) for method in ("extended", "leaky"))
    assert honest["conformance"] > 60 and honest["conformance"] > leaky["conformance"]
    assert honest["mass_confirmed_percent"] > 80 and honest["mass_confirmed_percent"] > leaky["mass_confirmed_percent"]
    assert 0 < honest["dilution_known"] < honest["dilution_total"] and honest["replicate_minutes_apart"] < 5
    assert evaluation.audit("tiny", "leaky", "psm")["verdict"] == "invalid"


def test_a_built_entrapment_brackets_the_true_error(built):
    errors = read_evaluation(built).table("errors")
    leak = errors.query("dataset == 'tiny/trap' and method == 'leaky' and level == 'peptide' and q == 0.05")
    error = leak.set_index("estimator")["error"]
    assert error["lower"] < error["true"] and error["paired"] == pytest.approx(error["true"], rel=0.25)


def test_any_stored_psm_can_be_plotted(built, tmp_path):
    results = Results.open(built)
    worst = results.table(results.done("tiny", "extended")[0], "psm").iloc[-1]
    chosen = {"scan": int(worst["scan"]), "run": worst["run"], "method": "extended"}
    assert f"{worst['run']}, scan {worst['scan']}" in plot(built, tmp_path / "s.svg", **chosen).read_text()
    with pytest.raises(InputError, match="did you mean 'extended'"):
        plot(built, tmp_path / "s.svg", method="extend")


def test_a_search_without_truth_borrows_the_verdict_of_its_entrapment_twin(tmp_path):
    simulation = simulate(SimulationSettings(spectra=1500, proteins=150))
    write_mgf(simulation.spectra, tmp_path / "run.mgf")
    write_fasta(simulation.proteome, tmp_path / "db.fasta")
    write(tmp_path / "own.toml", 'spectra = "run.mgf"\nfasta = "db.fasta"')
    suite = """
        methods = ["xcorr", "leaky"]
        datasets = [
            "own.toml",
            { name = "own.toml", variant = "trap", entrapment = "shuffled" },
            { name = "own.toml", variant = "other", search = { decoys = "shuffle" } },
        ]
    """
    run_quietly(write(tmp_path / "suite.toml", suite), tmp_path / "out", report=True)
    evaluation = read_evaluation(tmp_path / "out")
    borrowed = evaluation.audit("own", "leaky", "peptide")
    assert (borrowed["verdict"], borrowed["estimator"], borrowed["audited_on"]) == ("invalid", "paired", "own/trap")
    assert evaluation.audit("own/other", "leaky", "peptide") is None
    page = html.parse(tmp_path / "out/report.html")
    assert "invalid†" in page.xpath("//td/text()")
    drawn = list(etree.parse(tmp_path / "out/figures/gains.svg").getroot().itertext())
    assert [text for text in drawn if text.startswith("invalid")][:2] == ["invalid†", "invalid"]
