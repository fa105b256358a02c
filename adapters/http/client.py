"""HTTP requests on connections that are kept, each with one time limit from the name lookup to the last byte."""

import ipaddress
import socket
import ssl
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from urllib.parse import unquote
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3.exceptions import HTTPError, LocationParseError
from urllib3.util import Url, parse_url

from podwave.adapters.errors import Unavailable


def request(
    method: str, url: str, body: bytes | None, headers: Mapping[str, str], timeout_s: float
) -> tuple[int, bytes]:
    """Returns the status and the body, also of a refusal."""
    answer: Future[tuple[int, bytes]] = Future()

    def ask() -> None:
        try:
            answer.set_result(_exchange(method, url, body, headers, timeout_s))
        except Exception as error:
            answer.set_exception(error)

    # A socket's limit is for each read, and a name lookup has none, so the caller does not wait on either.
    threading.Thread(target=ask, name="http-request", daemon=True).start()
    try:
        return answer.result(timeout_s)
    except (HTTPError, OSError, ValueError) as error:
        raise Unavailable(f"no answer from {url}{route_to(url)}: {_cause(error, timeout_s)}") from None


def route_to(url: str) -> str:
    """Words for an error message, since a refusal may be the proxy's. They are empty if there is none."""
    try:
        proxy = _proxy_for(parse_url(url))
    except LocationParseError:
        return ""
    return f" through the proxy {proxy.scheme}://{proxy.netloc}" if proxy else ""


def _exchange(
    method: str, url: str, body: bytes | None, headers: Mapping[str, str], timeout_s: float
) -> tuple[int, bytes]:
    ends_s, address = time.monotonic() + timeout_s, parse_url(url)
    response = _pool(_proxy_for(address), address.scheme == "https").urlopen(
        method,
        url,
        body=body,
        headers=dict(headers),
        timeout=urllib3.Timeout(total=timeout_s),
        redirect=False,  # it would take the credentials to another server
        retries=False,
        preload_content=False,
    )
    parts = []
    while part := response.read1(65_536):  # without a size, it takes a body that was cut off for whole
        parts.append(part)
        if time.monotonic() > ends_s:
            response.close()
            raise TimeoutError
    response.release_conn()
    return response.status, b"".join(parts)


@cache
def _pool(proxy: Url | None, uses_tls: bool) -> urllib3.PoolManager:
    trust = ssl.create_default_context() if uses_tls else None  # loading the authorities takes tens of milliseconds
    if proxy is None:
        return urllib3.PoolManager(ssl_context=trust)
    login = urllib3.make_headers(proxy_basic_auth=unquote(proxy.auth)) if proxy.auth else None
    return urllib3.ProxyManager(proxy._replace(auth=None).url, proxy_headers=login, ssl_context=trust)


def _proxy_for(address: Url) -> Url | None:
    """Loopback gets none: secrets may go there in clear text only because they stay on this machine."""
    if _is_this_machine(address.host or ""):
        return None
    setting = getproxies().get(address.scheme or "http")
    if not setting or proxy_bypass(address.netloc or "") or _is_in_an_excepted_range(address.host or ""):
        return None
    try:
        return parse_url(setting if "://" in setting else f"http://{setting}")
    except LocationParseError:  # its message would show the proxy's password
        raise LocationParseError(f"the variable {address.scheme}_proxy") from None


def _is_in_an_excepted_range(host: str) -> bool:
    """As curl reads no_proxy: a range counts for a host that is given as an address, and no name is looked up."""
    for entry in getproxies().get("no", "").replace(",", " ").split():
        with suppress(ValueError):
            if ipaddress.ip_address(host.strip("[]")) in ipaddress.ip_network(entry, strict=False):
                return True
    return False


def _is_this_machine(host: str) -> bool:
    host = host.strip("[]").rstrip(".")
    try:
        address = ipaddress.ip_address(host if ":" in host else socket.inet_aton(host))  # which also reads 127.1
    except (OSError, ValueError):
        return host.rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _cause(error: BaseException, timeout_s: float) -> str:
    """The innermost, without the library's wrappers."""
    while inner := error.__cause__ or next((each for each in error.args if isinstance(each, BaseException)), None):
        error = inner
    return f"timed out after {timeout_s:g} s" if isinstance(error, TimeoutError) else str(error)
