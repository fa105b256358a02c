"""Reading --database."""

import re

import sqlalchemy as sa

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError

_EXPECTED = "postgresql://USER:PASSWORD@HOST:PORT/NAME or sqlite:///FILE"
_SEVERAL_HOSTS = re.compile(r"(?P<start>postgres[\w+]*://(?:[^/]*@)?)(?P<hosts>[^/?@]*,[^/?@]*)(?P<end>(?:[/?].*)?)")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?")


def read_url(text: str) -> sa.URL:
    try:
        url = _with_several_hosts(found) if (found := _SEVERAL_HOSTS.fullmatch(text)) else sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise PodwaveError(f"--database is not a URL like {_EXPECTED}") from None
    secrets.remember(url.password)
    secrets.remember(url.query.get("password"))
    if "@" in (url.host or ""):
        raise PodwaveError("--database: write an @ in the password as %40")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise PodwaveError(f"--database must be {_EXPECTED}")


def _with_several_hosts(found: re.Match[str]) -> sa.URL:
    """SQLAlchemy wants libpq's list of hosts in the query. Unless told otherwise, podwave seeks the primary."""
    names, ports = [], []
    for entry in found["hosts"].split(","):
        if not (host := _HOST.fullmatch(entry)):
            raise ValueError(entry)
        names.append(host["ipv6"] or host["name"])
        ports.append(host["port"] or "5432")
    url = sa.make_url(found["start"] + found["end"])
    hosts = {"host": ",".join(names), "port": ",".join(ports)}
    return url.set(query={"target_session_attrs": "read-write", **url.query, **hosts})
