import base64
import os
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

from podwave.adapters.errors import Unavailable
from podwave.adapters.http import client
from podwave.adapters.http.client import request, route_to
from servers.processes import free_port, program
from tests.support.http import answering


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def get(url, timeout_s=60):
    return request("GET", url, None, {}, timeout_s)


@contextmanager
def sending(start, drip=b""):
    """A server that answers once with `start`, and then with `drip` again and again. Yields its URL."""
    over = threading.Event()

    def serve():
        with suppress(OSError), server.accept()[0] as connection:
            connection.recv(65_536)
            connection.sendall(start)
            while drip and not over.wait(0.02):
                connection.sendall(drip)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.getsockname()[1]}"
        finally:
            over.set()


def test_requests_share_a_connection_and_load_no_certificates_for_plain_http(monkeypatch):
    loads = []
    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda *arguments: loads.append(arguments))
    with answering(lambda asked: (404 if asked.body else 200, asked.client_address[1])) as url:
        answers = [get(url), request("POST", url, b"{}", {}, 60), get(url)]
    assert [status for status, _ in answers] == [200, 404, 200]
    assert len({port for _, port in answers}) == 1 and not loads


def test_a_connection_that_the_server_has_closed_is_replaced():
    def hang_up(asked):
        asked.close_connection = True
        connections.append(asked.connection)
        return 200, len(connections)

    connections = []
    with answering(hang_up) as url:
        assert get(url) == (200, b"1")
        with suppress(OSError):
            connections[0].shutdown(socket.SHUT_RDWR)
        assert get(url) == (200, b"2")


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX: ", b"HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n"])
def test_the_limit_is_for_the_whole_request(start):
    with sending(start, drip=b"x") as url, pytest.raises(Unavailable, match=r"timed out after 0\.3 s"):
        get(url, 0.3)


@pytest.mark.parametrize("start", [b"", b"SSH-2.0\r\n", b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n[1]"])
def test_half_an_answer_is_none(start):
    with sending(start) as url, pytest.raises(Unavailable, match="no answer from"):
        get(url)


def test_a_redirect_is_not_followed():
    with answering(lambda asked: (200, None)) as elsewhere:
        moved = f"HTTP/1.1 307 Moved\r\nLocation: {elsewhere}\r\nContent-Length: 0\r\n\r\n"
        with sending(moved.encode()) as url:
            assert get(url) == (307, b"")


def test_a_server_needs_a_trusted_certificate_for_its_name(tmp_path, monkeypatch):
    pem, tls = tmp_path / "server.pem", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    order = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=tokens", "-keyout", pem, "-out", pem]
    openssl = program("openssl", "install OpenSSL")
    subprocess.run([openssl, *order, "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
    tls.load_cert_chain(pem)
    with answering(lambda asked: (200, 1), tls) as url:
        with pytest.raises(Unavailable, match="certificate verify failed"):
            get(url)
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        client._pool.cache_clear()  # a process reads the authorities once
        assert get(url) == (200, b"1")
        with pytest.raises(Unavailable, match="not valid for 'localhost'"):
            get(url.replace("127.0.0.1", "localhost"))
    client._pool.cache_clear()


def test_loopback_gets_no_proxy(monkeypatch):
    with answering(lambda asked: (200, "proxy")) as proxy, answering(lambda asked: (200, "server")) as url:
        monkeypatch.setenv("http_proxy", proxy)
        assert get(url) == get(url.replace("127.0.0.1", "localhost")) == (200, b'"server"')
    for host in ("127.8.9.1", "127.1", "[::1]", "[::ffff:127.0.0.1]", "0.0.0.0", "LOCALHOST.", "kernel.localhost"):
        assert route_to(f"http://{host}:55200") == "", host
    assert proxy in route_to("http://localhost.invalid")


def test_other_hosts_go_through_the_proxy_unless_they_are_excepted(monkeypatch):
    with answering(lambda asked: (200, [asked.path, asked.headers["Proxy-Authorization"]])) as proxy:
        monkeypatch.setenv("http_proxy", proxy.replace("//", "//ann:p%40ss@"))
        login = base64.b64encode(b"ann:p@ss").decode()
        assert get("http://kernel.invalid/v1")[1].decode() == f'["http://kernel.invalid/v1", "Basic {login}"]'
    monkeypatch.setenv("no_proxy", "kernel.invalid")
    assert route_to("http://kernel.invalid:55200/v1") == ""


def test_an_error_names_the_proxy_without_its_password(monkeypatch):
    with answering(lambda asked: (403, None)) as refusing:
        for scheme, proxy, cause in (
            ("http", f"http://127.0.0.1:{free_port()}", "refused"),
            ("https", refusing, "403"),
        ):
            monkeypatch.setenv(f"{scheme}_proxy", proxy.replace("//", "//ann:hunter2@"))
            with pytest.raises(Unavailable, match=f"through the proxy {proxy}: .*{cause}") as caught:
                get(f"{scheme}://kernel.invalid")
            assert "hunter2" not in str(caught.value)
    monkeypatch.setenv("http_proxy", "http://ann:hunter2@127.0.0.1:port")
    with pytest.raises(Unavailable, match=r"the variable http_proxy$"):
        get("http://kernel.invalid")


def test_a_range_of_addresses_can_be_excepted_from_the_proxy(monkeypatch):
    monkeypatch.setenv("http_proxy", "http://proxy.invalid")
    monkeypatch.setenv("no_proxy", "other.invalid, 192.0.2.0/24,2001:db8::/32")
    assert route_to("http://192.0.2.7:55200") == route_to("http://[2001:db8::7]") == ""
    assert "proxy.invalid" in route_to("http://198.51.100.7")
