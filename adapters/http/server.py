"""A small read-only HTTP server."""

import socket
import socketserver
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from podwave.adapters.errors import PodwaveError


class Response(NamedTuple):
    status: int
    body: bytes
    content_type: str = "text/plain; charset=utf-8"


@contextmanager
def serving(
    host: str,
    port: int,
    routes: Mapping[str, Callable[[], Response]],
    searches: Mapping[str, Callable[[Mapping[str, str]], Response]] | None = None,
) -> Iterator[int]:
    """Yields the port, which the system chooses if it is 0. The `searches` are routes that take the query."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path, _, query = self.path.partition("?")
            if searches and path in searches:
                response = searches[path](dict(parse_qsl(query)))
            else:
                response = routes[path]() if path in routes else Response(404, b"not found\n")
            with suppress(ConnectionError):
                self.send_response(response.status)
                self.send_header("Content-Type", response.content_type)
                self.send_header("Content-Length", str(len(response.body)))
                self.send_header("Cache-Control", "no-store")
                self.send_header("X-Content-Type-Options", "nosniff")
                self.end_headers()
                self.wfile.write(response.body * (self.command == "GET"))

        def do_HEAD(self) -> None:
            self.do_GET()

        def log_message(self, format: str, *args: Any) -> None:
            """Probes come every few seconds, and stderr is for structured logs."""

    class Server(socketserver.ThreadingTCPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        allow_reuse_address = daemon_threads = True

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise PodwaveError(f"--http: cannot listen on {host}:{port}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
