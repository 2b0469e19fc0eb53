"""The searches that are timed: their files and their settings."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.formats.fasta import read_fasta, write_fasta
from psmbench.formats.spectra import read_spectra, write_mgf
from psmbench.search.settings import SearchSettings
from psmbench.tables.proteome import Proteome

HUMAN_TMT = SearchSettings(
    missed_cleavages=2,
    precursor_tolerance="20ppm",
    isotope_errors=(0, 1),
    bin_width=0.02,
    bin_offset=0.0,
    peaks="comet",
    fixed_mods=("C+57.02146", "K+229.16293", "nterm+229.16293"),
    variable_mods=("M+15.9949",),
)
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

    both = read_fasta(data / "human-pin/human_sp_td.fasta")
    targets = np.flatnonzero(~both.is_decoy)
    targets = targets[evenly(1000, len(targets))] if work == WIDE else targets
    fasta = folder / "human.fasta"
    write_fasta(Proteome(*(tuple(column[n] for n in targets) for column in (both.accessions, both.sequences))), fasta)
    runs = ("2", "13", "25") if work == THREE_RUNS else ("*",)
    files = sorted(path for run in runs for path in data.glob(f"human-tmt/Linfeng-{run}-ch*.mgf.gz"))
    if work == WIDE:
        settings = HUMAN_TMT.replace(precursor_tolerance="250Da", isotope_errors=(0,))
        return Search([some_spectra(files, 3000, folder)], fasta, settings)
    return Search(files, fasta, HUMAN_TMT)


def some_spectra(files, count, folder):
    """A file of `count` spectra, evenly spread over those of `files`."""
    spectra = read_spectra(files)
    write_mgf(spectra.take(evenly(count, len(spectra))), folder / "some.mgf")
    return folder / "some.mgf"


def evenly(count, total):
    return np.arange(count) * total // count
