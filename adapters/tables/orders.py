"""An order table's lines, gathered into orders."""

import re
from dataclasses import dataclass, field

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables.table import Table
from podwave.domain.contract.times import read_due_us
from podwave.domain.contract.values import MAX_ORDER_LINES, MAX_QUANTITY

TERMS = ("time", "due", "priority", "needs", "partial")


@dataclass
class ExportedOrder:
    lines: dict[str, int] = field(default_factory=dict)
    time_us: int | None = None
    due_us: int | None = None
    priority: int | None = None
    needs: frozenset[str] = frozenset()
    partial: bool | None = None
    size: float | None = None
    group: str | None = None


def read_orders(table: Table, quantities: list[int]) -> dict[str, ExportedOrder]:
    orders: dict[str, ExportedOrder] = {}
    columns = table.rows, table.ids("order"), table.ids("sku"), quantities
    for row, name, sku, quantity in zip(*columns, strict=True):
        if quantity <= 0:
            why = "a negative quantity, which is a return" if quantity else "a quantity of 0"
            table.remark(row, "left out {} with " + why)
            continue
        lines = orders.setdefault(name, ExportedOrder()).lines
        if sku in lines:
            table.remark(row, "added {} to an earlier line of the same order and SKU")
        lines[sku] = lines.get(sku, 0) + quantity
    for name, order in orders.items():
        if len(order.lines) > MAX_ORDER_LINES or max(order.lines.values()) > MAX_QUANTITY:
            limits = f"{MAX_ORDER_LINES:,} lines, or {MAX_QUANTITY:,} of one SKU"
            raise PodwaveError(f"{table.name}: order {name!r} has more than {limits}")
    _add_terms(table, orders)
    _add_kinds(table, orders)
    return orders


def _add_terms(table: Table, orders: dict[str, ExportedOrder]) -> None:
    """Where an order's rows differ, the earliest times and the highest priority hold."""
    columns = table.ids("order"), table.times_us("time"), table.times_us("due", read_due_us), table.numbers("priority")
    for name, time_us, due_us, priority in zip(*columns, strict=True):
        if order := orders.get(name):
            order.time_us = min(_given(order.time_us, time_us), default=None)
            order.due_us = min(_given(order.due_us, due_us), default=None)
            order.priority = max(_given(order.priority, priority), default=None)


def _add_kinds(table: Table, orders: dict[str, ExportedOrder]) -> None:
    """An order needs what any of its rows needs, and is partial unless one of them says no."""
    if table.has("needs") or table.has("partial"):
        for name, needs, partial in zip(table.ids("order"), table.ids("needs"), table.flags("partial"), strict=True):
            if order := orders.get(name):
                order.needs |= tags_in(needs or "")
                order.partial = order.partial if partial is None else partial and order.partial is not False


def add_sizes(table: Table, orders: dict[str, ExportedOrder]) -> None:
    """The size is the whole order's. Where its rows differ, the largest holds, and the first group."""
    sizes = table.decimals("size")
    for row, name, size, group in zip(table.rows, table.ids("order"), sizes, table.ids("group"), strict=True):
        if size is not None and not 0 < size <= MAX_QUANTITY:
            raise PodwaveError(f"{table.name}, row {row}: an order's size must be from above 0 to {MAX_QUANTITY:,}")
        if order := orders.get(name):
            order.size = max(float(size or 0), order.size or 0) or None
            order.group = order.group or group


def tags_in(text: str) -> set[str]:
    return {tag.strip() for tag in re.split("[,;|]", text)} - {""}


def _given(*values: int | None) -> list[int]:
    return [value for value in values if value is not None]
