"""The state of all warehouses at a glance, for the metrics and the status page."""

import json
from collections import defaultdict
from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import cells, schema
from podwave.domain.contract.times import read_time_us
from podwave.domain.planning.forecast.availability import Activity, activity_of
from podwave.domain.state.records import Move, Order, Station
from podwave.domain.state.totes import Tote

MOST_ROWS = 200

_orders, _moves, _warehouses, _cursors = schema.orders, schema.moves, schema.warehouses, schema.outbox_cursors
_PENDING = _orders.c.closed_us.is_(None) & (_orders.c.status == "pending")
_RELEASED = _orders.c.closed_us.is_(None) & (_orders.c.status == "released")
_READY_US = sa.case(
    (_orders.c.not_before_us > _orders.c.accepted_us, _orders.c.not_before_us), else_=_orders.c.accepted_us
)
_OPEN = _moves.c.closed_us.is_(None)
_FINISHED = schema.totes.c.finished_us.is_not(None)
_NOT_STORED = schema.receipts.c.closed_us.is_(None)


def totals(connection: sa.Connection, now_us: int) -> list[sa.Row[Any]]:
    """A row for each warehouse."""

    def of(table: sa.Table, value: Any, *conditions: Any) -> Any:
        return sa.select(value).where(table.c.warehouse == _warehouses.c.warehouse, *conditions).scalar_subquery()

    count = sa.func.count()
    query = sa.select(
        _warehouses.c.warehouse,
        of(_orders, count, _PENDING).label("pending"),
        of(_orders, sa.func.min(_READY_US), _PENDING, _orders.c.starts_us.is_(None)).label("oldest_us"),
        of(_orders, count, _RELEASED).label("released"),
        of(_orders, count, _orders.c.closed_us.is_(None), _orders.c.is_at_risk).label("at_risk"),
        of(_orders, count, _orders.c.closed_us.is_(None), _orders.c.due_us < now_us).label("overdue"),
        of(_moves, count, _OPEN).label("open_moves"),
        of(_moves, count, _OPEN, _moves.c.stalls_us.is_(None)).label("stalled_moves"),
        of(schema.stations, count).label("stations"),
        of(schema.pods, count, schema.pods.c.suspended).label("suspended_pods"),
        of(schema.receipts, count, _NOT_STORED).label("receipts"),
        of(schema.receipts, sa.func.min(schema.receipts.c.received_us), _NOT_STORED).label("oldest_receipt_us"),
        of(schema.totes, count, _FINISHED).label("finished_totes"),
        of(schema.totes, sa.func.min(schema.totes.c.finished_us)).label("oldest_tote_us"),
        _warehouses.c.puts,
        _warehouses.c.moves,
        _warehouses.c.picks,
    )
    return list(connection.execute(query.where(_warehouses.c.events > 0).order_by(_warehouses.c.warehouse)))


def unsent_messages(connection: sa.Connection) -> int:
    behind = sa.func.sum(_warehouses.c.outbox_serial - _cursors.c.sent_serial)
    return int(connection.scalar(sa.select(behind).where(_warehouses.c.warehouse == _cursors.c.warehouse)) or 0)


def oldest_unsent_us(connection: sa.Connection) -> int | None:
    """By the message's own time: a rejection's row has the warehouse's clock, which may have stood still for long."""
    outbox = schema.outbox
    is_next = (outbox.c.warehouse == _cursors.c.warehouse) & (outbox.c.serial == _cursors.c.sent_serial + 1)
    bodies = connection.scalars(
        sa.select(sa.select(outbox.c.body).where(is_next).scalar_subquery()).select_from(_cursors)
    )
    return min((read_time_us(json.loads(body)["time"]) for body in bodies if body), default=None)


def open_letters(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(schema.dead_letters.c.settled_us.is_(None))) or 0


def stations(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, schema.stations, warehouse, sa.true(), "station")


