"""A relay in front of Postgres that can drop a connection at the moment of a commit."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import sqlalchemy as sa


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def handle_error(self, request, client_address):
        raise  # socketserver would only print it, and the test would pass


@contextmanager
def dropping_commits(url, drops):
    """Yields a URL. Each entry of `drops` spoils one step's commit: "request" loses it, "answer" loses its answer."""
    target = sa.make_url(url)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection((target.host, target.port)) as server, suppress(OSError):
                for end in (server, self.request):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.losing, has_news = False, False
                answers = threading.Thread(target=self.answer, args=[server], daemon=True)
                answers.start()
                while data := self.request.recv(1 << 16):
                    has_news = has_news or b"INSERT INTO outbox " in data
                    if has_news and b"COMMIT" in data and drops:
                        self.losing = True
                        if drops.pop() == "answer":
                            server.sendall(data)
                            answers.join(10)
                        break
                    has_news = has_news and b"COMMIT" not in data
                    server.sendall(data)
                server.shutdown(socket.SHUT_RDWR)

        def answer(self, server):
            with suppress(OSError):
                while (data := server.recv(1 << 16)) and not self.losing:
                    self.request.sendall(data)

    with _Server(("127.0.0.1", 0), Handler) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            through = target.set(host="127.0.0.1", port=relay.server_address[1], query={"sslmode": "disable"})
            yield through.render_as_string(hide_password=False)
        finally:
            relay.shutdown()
