"""A suite's dataset that is given as a file of PSMs, with no manifest."""

import os
import re
from contextlib import suppress
from pathlib import Path

from psmbench.datasets.catalogue import FULL_SUFFIX, load_manifest
from psmbench.datasets.manifest import Manifest
from psmbench.formats.psms.reading import psm_format
from psmbench.formats.toml import read_toml
from psmbench.support.errors import InputError

_LARGEST_MANIFEST = 1_000_000  # bytes
_ENDING = re.compile(r"(?i)(\.pep)?(\.[a-z]\w{1,7})?(\.(gz|bz2|xz|zst|zip))?$")


def manifest_for(name: str, folder: Path) -> tuple[Manifest, str]:
    """The manifest that a suite's name for a dataset stands for, and its source: that name, or a whole path."""
    path = folder / name
    if name.removesuffix(FULL_SUFFIX).lower().endswith(".toml") or (Path(name).name != name and _is_toml(path)):
        return load_manifest(name, relative_to=folder), str(path)
    try:
        if Path(name).name == name:
            return load_manifest(name), name
    except InputError:
        if not (path.suffix or "*" in name or os.path.isfile(path)):  # noqa: PTH113 (any text is tried)
            raise
    if "*" not in name:
        psm_format(path)  # which refuses a file that is absent, or holds something else
    stem = _ENDING.sub("", path.name, count=1)
    plain = re.sub(r"[^\w .+()-]", "_", re.sub(r"^\W+|[\W_]*\*[\W_]*$", "", stem))[:100]
    return Manifest.parse({"name": plain or "psms", "psms": name, "folder": folder.absolute()}, name), str(path)


def _is_toml(path: Path) -> bool:
    with suppress(InputError, OSError, ValueError):
        return path.stat().st_size < _LARGEST_MANIFEST and bool(read_toml(path))
    return False
