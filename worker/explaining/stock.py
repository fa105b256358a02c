"""Where a SKU or a lot is, what a block covers, and why stock is short."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.domain.contract.events import PodUnblocked, StockAdjusted, StockUnblocked
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import named
from podwave.domain.state.records import Line, Stock
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining.advice import Advice, Item, to_send
from podwave.worker.explaining.listing import MOST_LISTED, MOST_NAMED, rows_of, some
from podwave.worker.explaining.questions import Ask


def explain_sku(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    yield from ask(lambda present: describe_sku(present, name))
    waiting = schema.receipts.c.closed_us.is_(None)
    if receipts := rows_of(connection, warehouse, schema.receipts.c.sku, name, waiting):
        yield f"Not yet put away: {some(f'{named(row.receipt)} ({row.quantity - row.stored})' for row in receipts)}"


def describe_sku(warehouse: Warehouse, sku: str) -> Iterator[Item]:
    stockroom, description = warehouse.stock, warehouse.descriptions.get(sku)
    title = f"SKU {named(sku)} ({description.name})" if description and description.name else f"SKU {named(sku)}"
    yield f"{title} in warehouse {warehouse.name} has a usable stock of {stockroom.usable(sku):,}."
    usable = [own for pod in sorted(stockroom.pods_with(sku))[:MOST_LISTED] for own in stockroom.usable_in(pod, sku)]
    yield from (f"  Pod {named(own.pod)}: {in_words(warehouse, own)}" for own in usable[:MOST_LISTED])
    yield from _unusable(warehouse, sku)
    if promised := _promised(warehouse, sku):
        yield f"  Promised to orders: {promised}"
    if wanted := warehouse.backlog.wanted_units(sku):
        yield f"  Pending orders want {wanted:,}: {some(map(named, sorted(warehouse.backlog.wanting(sku))))}"
    if (short := wanted - stockroom.spare(sku)) > 0:
        yield f"It is {short:,} short for all open orders."
        yield from remedies(warehouse, sku, short)


def explain_lot(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    held = rows_of(connection, warehouse, schema.stock.c.lot, name, schema.stock.c.quantity > 0)
    yield f"Lot {named(name)} in warehouse {warehouse} has a stock of {sum(row.quantity for row in held):,}."
    for row in held[:MOST_LISTED]:
        expiry = f", expiring at {format_time(row.expires_us)}" if row.expires_us else ""
        yield f"  Pod {named(row.pod)}: {row.quantity} {named(row.sku)}{expiry}"
    if blocks := rows_of(connection, warehouse, schema.blocks.c.lot, name, schema.blocks.c.is_active):
        yield f"  It is under the blocks: {some(named(row.block) for row in blocks)}"
        yield Advice("`podwave trace --lot` lists the orders that have got some of it.")


def explain_bin(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    pods = {
        row.pod for table in (schema.bins, schema.stock) for row in rows_of(connection, warehouse, table.c.bin, name)
    }
    yield f"Bin {named(name)} in warehouse {warehouse} is in these pods: {some(map(named, sorted(pods)))}"


def explain_block(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.blocks.c.block, name)
    state = "has held since" if row.is_active else "was lifted at"
    yield f"Block {named(name)} in warehouse {warehouse} {state} {format_time(row.changed_us)}."
    fields = ("SKU", row.sku), ("lot", row.lot), ("pod", row.pod)
    scope = [f"{what} {named(value)}" for what, value in fields if value] + [f"bin {row.bin}"] * bool(row.bin)
    if scope:
        yield f"  It is on stock of {' and '.join(scope)}." + f" Its reason: {row.reason}" * bool(row.reason)
    if row.is_active:
        yield to_send(Warehouse(warehouse), StockUnblocked, name, block=name)


def in_words(warehouse: Warehouse, stock: Stock) -> str:
    details = [f" in bin {stock.bin}" if stock.bin else "", f", lot {named(stock.lot)}" if stock.lot else ""]
    return f"{stock.quantity}{''.join(details)}{'' if warehouse.stock.is_usable(stock) else ', unusable'}"


def shortage(warehouse: Warehouse, line: Line, short: int) -> Iterator[str]:
    yield f"{named(line.sku)} is {short} short; usable stock is {warehouse.stock.usable(line.sku)}."
    if others := _promised(warehouse, line.sku, but_not=line.order_id):
        yield f"  Promised to orders: {others}"
    yield from _unusable(warehouse, line.sku)


def remedies(warehouse: Warehouse, sku: str, short: int) -> Iterator[Advice]:
    for stock in warehouse.stock.unusable(sku)[:MOST_NAMED]:
        if warehouse.stock.pod(stock.pod).blocked:
            yield to_send(warehouse, PodUnblocked, stock.pod, pod=stock.pod)
        for block in warehouse.stock.blocks.on(stock.key):
            yield to_send(warehouse, StockUnblocked, block.block, block=block.block)
    yield to_send(warehouse, StockAdjusted, sku, pod="POD", sku=sku, delta=short)


def _promised(warehouse: Warehouse, sku: str, but_not: str = "") -> str:
    promised = sorted(warehouse.walls.promised_to(sku).items())
    return some(f"{named(order_id)} ({units})" for order_id, units in promised if order_id != but_not)


def _unusable(warehouse: Warehouse, sku: str) -> Iterator[str]:
    stockroom = warehouse.stock
    causes: defaultdict[str, list[str]] = defaultdict(list)
    for stock in stockroom.unusable(sku):
        pod, lot = stockroom.pod(stock.pod), f" of lot {named(stock.lot)}" if stock.lot else ""
        held = f"{named(stock.pod)} ({stock.quantity}{lot}{', suspended' * pod.suspended})"
        if pod.blocked:
            causes["In blocked pods"].append(held)
        for block in stockroom.blocks.on(stock.key):
            causes[f"Under block {named(block.block)}{f' ({block.reason})' * bool(block.reason)}"].append(held)
        if stock.expires_us and stockroom.is_expired(stock):
            what = "Expired at" if stock.expires_us <= warehouse.now_us else "Within --shelf-life of its expiry at"
            causes[f"{what} {format_time(stock.expires_us)}"].append(held)
    yield from (f"  {cause}: {some(held)}" for cause, held in islice(causes.items(), MOST_NAMED))
