"""An order export and a stock export, as the warehouse's facts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import FilePath
from podwave.adapters.tables.hints import SIDE_FIELDS, Hints
from podwave.adapters.tables.lines import choices, pieces, roles, statuses, units, words
from podwave.adapters.tables.names import plain, word
from podwave.adapters.tables.orders import TERMS, ExportedOrder, add_sizes, read_orders
from podwave.adapters.tables.stock import Bins, ExportedStock, read_bins
from podwave.adapters.tables.table import Table
from podwave.domain.contract.values import MAX_QUANTITY

__all__ = ["Bins", "ExportedOrder", "ExportedStock", "Exports", "read_exports"]

_ALSO_PLACES = {"ca", "ct", "pk", "dz"}  # the codes of states and countries


@dataclass
class Exports:
    orders: dict[str, ExportedOrder]
    stock: Bins
    notes: list[str]  # what was left out or added up
    columns: list[str]  # which were used, for each table
    stock_table: Table | None = None  # with the rows that count
    stock_quantities: Sequence[int] = ()  # of those, in pieces

    def pods(self) -> dict[str, dict[str, int]]:
        pods: dict[str, dict[str, int]] = {}
        for (pod, _, sku, _), stock in self.stock.items():
            held = pods.setdefault(pod, {})
            held[sku] = min(MAX_QUANTITY, held.get(sku, 0) + stock.quantity)
        return pods


def read_exports(
    orders_path: FilePath,
    stock_path: FilePath | None,
    hints: Hints,
    *,
    timed: bool,
    needs_pods: bool = True,
    sized: bool = False,
) -> Exports:
    """Unless `timed`, the columns of times, priorities and lots are not read, so they cannot be in the way.

    Stock that is not in pods, which is allowed unless it `needs_pods`, has an empty name for its pod. A column
    that is called size is often a garment's, so it is the order's only if slots are `sized`, or --column says so.
    """
    sizing = [field for field in ("size", "group") if timed and (sized or field in hints.columns)]
    terms = (*TERMS, *sizing) if timed else ()
    orders = Table(orders_path, ("order", "sku", "quantity"), terms, hints, roles.says_something)
    stock = _stock_table(stock_path, hints, timed, needs_pods) if stock_path else None
    tables = [orders, stock] if stock else [orders]
    _check_the_named_columns(tables, hints)

    stocked = choices.keep_the_stock(stock) if stock else None
    choices.keep_the_lines_to_pick(orders, stocked)
    quantities = pieces.count(tables)
    exports = Exports(read_orders(orders, quantities[0]), {}, [], [])
    if sizing:
        add_sizes(orders, exports.orders)
    _check_that_rows_are_left(orders, "order", bool(exports.orders))
    if stock:
        exports.stock, exports.stock_table = read_bins(stock, quantities[1]), stock
        exports.stock_quantities = quantities[1]
        _check_that_rows_are_left(stock, "stock", bool(exports.stock))

    exports.columns = [table.columns_used() for table in tables]
    exports.notes = [*_order_notes(orders, exports.orders, timed), *(_stock_notes(stock, timed) if stock else ())]
    for choice in hints.leave_out:
        if not any(choice in table.choices_met for table in tables):
            exports.notes.append(f"--leave-out {choice} matches no row")
    return exports


def _stock_table(path: FilePath, hints: Hints, timed: bool, needs_pods: bool) -> Table:
    details = ("bin", "lot", "expires", "face") if timed else ("bin",)
    if needs_pods:
        return Table(path, ("pod", "sku", "quantity"), details, hints, roles.says_something_of_stock)
    return Table(path, ("sku", "quantity"), ("pod", *details), hints, roles.says_something_of_stock)


def _check_the_named_columns(tables: list[Table], hints: Hints) -> None:
    """A name that is meant for either table is only wrong if neither has it."""
    for field, names in hints.columns.items():
        if field in ("sku", "quantity"):
            is_found = any(table.is_named(field) for table in tables)
        else:
            is_found = field not in SIDE_FIELDS or any(table.named(field) for table in tables)
        if not is_found:
            raise PodwaveError(f"neither table has the column {names[0]!r}, which --column {field} names")
    for flag, given in (("--leave-out", hints.leave_out), ("--keep", hints.keep)):
        for column in (choice.column for choice in given if choice.column):
            if not any(table.has(plain(column)) or plain(column) in table.headings for table in tables):
                raise PodwaveError(f"neither table has the column {column!r}, which {flag} names")


def _check_that_rows_are_left(table: Table, what: str, are_left: bool) -> None:
    if not are_left:
        raise PodwaveError(f"no {what} is left. {'; '.join(table.notes())}")


def _order_notes(table: Table, orders: dict[str, ExportedOrder], timed: bool) -> Iterator[str]:
    yield from table.notes()
    if timed:
        yield from _unused_times(table, "time=NAME or --column due=NAME")
        if "size" in table.headings and not table.has("size") and "sku" not in table.hints.columns:
            yield f"{table.name}: did not use 'size'. If that is the room that an order takes, give the slots' --sizes"
    yield from _unused_units(table)
    yield from _unused(table, "status", lambda cell: statuses.meaning_of(cell) in words.CANCELLED | words.UNDONE)
    skus = sorted({sku for order in orders.values() for sku in order.lines}, key=lambda sku: (sku.casefold(), sku))
    if alike := [pair for pair in pairwise(skus) if pair[0].casefold() == pair[1].casefold()]:
        first, second = alike[0]
        yield f"{table.name}: SKUs that differ only in case are kept apart, such as {first!r} and {second!r}"


def _stock_notes(table: Table, timed: bool) -> Iterator[str]:
    yield from table.notes()
    yield from _unused_units(table)
    if timed:
        yield from _unused_times(table, "expires=NAME")
    elif table.unused_times():
        yield f"{table.name}: an offline plan has no date, so it takes expired stock to be usable"


def _unused_units(table: Table) -> Iterator[str]:
    if not units.column(table):
        yield from _unused(table, "unit", lambda cell: word(cell) in (words.PACK | words.DOZEN) - _ALSO_PLACES)


def _unused(table: Table, field: str, is_telling: Callable[[object], bool]) -> Iterator[str]:
    """Whatever a column is called, its values can show what it is."""
    for heading, cell in table.unused_with(is_telling):
        advice = f"If that is the row's {field}, give {choices.flag('--column', field, heading)}"
        yield f"{table.name}: did not use {heading!r}, which holds {str(cell)[:60]!r}. {advice}"


def _unused_times(table: Table, flags: str) -> Iterator[str]:
    if unused := table.unused_times():
        listed = ", ".join(map(repr, unused))
        together = ". NAME may be a date's and a time's column, as DATE+TIME" if len(unused) > 1 else ""
        yield f"{table.name}: did not use the times in {listed}. To use one, give --column {flags}{together}"
