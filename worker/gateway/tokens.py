"""Who may use the gateway. Each line of the file is a token, which `warehouse=NAME` and `station=ID` may limit."""

import hashlib
import hmac
import shlex
from pathlib import Path
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.worker.gateway.problems import Problem
from podwave.worker.logs import log

_FORM = "give a token in ASCII, and after it at most warehouse=NAME and station=ID"


class Grant(NamedTuple):
    """What a token is limited to."""

    warehouse: str | None = None
    station: str | None = None

    def require(self, warehouse: str | None, station: str | None = None) -> None:
        """None stands for all of them."""
        if self.warehouse not in (None, warehouse):
            raise Problem(403, f"this token is only for warehouse {self.warehouse!r}")
        if self.station not in (None, station):
            raise Problem(403, f"this token is only for the terminal of station {self.station!r}")


class Tokens:
    """The file is read for each request, so a change counts at once. No message ever quotes it."""

    def __init__(self, path: Path) -> None:
        self._path, self._contents = path, path.read_bytes()
        self._grants, faults = _parse(self._contents)
        if faults or not self._grants:
            raise PodwaveError(f"--token-file {path}: {faults[0] if faults else 'it has no token'}")

    def grant_of(self, token: str | None) -> Grant:
        self._refresh()
        given = _digest(token or "")
        matches = [grant for digest, grant in self._grants if hmac.compare_digest(digest, given)]
        if not matches:
            raise Problem(401, "the token is not known" if token else "send the header Authorization: Bearer TOKEN")
        return matches[0]

    def _refresh(self) -> None:
        """A line that cannot be read grants nothing, and neither does a file that is gone."""
        faults = []
        try:
            contents = self._path.read_bytes()
        except OSError as error:
            contents, faults = b"", [error.strerror or "it cannot be read"]
        if contents != self._contents:
            self._contents, (self._grants, in_lines) = contents, _parse(contents)
            log.info("gateway.tokens_read", tokens=len(self._grants))
            for fault in faults + in_lines:
                log.error("gateway.token_file_faulty", error=fault)


def _digest(token: str) -> bytes:
    """All have one length, so that the time of a comparison tells nothing."""
    return hashlib.sha256(token.encode()).digest()


def _parse(contents: bytes) -> tuple[list[tuple[bytes, Grant]], list[str]]:
    grants: dict[bytes, Grant | None] = {}
    faults = []
    encoding = "utf-16" if contents[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    for number, line in enumerate(contents.decode(encoding, "replace").splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        token, *rest = line.split(maxsplit=1)
        digest, grant = _digest(token), _grant("".join(rest)) if token.isascii() and token.isprintable() else None
        if grant is None:
            faults.append(f"line {number}: {_FORM}")
        elif grants.get(digest, grant) != grant:
            faults.append(f"line {number}: an earlier line has the same token with other limits")
            grant = None
        grants[digest] = grant
    return [(digest, grant) for digest, grant in grants.items() if grant is not None], faults


def _grant(limits: str) -> Grant | None:
    try:
        words = shlex.split(limits, comments=False)
    except ValueError:
        return None
    words = words[: next((place for place, word in enumerate(words) if word.startswith("#")), None)]
    given = {name: value for name, _, value in (word.partition("=") for word in words)}
    is_valid = len(given) == len(words) and given.keys() <= set(Grant._fields) and all(given.values())
    return Grant(**given) if is_valid else None
