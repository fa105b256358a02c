"""Reading a warehouse's records: all that is live, what changed since a version, or a piece of history."""

from collections.abc import Sequence, Set
from dataclasses import fields
from functools import cache
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from podwave.adapters.sql import cells, schema
from podwave.adapters.sql.lookups import Among, in_warehouse
from podwave.domain.contract.rules import Rules
from podwave.domain.state.doubt_book import QUIET_US
from podwave.domain.state.records import (
    Block,
    CutOff,
    Doubt,
    Goods,
    Head,
    Line,
    Lot,
    Move,
    Order,
    Pick,
    Place,
    PlannedCall,
    Pod,
    PodCount,
    Position,
    Station,
    Stock,
    StockChange,
    StockKey,
    Visit,
)
from podwave.domain.state.schedule import Phase, Schedule
from podwave.domain.state.stock.put_records import Bin, Put, Receipt
from podwave.domain.state.warehouse import Warehouse

RULES = TypeAdapter(Rules)
_ROWS_PER_FETCH = 20_000
# Blocks come before the stock, which is then judged once.
LIVE_KINDS = (
    *(Block, Pod, PodCount, Stock, Visit, Station, Place, Position),
    *(PlannedCall, CutOff, Order, Line, Move, Pick, Goods, Doubt),
    *(Bin, Receipt, Put),
)


def load(connection: sa.Connection, row: sa.Row[Any]) -> Warehouse:
    """The warehouse of a row of `warehouses`, without what has ended."""
    warehouse = Warehouse(row.warehouse)
    _restore_head(warehouse, row)
    for kind in LIVE_KINDS if row.version else ():
        _restore(connection, warehouse, kind, live(kind, warehouse.now_us))
    return warehouse


def catch_up(connection: sa.Connection, warehouse: Warehouse, row: sa.Row[Any], version: int) -> None:
    """Take in what other workers wrote after `version`."""
    _restore_head(warehouse, row)
    for kind in LIVE_KINDS:
        _restore(connection, warehouse, kind, _newer(kind), version=version)
    warehouse.forget_history()


def recall_orders(connection: sa.Connection, warehouse: Warehouse, order_ids: Sequence[str]) -> None:
    if order_ids:
        _recall(connection, warehouse, Order, _named(Order, "order_id"), keys=order_ids)
    if found := [order_id for order_id in order_ids if order_id in warehouse.orders]:
        _recall(connection, warehouse, Line, _named(Line, "order_id"), keys=found)


def recall_pick(connection: sa.Connection, warehouse: Warehouse, pick: str) -> None:
    _recall(connection, warehouse, Pick, _named(Pick, "pick"), keys=[pick])


def recall_picks_of(connection: sa.Connection, warehouse: Warehouse, order_id: str) -> None:
    """Those that have ended, of an order in a slot. Memory may hold newer versions."""
    if (order := warehouse.orders.get(order_id)) and order.released_us is not None:
        table = schema.picks
        query = _select(Pick).where(
            in_warehouse(table), table.c.closed_us >= order.released_us, table.c.order_id == order_id
        )
        missing = [
            row.pick
            for row in connection.execute(query, {"name": warehouse.name})
            if not warehouse.moves.pick(row.pick)
        ]
        _recall(connection, warehouse, Pick, _named(Pick, "pick"), keys=missing)


def recall_visit(connection: sa.Connection, warehouse: Warehouse, visit: str) -> None:
    _recall(connection, warehouse, Visit, _named(Visit, "visit"), keys=[visit])


def recall_put(connection: sa.Connection, warehouse: Warehouse, put: str) -> None:
    _recall(connection, warehouse, Put, _named(Put, "put"), keys=[put])


def recall_receipts(connection: sa.Connection, warehouse: Warehouse, names: Set[str]) -> None:
    if missing := [name for name in names if not warehouse.receipts.get(name)]:
        _recall(connection, warehouse, Receipt, _named(Receipt, "receipt"), keys=missing)


