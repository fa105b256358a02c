"""Warehouses in memory for a reader who asks often. Each is loaded once, and then takes in only what has changed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from podwave.adapters.errors import Unavailable
from podwave.adapters.sql import schema
from podwave.adapters.sql.store import loading
from podwave.adapters.sql.store.transaction import Cached
from podwave.domain.state.warehouse import Warehouse


class Mirror:
    def __init__(self, patience_s: float = 30) -> None:
        self._lock, self._patience_s = threading.Lock(), patience_s
        self._copies: dict[str, Cached] = {}

    @contextmanager
    def alone(self) -> Iterator[None]:
        """For one thread at a time. A reader who begins its transaction in here never sees an older state."""
        if not self._lock.acquire(timeout=self._patience_s):
            raise Unavailable("a warehouse is still being loaded")
        try:
            yield
        except Unavailable:
            self._copies.clear()  # the database may come back from a backup
            raise
        finally:
            self._lock.release()

    def of(self, connection: sa.Connection, name: str) -> Warehouse:
        row = connection.execute(sa.select(schema.warehouses).where(schema.warehouses.c.warehouse == name)).one()
        copy = self._copies.pop(name, None)  # one that is half changed must not stay
        if copy and copy.version < row.version and loading.can_catch_up(copy.warehouse, row):
            loading.catch_up(connection, copy.warehouse, row, copy.version)
        elif copy is None or copy.version != row.version:
            copy = Cached(loading.load(connection, row), row.version)
        self._copies[name] = Cached(copy.warehouse, row.version)
        return copy.warehouse

    def forget(self, name: str) -> None:
        self._copies.pop(name, None)
