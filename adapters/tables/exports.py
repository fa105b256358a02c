"""An order export and a stock export, as the warehouse's facts."""

from dataclasses import dataclass, field
from itertools import pairwise

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.inputs import FilePath
from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.names import CANCELLATION_NAMES, CANCELLED_STATUSES, STATUS_NAMES, plain
from podwave.adapters.tables.table import Table
from podwave.domain.contract.times import read_due_us, read_optional_us
from podwave.domain.contract.values import MAX_ORDER_LINES, MAX_QUANTITY

_CANCELLED = "of cancelled orders or lines"
_NOT_CANCELLED = ("", "false", "no", "n", "f", "null", "none", "na", "否")


@dataclass
class ExportedOrder:
    lines: dict[str, int] = field(default_factory=dict)
    time_us: int | None = None
    due_us: int | None = None
    priority: int | None = None


@dataclass
class ExportedStock:
    quantity: int = 0
    expires_us: int | None = None
    face: str | None = None


Bins = dict[tuple[str, str | None, str, str | None], ExportedStock]  # by pod, bin, SKU and lot


@dataclass
class Exports:
    orders: dict[str, ExportedOrder]
    stock: Bins
    notes: list[str]  # what was left out or added up
    columns: list[str]  # which were used, for each table

    def pods(self) -> dict[str, dict[str, int]]:
        pods: dict[str, dict[str, int]] = {}
        for (pod, _, sku, _), stock in self.stock.items():
            held = pods.setdefault(pod, {})
            held[sku] = min(MAX_QUANTITY, held.get(sku, 0) + stock.quantity)
        return pods


def read_exports(
    orders_path: FilePath, stock_path: FilePath | None, hints: Hints, *, timed: bool, needs_pods: bool = True
) -> Exports:
    """Unless `timed`, the columns of times, priorities and lots are not read, so they cannot be in the way.

    Stock that is not in pods, which is allowed unless it `needs_pods`, has an empty name for its pod.
    """
    terms = ("time", "due", "priority") if timed else ()
    orders = Table(
        orders_path, ("order", "sku", "quantity"), terms, hints, f"{STATUS_NAMES} {CANCELLATION_NAMES}".split()
    )
    required, optional = ("sku", "quantity"), ("bin", "lot", "expires", "face") if timed else ("bin",)
    pod = ("pod",)
    stock = (
        Table(stock_path, pod * needs_pods + required, pod * (not needs_pods) + optional, hints) if stock_path else None
    )
    tables = [orders, stock] if stock else [orders]
    for name, given in hints.columns.items():
        if name in required and not any(table.is_named(name) for table in tables):
            raise PodwaveError(f"neither table has the column {given[0]!r}, which --column {name} names")
    exports = Exports(_orders(orders), _stock(stock) if stock else {}, [], [])
    if timed:
        _add_terms(orders, exports.orders)
    for table, choices in zip(tables, ("time=NAME or --column due=NAME", "expires=NAME"), strict=False):
        exports.columns.append(table.columns_used())
        exports.notes += table.notes()
        if timed and (unused := ", ".join(map(repr, table.unused_times()))):
            exports.notes.append(
                f"{table.name}: did not use the times in {unused}. To use one, give --column {choices}"
            )
    skus = sorted(
        {sku for order in exports.orders.values() for sku in order.lines}, key=lambda sku: (sku.casefold(), sku)
    )
    if alike := [pair for pair in pairwise(skus) if pair[0].casefold() == pair[1].casefold()]:
        exports.notes.append(
            f"{orders.name}: SKUs that differ only in case are kept apart, such as {alike[0][0]!r} and {alike[0][1]!r}"
        )
    if stock and not timed and stock.unused_times():
        exports.notes.append(f"{stock.name}: an offline plan has no date, so it takes expired stock to be usable")
    for table, what, found in zip(tables, ("order", "stock"), (exports.orders, exports.stock), strict=False):
        if not found:
            raise PodwaveError(f"no {what} is left. {'; '.join(table.notes())}")
    for name, order in exports.orders.items():
        if len(order.lines) > MAX_ORDER_LINES or max(order.lines.values()) > MAX_QUANTITY:
            limits = f"{MAX_ORDER_LINES:,} lines, or {MAX_QUANTITY:,} of one SKU"
            raise PodwaveError(f"{orders_path}: order {name!r} has more than {limits}")
    return exports


def _keep_the_lines_to_pick(table: Table) -> None:
    """Shops write what belongs to the whole order on its first row only."""
    table.fill_down("order")
    for name in table.cells.keys() - {"order", "sku", "quantity"}:
        table.fill_down(name, within="order")
    for name in filter(table.has, STATUS_NAMES.split()):
        table.leave_out([plain(cell) in CANCELLED_STATUSES.split() for cell in table.cells[name]], _CANCELLED)
    for name in filter(table.has, CANCELLATION_NAMES.split()):
        table.leave_out([plain(cell).strip("0") not in _NOT_CANCELLED for cell in table.cells[name]], _CANCELLED)
    table.leave_out([cell is None for cell in table.cells["sku"]], "with no SKU")


def _orders(table: Table) -> dict[str, ExportedOrder]:
    _keep_the_lines_to_pick(table)
    orders: dict[str, ExportedOrder] = {}
    columns = table.rows, table.ids("order"), table.ids("sku"), table.numbers("quantity")
    for row, name, sku, quantity in zip(*columns, strict=True):
        if quantity <= 0:
            why = "a negative quantity, which is a return" if quantity else "a quantity of 0"
            table.remark(row, "left out {} with " + why)
            continue
        lines = orders.setdefault(name, ExportedOrder()).lines
        if sku in lines:
            table.remark(row, "added {} to an earlier line of the same order and SKU")
        lines[sku] = lines.get(sku, 0) + quantity
    return orders


def _add_terms(table: Table, orders: dict[str, ExportedOrder]) -> None:
    """Where an order's rows differ, the earliest times and the highest priority hold."""
    columns = table.ids("order"), table.times_us("time"), table.times_us("due", read_due_us), table.numbers("priority")
    for name, time_us, due_us, priority in zip(*columns, strict=True):
        if order := orders.get(name):
            order.time_us = min(_given(order.time_us, time_us), default=None)
            order.due_us = min(_given(order.due_us, due_us), default=None)
            order.priority = max(_given(order.priority, priority), default=None)


def _given(*values: int | None) -> list[int]:
    return [value for value in values if value is not None]


def _stock(table: Table) -> Bins:
    table.fill_down("pod")
    table.leave_out([cell is None for cell in table.cells["sku"]], "with no SKU")
    bins: Bins = {}
    keys = zip([pod or "" for pod in table.ids("pod")], *map(table.ids, ("bin", "sku", "lot")), strict=True)
    columns = table.numbers("quantity"), table.times_us("expires", read_optional_us), table.ids("face")
    for row, key, quantity, expires_us, face in zip(table.rows, keys, *columns, strict=True):
        if quantity < 0:
            table.remark(row, "left out {} with negative stock")
            continue
        if key in bins:
            table.remark(row, "added {} to an earlier one of the same pod, bin and SKU")
        stock = bins.setdefault(key, ExportedStock())
        if expires_us and stock.expires_us not in (None, expires_us):
            table.remark(row, "found a second expiry for one lot and bin in {}, and kept the earlier")
        stock.quantity = min(MAX_QUANTITY, stock.quantity + quantity)
        stock.expires_us, stock.face = min(_given(stock.expires_us, expires_us), default=None), stock.face or face
    return bins
