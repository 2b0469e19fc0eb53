"""The names of runs."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath

from psmbench.formats.text.files import PathLike
from psmbench.support.errors import InputError

Paths = PathLike | Iterable[PathLike]

_EXTENSIONS = re.compile(
    r"(?i)(?<=.)(\.(gz|xz|bz2|mgf|ms2|mzml|mzxml|raw|wiff|pin|pout|tab|tsv|csv|txt|parquet|sqt|pep|xml|pepxml|mzid|idxml|mztab))+$"
)


def path_list(paths: Paths, kind: str) -> list[Path]:
    """One path or several as a list, without repeats."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not listed:
        raise InputError(f"no {kind} file was given")
    for path, count in Counter(map(os.path.realpath, listed)).items():
        if count > 1:
            raise InputError(f"{path} is given more than once")
    return listed


def run_names(paths: Sequence[PathLike]) -> list[str]:
    """Each file's name without its extensions. Files that share one also get their folder or their extension."""
    # Windows rules split at both kinds of slash, as paths inside other engines' files need.
    texts = (os.fspath(path).encode(errors="replace").decode() for path in paths)
    files = [PureWindowsPath(unicodedata.normalize("NFC", text)) for text in texts]
    stems = [_EXTENSIONS.sub("", file.name) for file in files]
    names = list(stems)
    for longer in (
        [f"{file.parent.name}_{stem}".lstrip("_") for file, stem in zip(files, stems, strict=True)],
        [file.name.replace(".", "_") for file in files],
        ["_".join([*file.parent.parts[bool(file.anchor) :], file.name.replace(".", "_")]) for file in files],
        [f"{stem}_{place}" for place, stem in enumerate(stems, 1)],
    ):
        uses, longer_uses = Counter(names), Counter(longer)
        for place, name in enumerate(longer):
            if uses[names[place]] > 1 and longer_uses[name] == 1 and name not in uses:
                names[place] = name
    return names
