"""The store: the database is the truth, and the warehouses in memory are a cache of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.ports import Sink
from podwave.adapters.sql import live_use, schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import loading, outbox
from podwave.adapters.sql.store.transaction import Cached, SqlTransaction
from podwave.adapters.wire.encoding import Outgoing
from podwave.domain.state.warehouse import Warehouse


class SqlStore:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.cache: dict[str, Cached] = {}

    def load(self) -> list[Warehouse]:
        with self.database.reading() as connection:
            for row in connection.execute(sa.select(schema.warehouses)).all():
                if row.warehouse not in self.cache:
                    self.cache[row.warehouse] = Cached(loading.load(connection, row), row.version)
        return [cached.warehouse for cached in self.cache.values()]

    @contextmanager
    def step(self) -> Iterator[SqlTransaction]:
        try:
            with (
                self.database.writing() as connection,
                SqlTransaction(self.database, connection, self.cache) as transaction,
            ):
                yield transaction
                transaction.write()
        except BaseException:
            # Memory may be ahead of the database now, and a failed commit may have gone either way.
            self.cache.clear()
            raise

    def publish(self, sink: Sink, fresh: Sequence[Outgoing] | None = None) -> None:
        outbox.publish(self.database, sink, fresh)

    def due_times_us(self, grace_us: int) -> dict[str, int]:
        """When each warehouse next needs a tick. One that another worker wrote last is left to it for a while."""
        table = schema.warehouses
        query = sa.select(table.c.warehouse, table.c.version, table.c.due_us).where(table.c.due_us.is_not(None))
        with self.database.reading() as connection:
            return {
                name: due_us + (0 if name in self.cache and self.cache[name].version == version else grace_us)
                for name, version, due_us in connection.execute(query)
            }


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
