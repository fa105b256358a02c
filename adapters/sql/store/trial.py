"""The store of a replay. What a replay prints counts as sent, so it must never touch a live site's database."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql import live_use, schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store.cache import SqlStore
from podwave.adapters.sql.store.transaction import SqlTransaction

_WORKER = "`podwave run`"


class TrialStore(SqlStore):
    def __init__(self, database: Database) -> None:
        super().__init__(database)
        if database.exists():  # ahead of the schema, or the advice would be to migrate a live database
            with database.reading() as connection:
                if live_use.by_a_worker(connection):
                    raise self._refusal(_WORKER)
                if live_use.by_a_bridge(connection):
                    raise self._refusal("a bridge")
        database.require_schema()

    @contextmanager
    def step(self) -> Iterator[SqlTransaction]:
        """A replay of stdin may last, and a worker may start meanwhile."""
        with self.database.reading() as connection:
            if connection.execute(sa.select(schema.workers).limit(1)).first():
                raise self._refusal(_WORKER)
        with super().step() as transaction:
            yield transaction

    def _refusal(self, user: str) -> PodwaveError:
        return PodwaveError(
            f"{user} has used the database {self.database.name}, and a replay would spoil its stock, clock and"
            " commands. Leave --database out, or name a new one. To start from its state, replay `podwave export`"
        )
