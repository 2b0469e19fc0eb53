"""Downloads, from a server that each test starts on loopback."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from psmbench.datasets import transfer
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.locate import git_blob_id
from psmbench.support.errors import InputError, Unavailable
from psmbench.workflows.datasets import fetch_dataset

CONTENT = b"hello world\n"
SHA256 = f'sha256 = "{hashlib.sha256(CONTENT).hexdigest()}"'
GIT_BLOB = "3b18e512dba79e4c8300dd08aeb37f8e728b8dad"  # echo "hello world" | git hash-object --stdin

GOOD = (200, CONTENT, len(CONTENT))  # status, body, announced length
CUT_SHORT = (200, CONTENT[:5], len(CONTENT))
ALTERED = (200, CONTENT.upper(), len(CONTENT))
BUSY = (503, b"", 0)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, body, length = self.server.replies[min(self.server.requests, len(self.server.replies) - 1)]
        self.server.requests += 1
        self.send_response(status)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PSMBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PSMBENCH_DATA", raising=False)
    monkeypatch.setattr(transfer, "RETRY_SECONDS", (0, 0))
    return tmp_path / "cache"


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.requests = [GOOD], 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def manifest_at(folder, port, pin=SHA256):
    path = folder / "remote.toml"
    path.write_text(f'psms = "set/a.pin"\n[files."set/a.pin"]\nurl = "http://127.0.0.1:{port}/a.pin"\n{pin}\n')
    return path


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file() and path.parent.name != "locks"]


@pytest.mark.parametrize("pin", [SHA256, f'git_blob = "{GIT_BLOB}"'])
def test_only_fetch_downloads_and_only_once(server, tmp_path, cache, pin):
    manifest = manifest_at(tmp_path, server.server_port, pin)
    with pytest.raises(Unavailable, match="datasets fetch"):
        open_dataset(load_manifest(manifest))
    assert server.requests == 0
    assert list(fetch_dataset(manifest).psms) == list(fetch_dataset(manifest).psms) == files_in(cache)
    assert server.requests == 1
    assert git_blob_id(files_in(cache)[0]) == GIT_BLOB


@pytest.mark.parametrize("fault", [CUT_SHORT, ALTERED, BUSY])
def test_a_passing_fault_is_retried(server, tmp_path, fault):
    server.replies = [fault, fault, GOOD]
    assert fetch_dataset(manifest_at(tmp_path, server.server_port)).psms[0].read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("reply", "message", "attempts"),
    [
        (CUT_SHORT, "transfer failed", 3),
        (ALTERED, "checksum", 3),
        ((404, b"", 0), "answered 404", 1),
        ((200, CONTENT * 9, len(CONTENT) * 9), "larger than 12 bytes", 1),
    ],
)
def test_a_lasting_fault_leaves_no_file(server, tmp_path, cache, reply, message, attempts):
    server.replies = [reply]
    with pytest.raises(Unavailable, match=message):
        fetch_dataset(manifest_at(tmp_path, server.server_port, SHA256 + "\nbytes = 12"))
    assert (server.requests, files_in(cache)) == (attempts, [])


def test_offline_says_what_else_to_do(tmp_path, cache):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(Unavailable, match=r"no connection.*PSMBENCH_DATA"):
            fetch_dataset(manifest_at(tmp_path, closed.getsockname()[1]))
    assert files_in(cache) == []


def test_a_damaged_cache_is_refused_then_mended(server, tmp_path):
    manifest = manifest_at(tmp_path, server.server_port)
    fetch_dataset(manifest).psms[0].write_bytes(b"damaged")
    with pytest.raises(InputError, match="checksum"):
        open_dataset(load_manifest(manifest))
    assert fetch_dataset(manifest).psms[0].read_bytes() == CONTENT


def test_psmbench_data_comes_before_the_cache(server, tmp_path, monkeypatch):
    manifest, data = manifest_at(tmp_path, server.server_port), tmp_path / "data"
    fetch_dataset(manifest)
    fetch_dataset(manifest, into=data)
    monkeypatch.setenv("PSMBENCH_DATA", str(data))
    assert fetch_dataset(manifest).psms == (data / "set" / "a.pin",)
    assert server.requests == 1


def test_one_manifest_cannot_replace_the_download_of_another(server, tmp_path):
    first = fetch_dataset(manifest_at(tmp_path, server.server_port)).psms[0]
    server.replies = [ALTERED]
    fetch_dataset(manifest_at(tmp_path, server.server_port, f'sha256 = "{hashlib.sha256(ALTERED[1]).hexdigest()}"'))
    assert first.read_bytes() == CONTENT


def test_a_chosen_folder_is_never_left_and_its_files_never_replaced(server, tmp_path):
    manifest, data, outside = manifest_at(tmp_path, server.server_port), tmp_path / "data", tmp_path / "outside"
    data.mkdir()
    outside.mkdir()
    (data / "set").symlink_to(outside)
    with pytest.raises(InputError, match="leads outside"):
        fetch_dataset(manifest, into=data)
    assert files_in(outside) == []

    (outside / "set").mkdir()
    (outside / "set" / "a.pin").write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        fetch_dataset(manifest, into=outside)
    assert (outside / "set" / "a.pin").read_text() == "mine"
