"""Keeping passwords out of everything that podwave prints."""

import re
from urllib.parse import quote, quote_plus

_MASK = "***"
_IN_URL = re.compile(r"(://[^/\s:@]*:)\S*@")
_AS_SETTING = re.compile(r"((?:password|secret)\w*['\"]?\s*[=:]\s*)('[^']*'|\"[^\"]*\"|[^\s&]+)", re.IGNORECASE)
_SHORTEST_MASKED = 4  # masking "a" everywhere would hide the message and reveal the password
_known: set[str] = set()


def remember(secret: object) -> None:
    """From now on `scrub` hides this value wherever it stands."""
    if secret and len(text := str(secret)) >= _SHORTEST_MASKED:
        _known.update((text, quote(text, safe=""), quote_plus(text), repr(text)[1:-1]))


def scrub(text: str) -> str:
    text = _AS_SETTING.sub(rf"\1{_MASK}", _IN_URL.sub(rf"\1{_MASK}@", text))
    for secret in sorted(_known, key=len, reverse=True):
        text = text.replace(secret, _MASK)
    return text
