"""The databases that earlier releases left, from tests/releases."""

import gzip
from pathlib import Path

import psycopg
import sqlalchemy as sa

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


def rows(database, query):
    with database.reading() as connection:
        return connection.execute(sa.text(query)).all()
