import re
from pathlib import Path

import psmbench
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import write_mgf
from psmbench.testing.examples import searched_run

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs/api.md").read_text()


def test_every_public_name_exists_and_is_documented():
    for name in psmbench.__all__:
        assert getattr(psmbench, name) is not None
        assert f"`{name}" in PAGE


def test_the_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mgf(searched_run().spectra, tmp_path / "run.mgf")
    write_fasta(searched_run().proteome, tmp_path / "proteins.fasta")
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert len(names["peptides"]) > 50 and len(names["groups"]) > 10


def test_links_between_pages_resolve():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("reports/*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#\s]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
