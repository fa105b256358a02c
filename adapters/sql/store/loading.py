"""Reading a warehouse's records: all that is live, or what changed since a version."""

from dataclasses import fields
from functools import cache
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from podwave.adapters.sql import cells, schema
from podwave.adapters.sql.lookups import in_warehouse
from podwave.domain.contract.rules import Rules
from podwave.domain.state.doubts import QUIET_US
from podwave.domain.state.plan import Schedule
from podwave.domain.state.put_away import Bin, Put, Receipt
from podwave.domain.state.records import (
    Block,
    Description,
    Doubt,
    Goods,
    Head,
    Line,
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
    Visit,
)
from podwave.domain.state.totes import Tote, ToteGoods
from podwave.domain.state.warehouse import Warehouse

RULES = TypeAdapter(Rules)
_ROWS_PER_FETCH = 20_000
# Blocks come before the stock, which is then judged once.
LIVE_KINDS = (
    *(Block, Pod, PodCount, Stock, Visit, Station, Place, Position),
    *(PlannedCall, Order, Line, Move, Pick, Goods, Doubt),
    *(Bin, Receipt, Put, Tote, ToteGoods, Description),
)


def load(connection: sa.Connection, row: sa.Row[Any]) -> Warehouse:
    """The warehouse of a row of `warehouses`, without what has ended."""
    warehouse = Warehouse(row.warehouse)
    _restore_head(warehouse, row)
    if row.version:
        for kind in LIVE_KINDS:
            _restore(connection, warehouse, kind, live(kind, warehouse.now_us))
    return warehouse


def can_catch_up(warehouse: Warehouse, row: sa.Row[Any]) -> bool:
    """It needs the rows of all that ended meanwhile, and pruning may have taken some."""
    return row.pruned_us is None or row.pruned_us < warehouse.now_us


def catch_up(connection: sa.Connection, warehouse: Warehouse, row: sa.Row[Any], version: int) -> None:
    """Take in what other workers wrote after `version`."""
    _restore_head(warehouse, row)
    for kind in LIVE_KINDS:
        _restore(connection, warehouse, kind, _newer(kind), version=version)
    warehouse.forget_history()


def _restore_head(warehouse: Warehouse, row: sa.Row[Any]) -> None:
    warehouse.head = Head(**{field.name: row._mapping[schema.warehouses.c[field.name]] for field in fields(Head)})
    warehouse.schedule = cells.to_record(Schedule, [row._mapping[name] for name in cells.columns(Schedule)])
    warehouse.rules = RULES.validate_json(row.rules)
    warehouse.expire_stock()


def _restore(connection: sa.Connection, warehouse: Warehouse, kind: Any, query: Any, **values: object) -> None:
    for rows in connection.execute(query, {"name": warehouse.name, **values}).partitions(_ROWS_PER_FETCH):
        for row in rows:
            warehouse.restore(cells.to_record(kind, row[1:]))


def select(kind: Any) -> sa.Select[Any]:
    return sa.select(*schema.RECORD_TABLES[kind].c[("version", *cells.columns(kind))])


@cache
def _newer(kind: Any) -> sa.Select[Any]:
    table = schema.RECORD_TABLES[kind]
    return select(kind).where(in_warehouse(table), table.c.version > sa.bindparam("version"))


def live(kind: Any, now_us: int) -> sa.Select[Any]:
    table, orders = schema.RECORD_TABLES[kind], schema.orders
    query = select(kind).where(in_warehouse(table))
    if kind is Doubt:
        return query.where(table.c.told_us > now_us - QUIET_US)
    if kind is Block:
        return query.where(table.c.is_active)
    if kind is Line:
        owner = (orders.c.warehouse == table.c.warehouse) & (orders.c.order_id == table.c.order_id)
        return query.join(orders, owner).where(orders.c.closed_us.is_(None))
    return query.where(table.c.closed_us.is_(None)) if "closed_us" in table.c else query
