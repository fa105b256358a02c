"""One HTTP request, with a time limit."""

import http.client
import urllib.request
from collections.abc import Mapping
from urllib.error import HTTPError

from podwave.adapters.errors import Unavailable


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would take the credentials to another server."""

    def redirect_request(self, *arguments: object) -> None:
        return None


def request(
    method: str, url: str, body: bytes | None, headers: Mapping[str, str], timeout_s: float
) -> tuple[int, bytes]:
    """Returns the status and the body, also of a refusal."""
    message = urllib.request.Request(url, body, dict(headers), method=method)
    try:
        try:
            answer = urllib.request.build_opener(_NoRedirects).open(message, timeout=timeout_s)
        except HTTPError as refusal:
            answer = refusal
        with answer:
            return answer.status, answer.read()
    except (OSError, http.client.HTTPException) as error:
        raise Unavailable(f"no answer from {url}: {getattr(error, 'reason', error)}") from None
