"""Answering a warehouse's questions about what has ended: closed orders, emptied bins, ended picks."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import cells, schema
from podwave.adapters.sql.lookups import Among, in_warehouse
from podwave.adapters.sql.store import loading
from podwave.adapters.wire.decoding import Incoming
from podwave.domain.state.history import Lookup
from podwave.domain.state.put_away import Put, Receipt
from podwave.domain.state.records import Block, Line, Lot, Order, Pick, PickStatus, Stock, StockChange, Visit
from podwave.domain.state.warehouse import Warehouse

_BY_ID: dict[Lookup, Any] = {
    Lookup.PICK: Pick,
    Lookup.PUT: Put,
    Lookup.RECEIPT: Receipt,
    Lookup.VISIT: Visit,
    Lookup.BLOCK: Block,
}


class Archive:
    """What ended before `pruned_us` is gone, whether or not its row has been deleted yet. So a replay sees the same."""

    def __init__(self, connect: Callable[[], sa.Connection], warehouse: Warehouse) -> None:
        """Getting the connection waits for writes, so it is asked for only when it is needed."""
        self._connect, self._warehouse = connect, warehouse

    @property
    def pruned_us(self) -> int:
        return self._warehouse.history.pruned_us

    def fetch(self, lookup: Lookup, keys: Collection[Any]) -> None:
        for version, record in list(self._rows(lookup, keys)):
            if not self._warehouse.holds(record):  # or memory's is newer
                self._warehouse.restore(record)
                self._warehouse.fetched.append((version, record))

    def _rows(self, lookup: Lookup, keys: Collection[Any]) -> Iterator[tuple[int, Any]]:
        if kind := _BY_ID.get(lookup):
            yield from self._kept(self._read(kind, _named(kind, kind._fields[0]), keys=list(keys)))
        elif lookup is Lookup.ORDER:
            yield from self._orders(keys)
        elif lookup is Lookup.EMPTIED_BINS:
            query = _named(Stock, "pod").where(schema.stock.c.closed_us.is_not(None))
            yield from self._kept(self._read(Stock, query, keys=list(keys)))
        elif lookup is Lookup.LOT:  # never pruned
            found = self._read(Lot, _named(Lot, "lot"), keys=list({lot for _, lot in keys}))
            yield from ((version, lot) for version, lot in found if (lot.sku, lot.lot) in keys)
        else:
            for key in keys:
                yield from _ONE_BY_ONE[lookup](self, key)

    def _orders(self, order_ids: Collection[str]) -> Iterator[tuple[int, Any]]:
        rows = self._read(Order, _named(Order, "order_id"), keys=list(order_ids))
        kept = list(self._kept(rows))
        names = [order.order_id for _, order in kept]
        yield from kept
        yield from self._read(Line, _named(Line, "order_id"), keys=names) if names else ()
        # A new order may take the id of one that is gone, and must not inherit its lines.
        if gone := list({order.order_id for _, order in rows}.difference(names)):
            lines = sa.delete(schema.order_lines).where(Among(schema.order_lines.c.order_id))
            self._connect().execute(lines, {"name": self._warehouse.name, "keys": gone})

    def _picks_of(self, order_id: str) -> list[tuple[int, Any]]:
        """They are not pruned while the order is open."""
        table, released_us = schema.picks, self._warehouse.orders[order_id].released_us
        own = table.c.closed_us >= released_us, table.c.order_id == order_id, table.c.status == PickStatus.CONFIRMED
        return self._read(Pick, loading.select(Pick).where(in_warehouse(table), *own))

    def _puts_of(self, receipt: str) -> list[tuple[int, Any]]:
        table, since_us = schema.puts, max(self._warehouse.receipts[receipt].received_us, self.pruned_us)
        own = table.c.closed_us >= since_us, table.c.receipt == receipt
        return self._read(Put, loading.select(Put).where(in_warehouse(table), *own))

    def _changes_of(self, key: tuple[int, int]) -> list[tuple[int, Any]]:
        table, (serial, after_us) = schema.stock_changes, key
        own = table.c.stock_serial == serial, table.c.time_us > after_us
        return self._read(StockChange, loading.select(StockChange).where(in_warehouse(table), *own))

    def _read(self, kind: Any, query: sa.Select[Any], **values: object) -> list[tuple[int, Any]]:
        rows = self._connect().execute(query, {"name": self._warehouse.name, **values})
        return [(row[0], cells.to_record(kind, row[1:])) for row in rows]

    def _kept(self, rows: Sequence[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
        return (row for row in rows if row[1].closed_us is None or row[1].closed_us >= self.pruned_us)


_ONE_BY_ONE: dict[Lookup, Callable[[Archive, Any], list[tuple[int, Any]]]] = {
    Lookup.PICKS_OF_ORDER: Archive._picks_of,
    Lookup.PUTS_OF_RECEIPT: Archive._puts_of,
    Lookup.STOCK_CHANGES: Archive._changes_of,
}


@cache
def _named(kind: Any, column_name: str) -> sa.Select[Any]:
    return loading.select(kind).where(Among(schema.RECORD_TABLES[kind].c[column_name]))


def fetch_ahead(warehouse: Warehouse, events: Sequence[Incoming]) -> None:
    """One query for each kind of thing that many events name, in place of one for each event. It is only for speed."""
    fields = [vars(event.data) for event in events]
    orders = {each["order"] for each in fields if "order" in each and not warehouse.orders.holds(each["order"])}
    warehouse.history.ask_for_all(Lookup.ORDER, orders)
    warehouse.history.ask_for_all(Lookup.RECEIPT, {each["receipt"] for each in fields if "receipt" in each})
    warehouse.history.ask_for_all(
        Lookup.LOT, {(each["sku"], each["lot"]) for each in fields if each.get("lot") and each.get("sku")}
    )
    if len(events) > 1:  # a single event is mostly about a bin that memory has
        pods = {each["pod"] for each in fields if each.get("pod") and ("sku" in each or "stock" in each)}
        warehouse.history.ask_for_all(Lookup.EMPTIED_BINS, pods)


def alone(connection: sa.Connection, name: str) -> Warehouse:
    """An empty warehouse that fetches whatever it is asked for by id, for a reader who wants just that."""
    warehouse = Warehouse(name)
    warehouse.history.fetch = Archive(lambda: connection, warehouse).fetch
    return warehouse
