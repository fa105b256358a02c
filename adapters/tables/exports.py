"""An order export and a stock export, as the warehouse's facts."""

from dataclasses import dataclass
from itertools import pairwise

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.inputs import FilePath
from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.names import CANCELLATION_NAMES, CANCELLED_STATUSES, STATUS_NAMES, plain
from podwave.adapters.tables.orders import ExportedOrder, read_orders
from podwave.adapters.tables.stock import Bins, ExportedStock, read_bins
from podwave.adapters.tables.table import Table
from podwave.domain.contract.values import MAX_QUANTITY

__all__ = ["Bins", "ExportedOrder", "ExportedStock", "Exports", "read_exports"]

_CANCELLED = "of cancelled orders or lines"
_NOT_CANCELLED = ("", "false", "no", "n", "f", "null", "none", "na", "否")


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
    _keep_the_lines_to_pick(orders)
    exports = Exports(read_orders(orders, orders.numbers("quantity")), _stock(stock) if stock else {}, [], [])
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


def _stock(table: Table) -> Bins:
    table.fill_down("pod")
    table.leave_out([cell is None for cell in table.cells["sku"]], "with no SKU")
    return read_bins(table, table.numbers("quantity"))
