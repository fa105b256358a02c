"""Where a receipt's goods are, and what keeps the rest from being put away."""

from collections.abc import Iterator

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store import history
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import named
from podwave.domain.floor.lots import fault_of_receipt
from podwave.domain.planning import put_away
from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.forecast import waits
from podwave.domain.state.put_away import Receipt
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining import advice
from podwave.worker.explaining.advice import Item, indented, waiting
from podwave.worker.explaining.listing import MOST_NAMED, rows_of
from podwave.worker.explaining.questions import Ask


def explain(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    alone = history.alone(connection, warehouse)
    receipt = alone.receipts[name]
    if not receipt.station:
        yield f"Receipt {named(name)} in warehouse {warehouse} was withdrawn, and has not been received."
        return
    yield from ask(lambda present: describe(present, name)) if receipt.closed_us is None else describe(alone, name)
    yield "History:"
    yield f"  {format_time(receipt.received_us)}  received"
    table = schema.puts
    own = table.c.warehouse == warehouse, table.c.closed_us >= receipt.received_us, table.c.receipt == name
    for put in connection.execute(sa.select(table).where(*own).order_by(table.c.serial)):
        what = f"{put.stored or 0} of {put.quantity} for bin {put.bin} of pod {named(put.pod)}, move {named(put.move)}"
        yield f"  {format_time(put.closed_us)}  put {named(put.put)} {put.status}: {what}"


def explain_put(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.puts.c.put, name)
    yield f"Put {named(name)} in warehouse {warehouse} is {row.status}."
    yield f"  Receipt {named(row.receipt)}, bin {row.bin} of pod {named(row.pod)}, move {named(row.move)}."


def describe(warehouse: Warehouse, name: str) -> Iterator[Item]:
    subject = f"Receipt {named(name)} in warehouse {warehouse.name}"
    if not (receipt := warehouse.receipts.get(name)):
        yield f"{subject} has ended just now."
        return
    ending = "was withdrawn, or had fewer goods than was said" if receipt.left else "is stored"
    yield f"{subject} {f'waits at station {named(receipt.station)}' if receipt.closed_us is None else ending}."
    yield f"  {named(receipt.sku)}: {receipt.stored} of {receipt.quantity} stored"
    if receipt.closed_us is None:
        yield "What holds it:"
        yield from map(indented, _holds(warehouse, receipt))


def _holds(warehouse: Warehouse, receipt: Receipt) -> Iterator[Item]:
    station = warehouse.walls.station(receipt.station)
    if put := warehouse.bins.find_put(receipt.put or ""):
        move = warehouse.moves[put.move]
        where = f"bin {put.bin} of pod {named(put.pod)}"
        yield f"Put {named(put.put)} is for {where}; move {named(move.move)} {move.progress}."
        yield from advice.of_wait(warehouse, waits.pod_is_busy(move, warehouse.now_us))
        return
    if not station.is_open:
        yield from waiting(warehouse, waits.station_is_closed(station))
    elif receipt.bulk > warehouse.bins.largest_free():
        yield from waiting(warehouse, waits.no_bin_is_free())
    elif not isinstance(decision := calls.next_call(warehouse, station.station), calls.Call):
        yield from (item for wait in decision[:MOST_NAMED] for item in waiting(warehouse, wait))
    if fault := fault_of_receipt(warehouse, receipt):
        yield f"No order can use its goods: {fault}."
    older = sum(other.serial < receipt.serial for other in warehouse.receipts.waiting_at(station.station))
    if put_away.is_wanted(warehouse, receipt):
        yield "An order waits for its SKU, so it goes first."
    elif older:
        yield f"Receipts that came before it, and still wait: {older:,}."
