"""Where a manifest's files are on this machine, and whether they are the right ones."""

import glob
import hashlib
import os
import shlex
from pathlib import Path, PurePosixPath

from psmbench.datasets.manifest import Manifest, PinnedFile
from psmbench.support.errors import InputError
from psmbench.support.files import cache_folder, shipped_folder
from psmbench.support.hashing import file_digest


def cached_path(path: str, pin: PinnedFile) -> Path:
    """Where a download is kept. Folders are named by checksum, so no manifest can replace another's file."""
    return cache_folder("datasets") / pin.key / PurePosixPath(path).name


def first_seen_path(pin: PinnedFile) -> Path:
    """Where the hash of its first download is kept, for a file that has no published checksum."""
    return cache_folder("first-downloads") / f"{pin.key}.sha256"


def find_pinned(manifest: Manifest, path: str) -> Path | None:
    """The first copy of a pinned file: beside the manifest, in `PSMBENCH_DATA`, or in the cache."""
    data = os.environ.get("PSMBENCH_DATA")
    places = [manifest.folder / path, *([Path(data).expanduser() / path] if data else [])]
    return next(
        (place.absolute() for place in (*places, cached_path(path, manifest.files[path])) if _is_file(place)), None
    )


def find(manifest: Manifest, pattern: str) -> dict[str, Path | None]:
    """Each file that a path or pattern of the manifest names, with its place or None."""
    if pinned := manifest.pinned(pattern):
        return {path: find_pinned(manifest, path) for path in pinned}
    expanded = os.path.expanduser(pattern)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if _is_file(manifest.folder / expanded):
        return {pattern: manifest.folder / expanded}
    matches = sorted(glob.glob(expanded, root_dir=manifest.folder)) if "*" in pattern else []  # noqa: PTH207
    return {path: manifest.folder / path for path in matches if _is_file(manifest.folder / path)} or {pattern: None}


def find_all(manifest: Manifest) -> dict[str, Path | None]:
    return {path: place for pattern in manifest.paths for path, place in find(manifest, pattern).items()}


def missing_files(manifest: Manifest) -> list[str]:
    return [path for path, place in find_all(manifest).items() if place is None]


def why_unavailable(manifest: Manifest) -> str | None:
    """None if the dataset can be opened now, or else a sentence on how to get it. Nothing is downloaded."""
    missing = missing_files(manifest)
    if not missing:
        return None
    steps = []
    for path in missing:
        pin = manifest.files.get(path)
        if pin is None:
            steps.append(f"there is no file {manifest.folder / path}")
        elif pin.url:
            fetch = f"run `{fetch_command(manifest)}`, or give `psmbench run` the flag --fetch"
            steps.append(f"{fetch}, or set PSMBENCH_DATA to a folder that holds its files")
        else:
            folder = PurePosixPath("$PSMBENCH_DATA", path).parent
            steps.append(f"{pin.obtain or f'get {path}, which has no address'}, and put the files in {folder}")
    listed = missing[0] if len(missing) == 1 else f"{missing[0]} and {len(missing) - 1} more"
    return f"dataset '{manifest.name}' lacks {listed}: {'; '.join(list(dict.fromkeys(steps))[:3])}"


def fetch_command(manifest: Manifest) -> str:
    is_shipped = manifest.folder == shipped_folder("datasets")
    return f"psmbench datasets fetch {shlex.quote(manifest.name) if is_shipped else 'MANIFEST.toml'}"


def checked_digest(place: Path, pin: PinnedFile | None) -> str | None:
    """The SHA-256 of a file, or None if it is not the file that `pin` describes."""
    try:
        sha256 = file_digest(place)
        if pin is None:
            return sha256
        if not pin.is_published:
            first = first_seen_path(pin).read_text().strip() if _is_file(first_seen_path(pin)) else sha256
            return sha256 if sha256 == first and sha256.startswith(pin.checksum) else None
        return sha256 if pin.checksum == (sha256 if pin.sha256 else git_blob_id(place)) else None
    except OSError as error:
        raise InputError(f"cannot read {place}: {error.strerror or error}") from error


def git_blob_id(path: Path) -> str:
    """What `git hash-object` prints for a file."""
    header = f"blob {path.stat().st_size}\0".encode()
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, lambda: hashlib.sha1(header, usedforsecurity=False)).hexdigest()


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises in a folder that cannot be entered)