def recall_emptied_bins(
    connection: sa.Connection, warehouse: Warehouse, bins: Set[StockKey], whole_pods: Set[str] = frozenset()
) -> None:
    """An empty bin's row says which late events its last count includes."""
    if not (bins or whole_pods):
        return
    query = _named(Stock, "pod").where(schema.stock.c.closed_us.is_not(None))
    for row in connection.execute(
        query, {"name": warehouse.name, "keys": list({pod for pod, *_ in bins} | whole_pods)}
    ):
        if row.pod in whole_pods or (row.pod, row.bin, row.sku, row.lot) in bins:
            _put_back(warehouse, Stock, row, is_recall=True)


def recall_lots(connection: sa.Connection, warehouse: Warehouse, lots: Set[tuple[str, str]]) -> None:
    """Each is named by its SKU and its own id."""
    if missing := {each for each in lots if each not in warehouse.stock.lots}:
        keys = list({lot for _, lot in missing})
        for row in connection.execute(_named(Lot, "lot"), {"name": warehouse.name, "keys": keys}):
            if (row.sku, row.lot) in missing:
                _put_back(warehouse, Lot, row, is_recall=True)


def recall_stock_changes(connection: sa.Connection, warehouse: Warehouse, stock_serial: int, after_us: int) -> None:
    table = schema.stock_changes
    query = _select(StockChange).where(
        in_warehouse(table), table.c.stock_serial == stock_serial, table.c.time_us > after_us
    )
    _recall(connection, warehouse, StockChange, query)


def _restore_head(warehouse: Warehouse, row: sa.Row[Any]) -> None:
    warehouse.head = Head(**{field.name: row._mapping[schema.warehouses.c[field.name]] for field in fields(Head)})
    schedule = Schedule._make(row._mapping[schema.warehouses.c[name]] for name in Schedule._fields)
    warehouse.schedule = schedule._replace(phase=Phase(schedule.phase))
    warehouse.rules = RULES.validate_json(row.rules)
    warehouse.expire_stock()


def _restore(connection: sa.Connection, warehouse: Warehouse, kind: Any, query: Any, **values: object) -> None:
    for rows in connection.execute(query, {"name": warehouse.name, **values}).partitions(_ROWS_PER_FETCH):
        for row in rows:
            _put_back(warehouse, kind, row, is_recall=False)


def _recall(connection: sa.Connection, warehouse: Warehouse, kind: Any, query: Any, **values: object) -> None:
    for row in connection.execute(query, {"name": warehouse.name, **values}).all():
        _put_back(warehouse, kind, row, is_recall=True)


def _put_back(warehouse: Warehouse, kind: Any, row: sa.Row[Any], *, is_recall: bool) -> None:
    warehouse.restore(record := cells.to_record(kind, row[1:]))
    if is_recall:
        warehouse.recalled.append((row[0], record))


def _select(kind: Any) -> sa.Select[Any]:
    return sa.select(*schema.RECORD_TABLES[kind].c[("version", *kind._fields)])


@cache
def _named(kind: Any, column_name: str) -> sa.Select[Any]:
    return _select(kind).where(Among(schema.RECORD_TABLES[kind].c[column_name]))


@cache
def _newer(kind: Any) -> sa.Select[Any]:
    table = schema.RECORD_TABLES[kind]
    return _select(kind).where(in_warehouse(table), table.c.version > sa.bindparam("version"))


def live(kind: Any, now_us: int) -> sa.Select[Any]:
    table, orders = schema.RECORD_TABLES[kind], schema.orders
    query = _select(kind).where(in_warehouse(table))
    if kind is Doubt:
        return query.where(table.c.told_us > now_us - QUIET_US)
    if kind is Line:
        owner = (orders.c.warehouse == table.c.warehouse) & (orders.c.order_id == table.c.order_id)
        return query.join(orders, owner).where(orders.c.closed_us.is_(None))
    return query.where(table.c.closed_us.is_(None)) if "closed_us" in table.c else query
