"""A dataset whose files are at hand."""

import logging
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.locate import checked_digest, fetch_command, find, why_unavailable
from psmbench.datasets.manifest import Manifest
from psmbench.datasets.repeated import write_repeated
from psmbench.datasets.simulated import MANIFEST_NAME, SHARED_FIELDS, simulator_digest, write_simulation
from psmbench.formats.fasta import read_fasta
from psmbench.formats.runs import run_names
from psmbench.formats.spectra import read_spectra
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.files import cache_folder
from psmbench.support.hashing import digest, file_digest
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_HOW_READ = {"run_pattern", "decoy_tag", "own_decoys", "decoys_per_target", "waive", "accepted"}


@dataclass(frozen=True, eq=False)
class Dataset:
    """What a method may see. `psmbench.datasets.knowledge` reads the design and the truth, for evaluations only."""

    manifest: Manifest  # of the files: for a simulation, the one that was written beside them
    places: Mapping[str, Path]  # by the manifest's name for each file
    hashes: Mapping[str, str]  # SHA-256, by the same names
    matches: Mapping[str, tuple[str, ...]]  # the names that each of the manifest's paths stood for when it was opened

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def simulated(self) -> bool:
        return self.manifest.simulated

    @property
    def search(self) -> SearchSettings:
        return self.manifest.search

    @property
    def spectra(self) -> tuple[Path, ...]:
        return self.files(self.manifest.spectra)

    @property
    def runs(self) -> tuple[str, ...]:
        """The run of each file of spectra."""
        return self.runs_of(self.spectra)

    def runs_of(self, files: tuple[Path, ...]) -> tuple[str, ...]:
        names, pattern = run_names(files), self.manifest.run_pattern
        if pattern is None:
            return tuple(names)
        found = {name: (match := re.search(pattern, name)) and match[1] for name in names}
        for name in (name for name, run in found.items() if not run):
            raise InputError(f"dataset '{self.name}': run_pattern finds no run in the file name '{name}'")
        return tuple(str(found[name]) for name in names)

    @property
    def unpublished(self) -> tuple[str, ...]:
        """The files whose hashes no publisher vouches for."""
        return tuple(path for path, pin in self.manifest.files.items() if path in self.hashes and not pin.is_published)

    @property
    def psms(self) -> tuple[Path, ...]:
        return self.files(self.manifest.psms)

    @property
    def fasta(self) -> tuple[Path, ...]:
        return self.files(self.manifest.fasta)

    @property
    def input_hash(self) -> str:
        """Changes with the names or bytes of the spectra, PSM and FASTA files, and with how they are to be read."""
        by_place = {place: self.hashes[path] for path, place in self.places.items()}
        files = [[(place.name, by_place[place]) for place in kind] for kind in (self.spectra, self.psms, self.fasta)]
        reading = self.manifest.model_dump(include=_HOW_READ, exclude_defaults=True)
        return digest(files, reading) if reading else digest(files)

    @property
    def design_hash(self) -> str:
        """Changes with the design, the truth or any file that they are read from."""
        return digest(self.manifest.design.model_dump(mode="json"), sorted(self.hashes.values()))

    def files(self, patterns: tuple[str, ...]) -> tuple[Path, ...]:
        """The files that some of the manifest's paths name."""
        return tuple(dict.fromkeys(self.places[path] for pattern in patterns for path in self.matches[pattern]))

    def read_proteome(self) -> Proteome:
        """The proteins of all its FASTA files."""
        if not self.fasta:
            raise Unavailable(f"dataset '{self.name}' has no FASTA")
        return read_database(self.fasta, self.manifest.decoy_tag, own_decoys=self.manifest.own_decoys)

    def read_spectra(self) -> Spectra:
        """Those of all its runs."""
        return read_spectra(self.spectra, runs=self.runs)


def read_database(paths: tuple[Path, ...], decoy_tag: str | None, *, own_decoys: bool) -> Proteome:
    proteome = read_fasta(paths, decoy_tag=decoy_tag)
    return proteome if own_decoys else proteome.targets()


def open_dataset(manifest: Manifest, *, seed: int = 0) -> Dataset:
    """Find and check a dataset's files, simulating them first if need be. Raises `Unavailable`; never downloads."""
    dataset = open_files(manifest)
    if manifest.simulation is None:
        return _repeated(dataset, manifest.repeat_to) if manifest.repeat_to else dataset
    key = digest(manifest.simulation.model_dump(mode="json"), seed, dataset.input_hash, simulator_digest())
    folder = cache_folder("simulated") / key[:20]
    written = _open_cached(folder)
    if written is None:
        write_simulation(manifest, dataset.read_proteome() if dataset.fasta else None, folder, seed)
        written = open_files(load_manifest(folder / MANIFEST_NAME))
    own = {field: getattr(manifest, field) for field in SHARED_FIELDS}
    return replace(written, manifest=written.manifest.model_copy(update=own))


def _repeated(dataset: Dataset, count: int) -> Dataset:
    """With one file of copies, kept in the cache, in place of its spectra."""
    name = f"repeated-{count}.mgf"
    path = cache_folder("repeated") / dataset.input_hash[:20] / name
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises in a folder that cannot be entered)
        write_repeated(dataset.read_spectra(), count, path)
    manifest = dataset.manifest.model_copy(update={"spectra": (name,), "run_pattern": None})
    places, hashes = {**dataset.places, name: path}, {**dataset.hashes, name: file_digest(path)}
    return Dataset(manifest, places, hashes, {**dataset.matches, name: (name,)})


def _open_cached(folder: Path) -> Dataset | None:
    """A simulation that was written before. One that has since been damaged is removed."""
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises in a folder that cannot be entered)
        return None
    try:
        return open_files(load_manifest(folder / MANIFEST_NAME))
    except (InputError, Unavailable):
        logger.warning("the simulation in %s is damaged; simulating it again", folder)
        shutil.rmtree(folder, ignore_errors=True)
        return None


def open_files(manifest: Manifest) -> Dataset:
    """The files that the manifest itself names, with their checksums verified."""
    if reason := why_unavailable(manifest):
        raise Unavailable(reason)
    found = {pattern: find(manifest, pattern) for pattern in manifest.paths}
    places = {path: place for files in found.values() for path, place in files.items() if place}
    hashes = {}
    for path, place in places.items():
        pin = manifest.files.get(path)
        if (sha256 := checked_digest(place, pin)) is None:
            remedy = f"remove it and run `{fetch_command(manifest)}`" if pin and pin.url else "get it again"
            raise InputError(f"{place} does not match its checksum in dataset '{manifest.name}'; {remedy}")
        hashes[path] = sha256
    return Dataset(manifest, places, hashes, {pattern: tuple(files) for pattern, files in found.items()})
