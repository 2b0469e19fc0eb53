"""Manifests by name, from the shipped catalogue, or from a user's TOML file."""

from pathlib import Path
from typing import Any

from psmbench.datasets.manifest import Manifest
from psmbench.formats.toml import read_toml
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.files import shipped_folder

FULL_SUFFIX = "-full"


def catalogue() -> dict[str, Manifest]:
    """Every shipped dataset, by name. A manifest with a `[full]` table also gives NAME-full."""
    manifests = [manifest for path in shipped_folder("datasets").glob("*.toml") for manifest in read_sizes(path)]
    return {manifest.name: manifest for manifest in sorted(manifests, key=lambda manifest: manifest.name)}


def load_manifest(name_or_path: str | Path, *, relative_to: Path | None = None) -> Manifest:
    """The catalogue's dataset of that name, or the one in a TOML file (`my.toml-full` for its `[full]` size)."""
    text = str(name_or_path)
    base = text.removesuffix(FULL_SUFFIX)
    if base.lower().endswith(".toml") or Path(text).name != text or isinstance(name_or_path, Path):
        sizes = read_sizes((relative_to or Path()) / base)
        if base != text and len(sizes) == 1:
            raise InputError(f"{base} has no [full] table")
        return sizes[base != text]
    shipped = {path.stem: path for path in shipped_folder("datasets").glob("*.toml")}
    for manifest in read_sizes(shipped[base]) if base in shipped else ():
        if manifest.name == text:
            return manifest
    raise unknown_name("dataset", text, catalogue())


def read_sizes(path: Path) -> list[Manifest]:
    """The manifest in a file and, if it has a `[full]` table, the manifest with that table laid over it."""
    values = dict(read_toml(path))
    if "folder" in values:
        raise InputError(f"{path}: `folder` cannot be set; paths are relative to the manifest")
    full = values.pop("full", None)
    if not isinstance(full, dict | None):
        raise InputError(f"{path}: `full` must be a table")
    values = {"name": path.stem, **values, "folder": path.absolute().parent}
    sizes = [Manifest.parse(values, str(path))]
    if full is not None:
        changes = {**full, "name": sizes[0].name + FULL_SUFFIX, "folder": values["folder"]}
        sizes.append(Manifest.parse(_overlay(values, changes), f"{path} [full]"))
    return sizes


def _overlay(values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, change in changes.items():
        both_tables = isinstance(change, dict) and isinstance(values.get(key), dict)
        merged[key] = _overlay(values[key], change) if both_tables else change
    return merged
