"""Where a receipt's goods are, and what keeps the rest from being put away."""

from collections.abc import Iterator

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store import history
from podwave.domain.contract.times import format_time
from podwave.domain.floor.lots import fault_of_receipt
from podwave.domain.planning import put_away
from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.forecast import waits
from podwave.domain.state.put_away import Receipt
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining.questions import Ask


def explain(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[str]:
    alone = history.alone(connection, warehouse)
    receipt = alone.receipts[name]
    if not receipt.station:
        yield f"Receipt {name} in warehouse {warehouse} was withdrawn, and has not been received."
        return
    yield from ask(lambda present: describe(present, name)) if receipt.closed_us is None else describe(alone, name)
    yield "History:"
    yield f"  {format_time(receipt.received_us)}  received"
    table = schema.puts
    own = table.c.warehouse == warehouse, table.c.closed_us >= receipt.received_us, table.c.receipt == name
    for put in connection.execute(sa.select(table).where(*own).order_by(table.c.serial)):
        what = f"{put.stored or 0} of {put.quantity} for bin {put.bin} of pod {put.pod}, move {put.move}"
        yield f"  {format_time(put.closed_us)}  put {put.put} {put.status}: {what}"


def describe(warehouse: Warehouse, name: str) -> Iterator[str]:
    subject = f"Receipt {name} in warehouse {warehouse.name}"
    if not (receipt := warehouse.receipts.get(name)):
        yield f"{subject} has ended just now."
        return
    ending = "was withdrawn, or had fewer goods than was said" if receipt.left else "is stored"
    yield f"{subject} {f'waits at station {receipt.station}' if receipt.closed_us is None else ending}."
    yield f"  {receipt.sku}: {receipt.stored} of {receipt.quantity} stored"
    if receipt.closed_us is None:
        yield "What holds it:"
        yield from (f"  {text}" for text in _holds(warehouse, receipt))


def _holds(warehouse: Warehouse, receipt: Receipt) -> Iterator[str]:
    station = warehouse.walls.station(receipt.station)
    if put := warehouse.bins.find_put(receipt.put or ""):
        move = warehouse.moves[put.move]
        yield f"Put {put.put} is for bin {put.bin} of pod {put.pod}; move {move.move} {move.progress}."
        return
    if not station.is_open:
        yield f"It waits: {waits.station_is_closed(station)}."
    elif receipt.bulk > warehouse.bins.largest_free():
        yield f"It waits: {waits.no_bin_is_free()}."
    elif not isinstance(decision := calls.next_call(warehouse, station.station), calls.Call):
        yield from (f"It waits: {wait}." for wait in decision[:10])
    if fault := fault_of_receipt(warehouse, receipt):
        yield f"No order can use its goods: {fault}."
    older = sum(other.serial < receipt.serial for other in warehouse.receipts.waiting_at(station.station))
    if put_away.is_wanted(warehouse, receipt):
        yield "An order waits for its SKU, so it goes first."
    elif older:
        yield f"Receipts that came before it, and still wait: {older:,}."
