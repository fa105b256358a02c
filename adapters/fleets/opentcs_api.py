"""Requests to version 1 of an openTCS kernel's web API."""

import json
from typing import Any

from podwave.adapters.errors import Unavailable
from podwave.adapters.http.client import request, route_to


class Refused(Unavailable):
    """The kernel will not take this request. Unless a caller knows better, that is an outage."""


class Api:
    def __init__(self, url: str, access_key: str | None, timeout_s: float) -> None:
        self.url = url.rstrip("/").removesuffix("/v1") + "/v1/"
        self._headers = {"Content-Type": "application/json"} | ({"X-Api-Access-Key": access_key} if access_key else {})
        self._timeout_s = timeout_s

    def required(self, path: str) -> Any:
        if (found := self.get(path)) is None:
            raise self._not_a_kernel(path, "is not there")
        return found

    def get(self, path: str) -> Any:
        """None if there is no such thing."""
        return self._document(path, *self._request("GET", path, None, (200, 404)))

    def query(self, path: str, question: object) -> Any:
        """None if the kernel cannot say."""
        return self._document(path, *self._request("POST", path, json.dumps(question).encode(), (200, 400, 404)))

    def send(self, method: str, path: str, document: object = None) -> None:
        """A name that exists is this bridge's own, from a request whose answer it missed."""
        body = json.dumps(document).encode() if document else b""
        status, answer = self._request(method, path, body, (200, 400, 404, 409))
        if status in (400, 404):
            raise Refused(f"openTCS refused {path}{route_to(self.url)}: {answer[:200].decode(errors='replace')}")

    def dispatch(self) -> None:
        """Or an order would wait for the kernel's timer."""
        self.send("POST", "transportOrders/dispatcher/trigger")

    def _document(self, path: str, status: int, body: bytes) -> Any:
        try:
            return json.loads(body) if status == 200 else None
        except ValueError:
            raise self._not_a_kernel(path, "is not JSON") from None

    def _not_a_kernel(self, path: str, sign: str) -> Unavailable:
        return Unavailable(f"{self.url}{path} {sign}{route_to(self.url)}: is this the web API of an openTCS kernel?")

    def _request(self, method: str, path: str, body: bytes | None, expected: tuple[int, ...]) -> tuple[int, bytes]:
        status, answer = request(method, self.url + path, body, self._headers, self._timeout_s)
        if status == 403:
            raise Unavailable(
                f"openTCS at {self.url}{route_to(self.url)} refuses the access key: see --access-key-file"
            )
        if status not in expected:
            raise Unavailable(f"openTCS answers {status} to {method} {self.url}{path}{route_to(self.url)}")
        return status, answer
