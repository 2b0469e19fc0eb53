import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"


@pytest.mark.slow
def test_the_tutorial_goes_from_an_empty_folder_to_a_report(tmp_path):
    for name, language, text in re.findall(r"(?s)(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", TUTORIAL.read_text()):
        if language != "sh":
            (tmp_path / name).write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            ended = subprocess.run(
                [sys.executable, "-m", *shlex.split(line)], cwd=tmp_path, capture_output=True, text=True
            )
            assert ended.returncode == 0, ended.stdout + ended.stderr
    assert "2 passed" in ended.stdout and "fisher[ridge=0.01]" in (tmp_path / "results/report.html").read_text()
    counts = pd.read_csv(tmp_path / "results/summary.tsv", sep="\t").groupby("method")["ids_q01"].mean()
    assert counts["fisher[ridge=0.01]"] > counts["xcorr"] > 0
