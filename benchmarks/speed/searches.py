"""The searches that are timed: their files and their settings."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import read_spectra, write_mgf
from psmbench.search.settings import SearchSettings

_FROM_MANIFESTS = {
    "timing, tryptic": ("timing", {"peak_heights": {"flank": 0}}),
    "timing, semi-tryptic": ("timing", {"peak_heights": {"flank": 0}, "termini": 1}),
    "plasmodium": ("plasmodium", {}),
}
SMALL = tuple(_FROM_MANIFESTS)
HUMAN = THREE_RUNS, ALL_RUNS, WIDE = "human-tmt, three runs", "human-tmt, all runs", "human-tmt, wide"


@dataclass(frozen=True)
class Search:
    spectra: list[Path]
    fasta: Path
    settings: SearchSettings

    def arguments(self, output):
        """For the `psmbench` command."""
        options = (f"--set={key}={json.dumps(value)}" for key, value in self.settings.model_dump(mode="json").items())
        return ["search", *self.spectra, "--fasta", self.fasta, "-o", output, "--no-index-cache", *options]


def search_of(work, data, folder):
    """Any file that has to be made for it goes in `folder`."""
    if work in _FROM_MANIFESTS:
        name, changes = _FROM_MANIFESTS[work]
        dataset = open_dataset(load_manifest(name))
        return Search(list(dataset.spectra), *dataset.fasta, dataset.search.replace(peaks="comet", **changes))

    human = open_dataset(load_manifest("human-tmt"))
    proteins, fasta = human.read_proteome(), folder / "human.fasta"
    write_fasta(proteins.take(evenly(1000, len(proteins))) if work == WIDE else proteins, fasta)
    runs = ("2", "13", "25") if work == THREE_RUNS else ("*",)
    files = sorted(path for run in runs for path in data.glob(f"human-tmt/Linfeng-{run}-ch*.mgf.gz"))
    if work == WIDE:
        settings = human.search.replace(precursor_tolerance="250Da", isotope_errors=(0,))
        return Search([some_spectra(files, 3000, folder)], fasta, settings)
    return Search(files, fasta, human.search)


def some_spectra(files, count, folder):
    """A file of `count` spectra, evenly spread over those of `files`."""
    spectra = read_spectra(files)
    write_mgf(spectra.take(evenly(count, len(spectra))), folder / "some.mgf")
    return folder / "some.mgf"


def evenly(count, total):
    return np.arange(count) * total // count
