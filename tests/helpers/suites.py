"""Tiny suites, and the command line in a process of its own."""

import os
import subprocess
import sys
import time
from textwrap import dedent

import numpy as np
import pandas as pd

from psmbench.workflows.run import run

TINY_SIMULATION = """
[simulation]
spectra = 300
proteins = 60
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text))
    return path


def write_pin_dataset(folder, spectra=4000, seed=0):
    """`toy.toml`: a PIN of one PSM a spectrum, half of them right. Proteins named `trap` are entrapment."""
    random = np.random.default_rng(seed)
    is_right = random.random(spectra) < 0.5
    is_decoy = ~is_right & (random.random(spectra) < 0.5)
    is_trap = ~is_right & (random.random(spectra) < 0.5)
    names = np.char.add(np.where(is_trap, "trap", "P"), random.integers(400, size=spectra).astype(str))
    letters = random.choice(list("ACDEFGHLMNPQSTVWY"), (spectra, 9))
    frame = pd.DataFrame(
        {
            "SpecId": [f"s{scan}" for scan in range(spectra)],
            "Label": np.where(is_decoy, -1, 1),
            "ScanNr": np.arange(1, spectra + 1),
            "xcorr": random.normal(3.0 * is_right).round(4),
            "other": random.normal(2.0 * is_right).round(4),
            "noise": random.normal(size=spectra).round(4),
            "Peptide": [f"K.{''.join(row)}K.A" for row in letters],
            "Proteins": np.char.add(np.where(is_decoy, "decoy_", ""), names),
        }
    )
    folder.mkdir(parents=True, exist_ok=True)
    frame.to_csv(folder / "toy.pin", sep="\t", index=False)
    design = '[design]\nentrapment = { pattern = "^trap" }\nentrapment_ratio = 1\n'
    return write(folder / "toy.toml", f'psms = "toy.pin"\n{design}')


def run_quietly(suite, output, **options):
    return run(suite, output, **{"mlflow": False, "report": False, **options})


def command(*arguments):
    return [sys.executable, "-m", "psmbench", *map(str, arguments)]


def psmbench(*arguments, cwd=None, **environment):
    return subprocess.run(
        command(*arguments), cwd=cwd, env={**os.environ, **environment}, capture_output=True, text=True, timeout=900
    )


def untimed_summary(folder):
    return pd.read_csv(folder / "summary.tsv", sep="\t").drop(columns=["seconds", "search_seconds"])


def wait_for(is_ready, seconds=600):
    deadline = time.monotonic() + seconds
    while not is_ready():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)


def mlflow_client(uri):
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    return MlflowClient(uri)
