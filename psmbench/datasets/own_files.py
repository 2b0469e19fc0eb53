"""A manifest of a user's own files, with the settings that they were searched with."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from psmbench.datasets.manifest import FORMAT_VERSION
from psmbench.formats.runs import Paths, path_list
from psmbench.formats.spectra import spectrum_files
from psmbench.formats.toml import as_toml
from psmbench.search.settings import SearchSettings
from psmbench.support.files import write_text


def write_search_manifest(
    path: Path, spectra: Paths, fasta: Paths, decoy_tag: str | None, settings: SearchSettings, evidence: Sequence[str]
) -> None:
    """Its paths start from its own folder, and `evidence` heads it as comments."""
    values = {
        "format_version": FORMAT_VERSION,
        "name": re.sub(r"^\W+|[^\w .+()-]", "_", path.stem)[:100],
        "spectra": [_from(path.parent, file) for file in spectrum_files(spectra)],
        "fasta": [_from(path.parent, file) for file in path_list(fasta, "FASTA")],
        **({"decoy_tag": decoy_tag} if decoy_tag else {}),
        "search": settings.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"auto"}),
    }
    write_text(path, "".join(f"# {' '.join(line.split())}\n" for line in evidence) + as_toml(values))


def _from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()
