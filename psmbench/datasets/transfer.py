"""One file over HTTP: retried, and resumed from where an earlier attempt stopped."""

import logging
import os
import time
from collections.abc import Callable
from pathlib import Path

import requests
import urllib3

from psmbench.support.errors import Unavailable
from psmbench.support.progress import progress

logger = logging.getLogger(__name__)

RETRY_SECONDS = (1.0, 3.0)  # the wait before each further attempt that follows one which got nowhere
_TIMEOUT_SECONDS = 30
_MOST_BYTES_UNSTATED = 2**35
_WORTH_RETRYING = (408, 416, 429)  # of the statuses below 500
_CHUNK_BYTES = 2**16


class Failed(Exception):
    def __init__(self, cause: str, *, for_good: bool = False) -> None:
        super().__init__(cause)
        self.for_good = for_good


class _Part:
    """The bytes so far, and the server's name for the version of the file that they are from."""

    def __init__(self, path: Path) -> None:
        self.path, self._label = path, path.with_suffix(".version")

    @property
    def size(self) -> int:
        """0 unless it can be resumed: without a version, the rest might come from another file."""
        return self.path.stat().st_size if self.path.is_file() and self._label.is_file() else 0

    def range_headers(self) -> dict[str, str]:
        return {"Range": f"bytes={self.size}-", "If-Range": self._label.read_text("latin-1")} if self.size else {}

    def start(self, response: requests.Response) -> None:
        self.discard()
        tag, is_encoded = response.headers.get("ETag", "W/"), "Content-Encoding" in response.headers
        if not is_encoded and (version := response.headers.get("Last-Modified") if tag.startswith("W/") else tag):
            self._label.write_text(version, "latin-1")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._label.unlink(missing_ok=True)


def transfer(url: str, target: Path, *, most_bytes: int | None, check: Callable[[Path], None]) -> None:
    """`target` appears once the whole file has passed `check`, which raises `Failed` if it is the wrong one."""
    part, waits, furthest = _Part(target.with_name(f".{target.name}.part")), list(RETRY_SECONDS), 0
    while True:
        try:
            _receive(url, part, target.name, most_bytes)
            try:
                check(part.path)
            except Failed:
                part.discard()
                raise
            part.path.replace(target)
            return part.discard()
        except Failed as failure:
            got_further, furthest = part.size > furthest, max(part.size, furthest)
            if failure.for_good or not (waits or got_further):
                kept = f"; {part.size:,} bytes are kept for the next attempt" * bool(part.size)
                if not kept:
                    part.discard()
                advice = "try again later, or get the file by other means and point PSMBENCH_DATA at it"
                raise Unavailable(f"cannot download {url}: {failure}{kept}; {advice}") from None
            logger.warning("%s: %s; %s", target.name, failure, "resuming" if part.size else "trying again")
            time.sleep(0 if got_further else waits.pop(0))


def _receive(url: str, part: _Part, name: str, most_bytes: int | None) -> None:
    most = _MOST_BYTES_UNSTATED if most_bytes is None else most_bytes
    headers = {"Accept-Encoding": "identity", **part.range_headers()}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as response:
            _open(part, response)
            length = response.headers.get("Content-Length", "")
            total = part.size + int(length) if length.isdecimal() else most_bytes
            with part.path.open("ab") as handle, progress(f"Downloading {name}", total) as advance:
                advance(handle.tell())
                # Some servers call a .gz file's own compression an encoding of the transfer.
                for chunk in response.raw.stream(_CHUNK_BYTES, decode_content=not name.endswith("gz")):
                    if handle.tell() + len(chunk) > most:
                        handle.truncate(0)
                        raise Failed(f"it is larger than {most:,} bytes, which the file's `bytes` sets", for_good=True)
                    advance(handle.write(chunk))
                handle.flush()
                os.fsync(handle.fileno())
    except (requests.ConnectionError, requests.Timeout):
        raise Failed("no connection") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError) as error:
        raise Failed(f"the transfer failed ({type(error).__name__})") from None


def _open(part: _Part, response: requests.Response) -> None:
    """Keep the bytes so far only if the answer goes on from them."""
    status = response.status_code
    if status == 200:
        return part.start(response)
    if status == 206 and part.size and response.headers.get("Content-Range", "").startswith(f"bytes {part.size}-"):
        return None
    if status in (206, 416):
        part.discard()
    raise Failed(f"the server answered {status}", for_good=400 <= status < 500 and status not in _WORTH_RETRYING)
