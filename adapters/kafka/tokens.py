"""Bearer tokens for SASL OAUTHBEARER: from a file that something else renews, or by OAuth's client credentials."""

import base64
import json
import math
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode

import structlog
from kafka.net.sasl.oauth import AbstractTokenProvider

from podwave.adapters import secrets
from podwave.adapters.errors import Unavailable
from podwave.adapters.http import client
from podwave.adapters.kafka.settings import KafkaSettings

_TIMEOUT_S = 10
_USED_SHARE = 0.5  # of a token's life; a broker ends the session when its token runs out
_UNSTATED_LIFE_S = 60
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1, 30  # between requests that fail
_LONGEST_USE_S = 86_400


class _Grant(NamedTuple):
    token: str
    use_s: float  # until it is renewed
    ends_s: float


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """kafka-python asks on its I/O thread. So only the first call, which comes before any client, waits for a server.

    From then on a thread of its own renews the token, until `pause` returns True.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        clock: Callable[[], float] = time.monotonic,
        pause: Callable[[float], bool | None] = time.sleep,
    ) -> None:
        self._settings, self._clock, self._pause = settings, clock, pause
        self._lock = threading.Lock()
        self._grant: _Grant | None = None
        self._failure: str | None = None
        self._filed = ""

    def token(self) -> str:
        if self._settings.token_file:
            return self._from_file(self._settings.token_file)
        with self._lock:
            if self._grant is None:
                self._grant = self._request()
                threading.Thread(target=self._renew, args=[self._grant.use_s], name="tokens", daemon=True).start()
                return self._grant.token
        grant = self._grant
        if self._clock() >= grant.ends_s:
            raise Unavailable(
                self._failure or f"no token from {self._settings.token_url} yet, and the last has run out"
            )
        return grant.token

    def extensions(self) -> dict[str, str]:
        return dict(entry.split("=", 1) for entry in self._settings.token_extensions)

    def _from_file(self, path: Path) -> str:
        """A file that is being replaced is empty or missing for a moment. The broker knows if the old token holds."""
        try:
            self._filed = _read_file(path)
        except Unavailable:
            if not self._filed:
                raise
        secrets.remember(self._filed, "kafka token")
        return self._filed

    def _renew(self, pause_s: float) -> None:
        while not self._pause(max(pause_s, _FIRST_PAUSE_S)):
            try:
                self._grant = self._request()
                pause_s, self._failure = self._grant.use_s, None
            except Unavailable as error:
                if self._failure is None:
                    structlog.get_logger().warning("kafka.token_not_renewed", error=str(error))
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S) if self._failure else _FIRST_PAUSE_S
                self._failure = str(error)

    def _request(self) -> _Grant:
        asked_s = self._clock()
        token, life_s = _ask_for_token(self._settings)
        secrets.remember(self._grant and self._grant.token, "earlier kafka token")
        secrets.remember(token, "kafka token")
        if life_s is None:
            return _Grant(token, _USED_SHARE * _UNSTATED_LIFE_S, math.inf)
        return _Grant(token, min(_USED_SHARE * life_s, _LONGEST_USE_S), asked_s + life_s)


@cache
def tokens_for(settings: KafkaSettings) -> Tokens:
    """All clients share one token."""
    return Tokens(settings)


def _read_file(path: Path) -> str:
    try:
        token = path.read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise Unavailable(f"cannot read --kafka-token-file {path}: {error}") from None
    if not token:
        raise Unavailable(f"--kafka-token-file {path} is empty")
    return token


def _ask_for_token(settings: KafkaSettings) -> tuple[str, float | None]:
    """The token, and its life in seconds if the server states one."""
    url, login = (
        settings.token_url or "",
        f"{quote_plus(settings.username or '')}:{quote_plus(settings.password or '')}",
    )
    form = {"grant_type": "client_credentials"} | ({"scope": settings.token_scope} if settings.token_scope else {})
    headers = {
        "Authorization": "Basic " + base64.b64encode(login.encode()).decode(),
        "Content-Type": "application/x-www-form-urlencoded",
    }
    status, body = client.request("POST", url, urlencode(form).encode(), headers, _TIMEOUT_S)
    try:
        answer = json.loads(body)
        if status == 200 and answer.get("access_token"):
            life_s = float(answer.get("expires_in") or 0)
            return str(answer["access_token"]), life_s if life_s > 0 else None
        cause = ": ".join(map(str, filter(None, [answer["error"], answer.get("error_description")])))
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
        cause = "the answer holds no token"
    cause = " ".join(secrets.scrub(cause).split())[:400]
    raise Unavailable(f"no token from {url}{client.route_to(url)}: status {status}: {cause}")
