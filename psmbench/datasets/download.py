"""Downloads that are checked, retried, and appear whole or not at all."""

import logging
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import pooch
import requests

from psmbench.datasets.locate import cached_path, checked_digest, find_pinned
from psmbench.datasets.manifest import Manifest, PinnedFile
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.files import atomic_write
from psmbench.support.progress import progress

logger = logging.getLogger(__name__)

RETRY_SECONDS = (1.0, 3.0)  # the wait before each further attempt
_TIMEOUT_SECONDS = 30
_MOST_BYTES_UNSTATED = 2**35
_WORTH_RETRYING = (408, 429)  # of the statuses below 500


class _Failed(Exception):
    def __init__(self, cause: str, *, for_good: bool = False) -> None:
        super().__init__(cause)
        self.for_good = for_good


def download_missing(manifest: Manifest, into: Path | None = None) -> list[Path]:
    """Get each pinned file that is absent or damaged, into the cache or a folder laid out for `PSMBENCH_DATA`.

    Returns the files written. Those that have no address, and are nowhere on this machine, are passed over.
    """
    written = []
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
        elif pin.url:
            _download(pin.url, pin, target)
        else:
            continue
        written.append(target)
    return written


def _inside(folder: Path, path: str) -> Path:
    if not (folder / path).resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{folder / path} leads outside {folder} through a link")
    return folder / path


def _download(url: str, pin: PinnedFile, target: Path) -> None:
    for wait in (*RETRY_SECONDS, None):
        try:
            with atomic_write(target) as scratch, progress(f"Downloading {target.name}", pin.bytes) as advance:
                _attempt(url, pin, scratch, advance)
            return
        except _Failed as failure:
            if wait is None or failure.for_good:
                advice = "try again later, or get the file by other means and point PSMBENCH_DATA at it"
                raise Unavailable(f"cannot download {url}: {failure}; {advice}") from None
            logger.warning("%s: %s; trying again", target.name, failure)
            time.sleep(wait)


def _attempt(url: str, pin: PinnedFile, scratch: Path, advance: Callable[[float], None]) -> None:
    downloader = pooch.HTTPDownloader(chunk_size=2**16, timeout=_TIMEOUT_SECONDS)
    try:
        with scratch.open("wb") as handle:
            downloader(url, _Metered(handle, _MOST_BYTES_UNSTATED if pin.bytes is None else pin.bytes, advance), None)
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", 500)
        raise _Failed(
            f"the server answered {status}", for_good=status < 500 and status not in _WORTH_RETRYING
        ) from None
    except (requests.ConnectionError, requests.Timeout):
        raise _Failed("no connection") from None
    except (requests.RequestException, ValueError) as error:
        raise _Failed(f"the transfer failed ({type(error).__name__})") from None
    if not checked_digest(scratch, pin):
        raise _Failed("what arrived does not match its checksum")


class _Metered:
    """A file that reports its progress, and refuses more bytes than were expected."""

    def __init__(self, handle: BinaryIO, most: int, advance: Callable[[float], None]) -> None:
        self._handle, self._most, self._advance = handle, most, advance
        self.flush = handle.flush

    def write(self, chunk: bytes) -> None:
        if self._handle.tell() + len(chunk) > self._most:
            raise _Failed(f"it is larger than {self._most:,} bytes, which the file's `bytes` sets", for_good=True)
        self._advance(self._handle.write(chunk))
