"""Passes each HTTP request, or WebSocket, from loopback to a site that can serve it."""

import contextlib
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from planner.errors import InputError, SetupError, WanhelmError
from wanhelm.rest.guard import refusal

Dial = Callable[[str | None], socket.socket]
"""Connects to the site of a name, or to any."""

DEFAULT_PORT = 8080  # Ryu's own
_PATIENCE_S = 3.0  # for a site to answer, as after a failover
_RETRY_S = 0.2
_CHUNK_BYTES = 1 << 16


@contextlib.contextmanager
def serving_rest(dial: Dial, port: int, *, or_any: bool = False) -> Iterator[str]:
    """Serve on a port, `or_any` other if that is taken, and yield the address."""
    try:
        server = _Server(dial, port)
    except OSError as error:
        if not or_any:
            raise SetupError(f"cannot serve REST on port {port}: {error.strerror}") from None
        server = _Server(dial, 0)
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/"
        finally:
            server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = True
    request_queue_size = 64

    def __init__(self, dial: Dial, port: int) -> None:
        self.dial = dial
        super().__init__(("127.0.0.1", port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    """Reads only the head. The site closes after one request, so no second gets past the guard."""

    server: _Server
    rbufsize = 0  # or the start of the body would stay behind in a buffer
    disable_nagle_algorithm = True
    timeout = 30

    def handle(self) -> None:
        with contextlib.suppress(OSError):
            self.raw_requestline = self.rfile.readline(_CHUNK_BYTES)
            if self.raw_requestline and self.parse_request():
                self._pass_on()

    def log_message(self, *_: Any, **__: Any) -> None:
        """Log nothing: the terminal is the run's."""

    def _pass_on(self) -> None:
        if why := refusal(self.headers, self.connection):
            self._refuse(HTTPStatus.FORBIDDEN, why)
            return
        try:
            site = self._dial()
        except WanhelmError as error:
            wrong = isinstance(error, InputError)
            self._refuse(HTTPStatus(400 if wrong else 503), f"wanhelm: {error}")
            return
        lines = [self.requestline, *(f"{key}: {x}" for key, x in self.headers.items()), "", ""]
        with site:
            site.sendall("\r\n".join(lines).encode("latin-1"))
            self.connection.settimeout(None)
            threading.Thread(target=_copy, args=(self.connection, site), daemon=True).start()
            _copy(site, self.connection)

    def _dial(self) -> socket.socket:
        until = time.monotonic() + _PATIENCE_S
        while True:
            try:
                return self.server.dial(self.headers.get("Wanhelm-Site"))
            except WanhelmError as error:
                if isinstance(error, InputError) or time.monotonic() > until:
                    raise
            time.sleep(_RETRY_S)

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        body = f"{why}\n".encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def _copy(source: socket.socket, target: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(_CHUNK_BYTES):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_WR)
