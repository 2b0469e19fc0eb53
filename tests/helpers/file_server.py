"""A server of files on loopback, which answers ranges and can be told to break off."""

import hashlib
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, body = self.server, self.server.files.get(self.path.rpartition("/")[2])
        if body is None or server.is_down(len(server.sent)):
            server.sent.append(0)
            return self.send_error(404 if body is None else 503)
        tag = f'"{hashlib.md5(body).hexdigest()}"'
        asked = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        start = int(asked[1]) if asked and server.has_ranges and self.headers.get("If-Range") == tag else 0
        self.send_response(206 if start else 200)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(body) - start))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        server.sent.append(len(body[start:][: server.most_at_once]))
        return self.wfile.write(body[start:][: server.most_at_once])

    def log_message(self, *_):
        pass


@contextmanager
def file_server():
    """`files` are by name, and `sent` lists the bytes of each answer."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.sent, server.most_at_once, server.has_ranges = {}, [], None, True
        server.is_down, server.address = lambda answers: False, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
