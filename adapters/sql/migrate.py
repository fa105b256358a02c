"""Bringing a database to the current schema."""

import sqlite3
from contextlib import closing

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql import live_use, schema
from podwave.adapters.sql.database import Database, revision_of
from podwave.adapters.sql.store import checkpoints

_MIGRATION_LOCK = 0x706F6477617665
_SQLITE_PATIENCE_S = 3


def migrate(database: Database, *, unless_in_use: bool = False) -> None:
    """A worker looks at the schema only when it connects. One that ran on would write rows of the old kind."""
    config = Config()
    config.set_main_option("script_location", "podwave.migrations:.")
    if unless_in_use and not database.is_postgres and _sqlite_is_in_use(database):
        raise _in_use(database, "another program, perhaps a worker or a bridge, has it open")
    with database.writing() as connection:
        if database.is_postgres:  # several workers may be deployed, and migrate, at once
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.cast(_MIGRATION_LOCK, sa.BigInteger))))
            if unless_in_use and _is_live_and_older(connection) and live_use.a_worker_polls(connection):
                raise _in_use(database, "a worker is running on it")
        config.attributes["connection"], is_upgrade = connection, revision_of(connection) != schema.REVISION
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise PodwaveError(f"{database.name} is from a newer podwave or another program: {error}") from None
    if is_upgrade:
        checkpoints.take_due(database, 0, is_upgrade=True)


def _in_use(database: Database, cause: str) -> PodwaveError:
    return PodwaveError(
        f"the database {database.name} was not upgraded, because {cause}."
        " Stop all workers and bridges first. If none is running, give --while-in-use"
    )


def _is_live_and_older(connection: sa.Connection) -> bool:
    is_older = (revision_of(connection) or schema.REVISION) < schema.REVISION
    return is_older and (live_use.by_a_worker(connection) or live_use.by_a_bridge(connection))


def _sqlite_is_in_use(database: Database) -> bool:
    def matters() -> bool:
        with database.reading() as connection:
            return _is_live_and_older(connection)

    if not (database.exists() and matters()):
        return False
    database.engine.dispose()
    with closing(
        sqlite3.connect(database.url.database or "", timeout=_SQLITE_PATIENCE_S, isolation_level=None)
    ) as probe:
        try:  # this lock is to be had only while no other connection is open
            probe.execute("PRAGMA locking_mode = EXCLUSIVE")
            probe.execute("BEGIN EXCLUSIVE")
            return False
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                return False  # the migration will name the fault
    return matters()  # the other program may have been a second `migrate`
