"""Getting the files that a manifest pins. Each appears whole and checked, or not at all."""

import logging
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import locket

from psmbench.datasets.locate import cached_path, checked_digest, find_pinned, first_seen_path
from psmbench.datasets.manifest import Manifest, PinnedFile
from psmbench.datasets.transfer import Failed, transfer
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.files import atomic_write, cache_folder, write_text

logger = logging.getLogger(__name__)

_MOST_MEMBER_BYTES = 2**36
_GZIP_START = b"\x1f\x8b"


def download_missing(manifest: Manifest, into: Path | None = None) -> list[Path]:
    """Get each pinned file that is absent or damaged, into the cache or a folder laid out for `PSMBENCH_DATA`.

    Returns the files written. Those that have no address, and are nowhere on this machine, are passed over.
    """
    written: list[Path] = []
    members: dict[PinnedFile, dict[Path, PinnedFile]] = {}
    for path, pin in manifest.files.items():
        found = find_pinned(manifest, path)
        sound = found if found and checked_digest(found, pin) else None
        target = cached_path(path, pin) if into is None else _inside(into, path)
        if (sound and into is None) or (target.is_file() and checked_digest(target, pin)):
            continue
        if into is not None and target.exists():
            raise InputError(f"{target} is another file than dataset '{manifest.name}' names; move it away first")
        if sound:
            with atomic_write(target) as scratch:
                shutil.copyfile(sound, scratch)
        elif pin.archive:
            members.setdefault(pin.archive, {})[target] = pin
        elif pin.url:
            _download(pin, target)
        else:
            continue
        written.append(target)
    for archive, wanted in members.items():
        _download(archive, _archive_path(archive))
        _unpack(_archive_path(archive), wanted)
    return written


def download_size(manifests: Iterable[Manifest]) -> str | None:
    """What these datasets lack and can download, in words. None if that is nothing."""
    lacking = (pin for one in manifests for path, pin in one.files.items() if pin.url and not find_pinned(one, path))
    pins = {
        pin.url: pin.archive or pin for pin in lacking if not (pin.archive and _archive_path(pin.archive).is_file())
    }
    if not pins:
        return None
    sizes = [pin.bytes / 1e6 if pin.bytes is not None else pin.megabytes for pin in pins.values()]
    total, unknown = sum(filter(None, sizes)), sizes.count(None)
    amount = f"{total / 1000:.1f} GB" if total >= 1000 else f"{total:.1f} MB"
    parts = [f"about {amount}"] * (unknown < len(sizes)) + [f"{unknown} of unknown size"] * bool(unknown)
    return f"{len(pins)} file{'s' * (len(pins) > 1)}: {', and '.join(parts)}"


def _archive_path(archive: PinnedFile) -> Path:
    return cached_path(str(archive.url).partition("?")[0], archive)


def _inside(folder: Path, path: str) -> Path:
    if not (folder / path).resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{folder / path} leads outside {folder} through a link")
    return folder / path


def _download(pin: PinnedFile, target: Path) -> None:
    try:
        for folder in (target.parent, cache_folder("locks")):
            folder.mkdir(parents=True, exist_ok=True)
        # Two processes that append to one partial file would spoil it.
        with locket.lock_file(str(cache_folder("locks") / pin.key)):
            if not (target.is_file() and checked_digest(target, pin)):
                transfer(str(pin.url), target, most_bytes=pin.bytes, check=partial(_accept, pin, target.name))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error


def _accept(pin: PinnedFile, name: str, arrived: Path) -> None:
    """Raise `Failed` for the wrong file. One that has no published checksum is pinned to what arrived first."""
    record = first_seen_path(pin)
    if (sha256 := checked_digest(arrived, pin)) is None:
        if not pin.is_published and record.is_file():
            raise Failed(f"it differs from its first download; to accept it, delete {record}", for_good=True)
        raise Failed("what arrived does not match its checksum")
    if pin.is_published or record.is_file():
        return
    with arrived.open("rb") as handle:
        start = handle.read(512).lstrip().lower()
    if (
        not start
        or start.startswith((b"<!doctype html", b"<html"))
        or (name.endswith("gz") and start[:2] != _GZIP_START)
    ):
        raise Failed("what arrived is empty, a web page or another kind of file", for_good=True)
    write_text(record, sha256 + "\n")
    logger.warning("%s has no published checksum; its SHA-256, %s, is recorded and will be required", name, sha256)


def _unpack(archive: Path, wanted: Mapping[Path, PinnedFile]) -> None:
    """No path inside the archive is used to write to. A member is found by the end of its path."""
    waiting = dict(wanted)
    try:
        with _entries(archive) as entries:
            for name, content in entries:
                for target in [path for path, pin in waiting.items() if f"/{name}".endswith(f"/{pin.member}")][:1]:
                    _copy_member(content, target, waiting.pop(target))
                if not waiting:
                    return
    except Failed as failure:
        raise Unavailable(f"cannot unpack {archive}: {failure}") from None
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, OSError, zlib.error) as error:
        raise Unavailable(f"{archive} is damaged, or is not a tar or zip archive ({error}); delete it") from None
    raise Unavailable(f"{archive} holds no file called {next(iter(waiting.values())).member}")


@contextmanager
def _entries(archive: Path) -> Iterator[Iterator[tuple[str, IO[bytes]]]]:
    """The ordinary files of an archive, in one pass."""
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            yield ((entry.filename, zipped.open(entry)) for entry in zipped.infolist() if not entry.is_dir())
    else:
        with tarfile.open(archive, "r|*") as tar:
            yield ((entry.name, content) for entry in tar if entry.isfile() and (content := tar.extractfile(entry)))


def _copy_member(content: IO[bytes], target: Path, pin: PinnedFile) -> None:
    most = _MOST_MEMBER_BYTES if pin.bytes is None else pin.bytes
    with atomic_write(target) as scratch:
        with scratch.open("wb") as handle:
            while chunk := content.read(2**20):
                if handle.tell() + len(chunk) > most:
                    raise Failed(f"{pin.member} is larger than {most:,} bytes")
                handle.write(chunk)
        _accept(pin, PurePosixPath(str(pin.member)).name, scratch)
