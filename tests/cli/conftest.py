import sys

import pytest

from psmbench.cli.main import main
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import write_mgf
from psmbench.testing.examples import searched_run


@pytest.fixture
def psmbench(tmp_path, monkeypatch, capsys):
    """Runs a command line beside run.mgf and proteins.fasta; returns its exit status and what it printed."""
    monkeypatch.chdir(tmp_path)
    write_mgf(searched_run().spectra, tmp_path / "run.mgf")
    write_fasta(searched_run().proteome, tmp_path / "proteins.fasta")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["psmbench", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run
