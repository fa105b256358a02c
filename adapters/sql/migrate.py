"""Bringing a database to the current schema."""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql.database import Database

_MIGRATION_LOCK = 0x706F6477617665


def migrate(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", "podwave.migrations:.")
    with database.writing() as connection:
        if database.is_postgres:  # several workers may be deployed, and migrate, at once
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.cast(_MIGRATION_LOCK, sa.BigInteger))))
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise PodwaveError(f"{database.name} is from a newer podwave or another program: {error}") from None
