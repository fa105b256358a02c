"""Bearer tokens for SASL OAUTHBEARER: from a file that something else renews, or by OAuth's client credentials."""

import base64
import json
import threading
import time
from functools import cache
from pathlib import Path
from urllib.parse import quote_plus, urlencode

from kafka.net.sasl.oauth import AbstractTokenProvider

from podwave.adapters import secrets
from podwave.adapters.errors import Unavailable
from podwave.adapters.http import client
from podwave.adapters.kafka.settings import KafkaSettings

_TIMEOUT_S = 10
_USED_SHARE = 0.5  # of a token's life; a broker ends the session when its token runs out
_UNSTATED_LIFE_S = 60


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._token, self._renew_s = "", 0.0

    def token(self) -> str:
        with self._lock:
            if self._settings.token_file:
                self._token = _read_file(self._settings.token_file)
            elif time.monotonic() >= self._renew_s:
                self._token, life_s = _request(self._settings)
                self._renew_s = time.monotonic() + _USED_SHARE * life_s
            secrets.remember(self._token, "kafka token")
            return self._token

    def extensions(self) -> dict[str, str]:
        return dict(entry.split("=", 1) for entry in self._settings.token_extensions)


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


def _request(settings: KafkaSettings) -> tuple[str, float]:
    """The token, and its life in seconds."""
    login = f"{quote_plus(settings.username or '')}:{quote_plus(settings.password or '')}"
    form = {"grant_type": "client_credentials"} | ({"scope": settings.token_scope} if settings.token_scope else {})
    headers = {
        "Authorization": "Basic " + base64.b64encode(login.encode()).decode(),
        "Content-Type": "application/x-www-form-urlencoded",
    }
    status, body = client.request("POST", settings.token_url or "", urlencode(form).encode(), headers, _TIMEOUT_S)
    try:
        answer = json.loads(body)
        if status == 200:
            return str(answer["access_token"]), float(answer.get("expires_in") or _UNSTATED_LIFE_S)
        cause = str(answer["error"])[:200]
    except (ValueError, KeyError, TypeError):
        cause = "the answer holds no token"
    raise Unavailable(f"no token from {settings.token_url}: status {status}: {cause}")
