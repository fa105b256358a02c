"""What a station or a pod is doing, and what holds it."""

from collections.abc import Iterator

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.wording import counted
from podwave.domain.contract.times import format_time
from podwave.domain.floor.totes import load_of
from podwave.domain.planning import totes
from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.forecast import availability
from podwave.domain.planning.forecast.availability import activity_of
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import wall_of
from podwave.domain.state.records import Move, Station
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining.questions import Ask

_MOST_LISTED = 30


def explain_station(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[str]:
    yield from ask(lambda present: describe_station(present, name))
    yield from _history(connection, warehouse, schema.moves.c.station == name)


def explain_pod(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[str]:
    yield from ask(lambda present: describe_pod(present, name))
    yield from _history(connection, warehouse, schema.moves.c.pod == name)


def describe_station(warehouse: Warehouse, name: str) -> Iterator[str]:
    station, moves, wall = warehouse.walls.station(name), warehouse.moves.at(name), warehouse.walls.on_wall(name)
    activity = activity_of(
        station,
        moves,
        len(wall),
        sum(order.gives_up_us is not None for order in wall),
        len(warehouse.totes.finished_at(name)),
    )
    yield f"Station {name} in warehouse {warehouse.name} is {activity.in_words}."
    offers = f" It offers {', '.join(sorted(tags))}." if (tags := set(station.offers)) else ""
    state = "open" if station.is_open else "closed"
    yield f"  It is {state}, with {counted(station.slots, 'slot')} and {station.refill} refill.{offers}"
    yield from (_slot(warehouse, station, slot) for slot in sorted(warehouse.walls.taken_slots(name))[:_MOST_LISTED])
    yield from (f"  {_doing(warehouse, move)}" for move in moves[:_MOST_LISTED])
    if holds := list(dict.fromkeys(_holds(warehouse, station))):
        yield "What holds it:"
        yield from (f"  {text}" for text in holds[:_MOST_LISTED])


def _slot(warehouse: Warehouse, station: Station, slot: int) -> str:
    names = [order.order_id for order in warehouse.walls.orders_in(station.station, slot)]
    parts = [f"{'orders' if names[1:] else 'order'} {', '.join(names[:_MOST_LISTED])}"] if names else []
    tote = warehouse.totes.get(station.station, slot)
    if tote.finished_us is not None:
        parts.append("its tote is finished, and waits to be taken away")
    elif tote.sizes:
        parts.append(f"its tote holds {counted(len(tote.sizes), 'closed order')}")
    if slot <= len(station.sizes):
        parts.append(f"{sum(load_of(warehouse, station.station, slot)):g} of {station.size_of(slot):g} are used")
    return f"  Slot {slot}: {'; '.join(parts) or 'its tote holds stray goods'}"


def _holds(warehouse: Warehouse, station: Station) -> Iterator[str]:
    wall, turns = wall_of(warehouse, station), Turns(warehouse).at(station)
    found = [availability.station_wait(warehouse, station)]
    if wall.room and (first := turns.first()):
        found.append(wall.release_wait(turns, first))
    elif wall.room and warehouse.backlog:
        yield f"Of {counted(len(warehouse.backlog), 'pending order')}, it can take none."
        yield "Each lacks stock or a pod, needs another station, or may not start yet."
    elif wall.room:
        yield "No order is pending."
    if station.pods and not isinstance(decision := calls.next_call(warehouse, station.station), calls.Call):
        found += decision
    yield from (f"It waits: {wait}." for wait in (*found, *totes.tote_waits(warehouse, station)) if wait)


def describe_pod(warehouse: Warehouse, name: str) -> Iterator[str]:
    move, place = warehouse.moves.of_pod(name), warehouse.map.place_of(name)
    where = f"is called to station {move.station}" if move else f"is stored{f' on place {place}' if place else ''}"
    yield f"Pod {name} in warehouse {warehouse.name} {where}."
    if move:
        yield f"  {_doing(warehouse, move)}"
    elif wait := availability.pod_wait(warehouse, name):
        yield f"  It is not called: {wait}."
    if (pod := warehouse.stock.pod(name)).blocked and not pod.suspended:
        yield f"  It has been blocked since {format_time(pod.changed_us)}."
    held = sorted(stock for bins in warehouse.stock.shelf(name).values() for stock in bins if stock.quantity)
    yield f"It holds{':' if held else ' nothing.'}"
    for stock in held[:_MOST_LISTED]:
        details = [f" in bin {stock.bin}" if stock.bin else "", f", lot {stock.lot}" if stock.lot else ""]
        details.append("" if warehouse.stock.is_usable(stock) else ", unusable")
        yield f"  {stock.sku}: {stock.quantity}{''.join(details)}"
    if len(held) > _MOST_LISTED:
        yield f"  and {len(held) - _MOST_LISTED:,} more"


def _doing(warehouse: Warehouse, move: Move) -> str:
    picks, puts = len(warehouse.moves.picks_of(move.move)), len(warehouse.bins.puts_on(move.pod))
    work = f"visit {move.visit}" if move.visit else f"{counted(picks, 'pick')} and {counted(puts, 'put')}"
    return f"Move {move.move} of pod {move.pod}, for {work}, {move.progress}."


def _history(connection: sa.Connection, warehouse: str, condition: sa.ColumnElement[bool]) -> Iterator[str]:
    table = schema.moves
    ended = sa.select(table).where(table.c.warehouse == warehouse, condition, table.c.closed_us.is_not(None))
    rows = connection.execute(ended.order_by(table.c.closed_us.desc()).limit(10)).all()
    yield "Its latest moves:" if rows else "No move of it has ended yet."
    for row in reversed(rows):
        yield f"  {format_time(row.closed_us)}  {row.move} of pod {row.pod} to {row.station} {row.status}"
