"""The files behind a method's `depends_on`."""

import glob
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from psmbench.harness.execution.loaded_code import import_roots
from psmbench.harness.results.folder import INDEX
from psmbench.support.errors import InputError


def files_of(name: str, suite_folder: Path) -> dict[str, Path]:
    """Those of a file, a folder or a pattern, or else of an importable package. Their names hold wherever they lie."""
    root, path = suite_folder, suite_folder / os.path.expanduser(name)  # noqa: PTH111 (which raises for no such user)
    matches = glob.glob(os.path.expanduser(name), root_dir=root, recursive=True)  # noqa: PTH111, PTH207 (it may be absolute)
    places = [path] if name and os.path.exists(path) else [root / match for match in matches]  # noqa: PTH110
    if not places and name.isidentifier():
        for root in import_roots(name, sys.path)[:1]:
            places = [*root.glob(name), *root.glob(f"{name}.*")]
    files = {os.path.relpath(file, root): file for place in places for file in _within(place)}
    if not files:
        raise InputError(f"`depends_on` lists '{name}', which matches no file and no Python package")
    return files


def _within(place: Path) -> Iterator[Path]:
    """What a run or Python itself writes is left out, or it would count as a change."""
    if place.is_file() and place.suffix != ".pyc":
        yield place
    for folder, subfolders, names in os.walk(place, followlinks=True):
        is_results = INDEX in names and "stages" in subfolders
        subfolders[:] = [name for name in subfolders if name not in (".git", "__pycache__") and not is_results]
        yield from (file for name in names if not is_results and (file := Path(folder, name)).is_file())