def activities(connection: sa.Connection, warehouse: str) -> list[tuple[Station, Activity, int]]:
    """Each station, with what it is doing and the number of orders on its wall."""

    def by_station(kind: Any, condition: Any) -> defaultdict[str, list[Any]]:
        found, table = defaultdict(list), schema.RECORD_TABLES[kind]
        order = "serial" if "serial" in table.c else "slot"
        for row in _rows(connection, table, warehouse, condition, order, 50 * MOST_ROWS):
            found[row.station].append(cells.to_record(kind, row[2:]))
        return found

    moves, orders = by_station(Move, _OPEN), by_station(Order, schema.ON_A_WALL)
    totes = by_station(Tote, schema.totes.c.has_goods)
    return [
        (
            each,
            activity_of(each, moves[each.station], orders[each.station], totes[each.station]),
            len(orders[each.station]),
        )
        for each in (cells.to_record(Station, row[2:]) for row in stations(connection, warehouse))
    ]


def in_trouble(connection: sa.Connection, warehouse: str) -> dict[str, tuple[int, list[str]]]:
    """By a title: how many things there are of that kind, and the ids of the first."""
    receipts = schema.receipts
    lacks_a_bin = _NOT_STORED & receipts.c.told_waiting & receipts.c.put.is_(None)
    found = {}
    for title, column, condition in (
        ("Pods that are suspended", schema.pods.c.pod, schema.pods.c.suspended),
        ("Receipts that wait for a bin or a station", receipts.c.receipt, lacks_a_bin),
    ):
        query = sa.select(column, sa.func.count().over()).where(column.table.c.warehouse == warehouse, condition)
        if rows := connection.execute(query.order_by(column).limit(MOST_ROWS)).all():
            found[title] = rows[0][1], [row[0] for row in rows]
    return found


def walls(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, _orders, warehouse, schema.ON_A_WALL, "slot", 50 * MOST_ROWS)


def open_moves(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, _moves, warehouse, _OPEN, "serial")


def blocks(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, schema.blocks, warehouse, schema.blocks.c.is_active, "changed_us")


def open_visits(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, schema.visits, warehouse, schema.visits.c.closed_us.is_(None), "serial")


def open_receipts(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, schema.receipts, warehouse, _NOT_STORED, "serial", MOST_ROWS // 4)


def first_to_expire(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    dated = schema.stock.c.expires_us.is_not(None) & (schema.stock.c.quantity > 0)
    return _rows(connection, schema.stock, warehouse, dated, "expires_us", MOST_ROWS // 10)


def longest_waiting(connection: sa.Connection, warehouse: str) -> list[sa.Row[Any]]:
    return _rows(connection, _orders, warehouse, _PENDING & _orders.c.starts_us.is_(None), "serial", MOST_ROWS // 4)


def pod_points(connection: sa.Connection, warehouse: str) -> dict[str, tuple[int, int]]:
    """Of the pods whose position is known."""
    pods, places = schema.positions, schema.places
    x_mm, y_mm = (sa.func.coalesce(places.c[name], pods.c[name]) for name in ("x_mm", "y_mm"))
    joined = pods.outerjoin(places, (places.c.warehouse == pods.c.warehouse) & (places.c.place == pods.c.place))
    query = sa.select(pods.c.pod, x_mm, y_mm).select_from(joined)
    rows = connection.execute(query.where(pods.c.warehouse == warehouse, x_mm.is_not(None)))
    return {pod: (x, y) for pod, x, y in rows}


def wanted_lines(connection: sa.Connection, warehouse: str) -> dict[str, int]:
    """By pod: the pending lines whose SKU it holds."""
    lines, stock = schema.order_lines, schema.stock
    of_order = (lines.c.warehouse == _orders.c.warehouse) & (lines.c.order_id == _orders.c.order_id)
    pending = sa.select(lines.c.sku, sa.func.count().label("lines")).where(of_order, _PENDING, lines.c.quantity > 0)
    by_sku = pending.where(_orders.c.warehouse == warehouse).group_by(lines.c.sku).subquery()
    held = stock.c.warehouse == warehouse, stock.c.sku == by_sku.c.sku, stock.c.quantity > 0
    query = sa.select(stock.c.pod, sa.func.sum(by_sku.c.lines)).where(*held).group_by(stock.c.pod)
    return {pod: int(count) for pod, count in connection.execute(query)}


def _rows(
    connection: sa.Connection, table: sa.Table, warehouse: str, condition: Any, order: str, most: int = MOST_ROWS
) -> list[sa.Row[Any]]:
    query = sa.select(table).where(table.c.warehouse == warehouse, condition)
    return list(connection.execute(query.order_by(table.c[order]).limit(most)))
