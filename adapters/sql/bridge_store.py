"""A bridge's state. What it has read, what it has decided and what it has to say commit together."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import Unavailable
from podwave.adapters.ports import Partition
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.lookups import Among
from podwave.domain.bridge.records import Load, Spot
from podwave.domain.bridge.state import BridgeState
from podwave.domain.contract.times import to_us

_REMEMBERED_US = to_us(30 * 86_400)  # a command that comes again within this time is known as a repeat
_TABLES = {Load: schema.bridge_pods, Spot: schema.bridge_places}


class BridgeStore:
    def __init__(self, database: Database, warehouse: str) -> None:
        self._database, self._warehouse = database, warehouse
        with database.writing() as connection:
            database.write(connection, schema.bridges, [(warehouse, 0)], replace=False)
        with database.reading() as connection:
            [[self._version]] = self._rows(connection, schema.bridges)
            loads, spots = self._rows(connection, schema.bridge_pods), self._rows(connection, schema.bridge_places)
            self.state = BridgeState(list(map(Load._make, loads)), list(map(Spot._make, spots)))
            rows = self._rows(connection, schema.bridge_offsets)
            self.offsets = {Partition(topic, number): offset for topic, number, offset in rows}
            self.unsent: list[bytes] = [body.encode() for *_, body in self._rows(connection, schema.bridge_outbox)]

    def _rows(self, connection: sa.Connection, table: sa.Table) -> list[Any]:
        query = sa.select(table).where(table.c.warehouse == self._warehouse).order_by(*table.primary_key)
        return [row[1:] for row in connection.execute(query)]

    def taken(self, message_ids: Sequence[str]) -> set[str]:
        """Those that have been acted on."""
        if not message_ids:
            return set()
        column = schema.bridge_commands.c.message_id
        with self._database.reading() as connection:
            query = sa.select(column).where(Among(column))
            return set(connection.scalars(query, {"name": self._warehouse, "keys": message_ids}))

    def commit(self, offsets: Mapping[Partition, int], message_ids: Collection[str], events: list[bytes]) -> None:
        name, head, commands, now_us = self._warehouse, schema.bridges, schema.bridge_commands, self.state.now_us
        version, records = self._version + 1, self.state.unsaved.values()
        rows: dict[sa.Table, list[tuple[Any, ...]]] = {
            table: [(name, *record) for record in records if type(record) is kind] for kind, table in _TABLES.items()
        }
        rows[schema.bridge_offsets] = [(name, *partition, offset) for partition, offset in offsets.items()]
        rows[commands] = [(name, message_id, now_us) for message_id in message_ids]
        rows[schema.bridge_outbox] = [(name, version, number, body.decode()) for number, body in enumerate(events)]
        with self._database.writing() as connection:
            own = sa.update(head).where(head.c.warehouse == name, head.c.version == self._version)
            if not connection.execute(own.values(version=version)).rowcount:
                raise Unavailable(f"another bridge is at work for warehouse {name!r}: run only one")
            for table, table_rows in rows.items():
                self._database.write(connection, table, table_rows)
            if message_ids:
                old = commands.c.taken_us < now_us - _REMEMBERED_US
                connection.execute(sa.delete(commands).where(commands.c.warehouse == name, old))
        self._version = version
        self.state.unsaved.clear()
        self.unsent += events

    def mark_sent(self) -> None:
        outbox = schema.bridge_outbox
        with self._database.writing() as connection:
            sent = outbox.c.warehouse == self._warehouse, outbox.c.version <= self._version
            connection.execute(sa.delete(outbox).where(*sent))
        self.unsent = []
