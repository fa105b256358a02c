"""Passwords: reading them from files, and keeping them out of everything that podwave prints."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, quote_plus

_MASK = "***"
_IN_URL = re.compile(r"(://[^/\s:@]*:)\S*@")
_AS_SETTING = re.compile(r"((?:password|secret)\w*['\"]?\s*[=:]\s*)('[^']*'|\"[^\"]*\"|[^\s&]+)", re.IGNORECASE)
_SHORTEST_MASKED = 4  # masking "a" everywhere would hide the message and reveal the password
_known: dict[str, list[str]] = {}


class FromFile(str):
    """A secret that knows its file, in which it may be replaced while podwave runs."""

    path: Path


def read(path: Path) -> FromFile:
    secret = FromFile(path.read_text(encoding="utf-8-sig").strip("\r\n"))
    secret.path = path
    return secret


def current(secret: str) -> str:
    """For a login. A file that is just being replaced leaves the first value in force."""
    if isinstance(secret, FromFile):
        with suppress(OSError, UnicodeError):
            return str(read(secret.path) or secret)
    return str(secret)


def remember(secret: object, role: str | None = None) -> None:
    """From now on `scrub` hides this value wherever it stands. It replaces an earlier one of the same `role`."""
    if secret and len(text := str(secret)) >= _SHORTEST_MASKED:
        _known[role or text] = [text, quote(text, safe=""), quote_plus(text), repr(text)[1:-1]]


def scrub(text: str) -> str:
    text = _AS_SETTING.sub(rf"\1{_MASK}", _IN_URL.sub(rf"\1{_MASK}@", text))
    spellings = [spelling for known in list(_known.values()) for spelling in known]
    for secret in sorted(spellings, key=len, reverse=True):
        text = text.replace(secret, _MASK)
    return text
