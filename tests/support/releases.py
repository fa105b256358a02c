"""The databases that earlier releases left, from tests/releases."""

import gzip
import json
from pathlib import Path

import psycopg
import sqlalchemy as sa

from podwave.adapters.wire.journal import CHECKPOINT_TYPE, END_TYPE, HEADER_TYPE, SENT_TYPE

RELEASES = Path(__file__).parents[1] / "releases"


def unpacked(release, name):
    return gzip.decompress((RELEASES / release / f"{name}.gz").read_bytes())


def restore(release, empty_url):
    if empty_url.startswith("sqlite"):
        Path(sa.make_url(empty_url).database).write_bytes(unpacked(release, "sqlite.db"))
    else:
        with psycopg.connect(empty_url) as connection:
            connection.execute(unpacked(release, "postgres.sql"))
    return empty_url


def journal_lines(export):
    """Without the header, and without what later releases added to an export."""
    own = CHECKPOINT_TYPE, END_TYPE, HEADER_TYPE, SENT_TYPE
    return [line for line in export.splitlines() if json.loads(line)["type"] not in own]


def rows(database, query):
    with database.reading() as connection:
        return connection.execute(sa.text(query)).all()
