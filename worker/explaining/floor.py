"""What a station, a pod, a move or a visit is doing, and what holds it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.wording import counted
from podwave.domain.contract.events import PodUnblocked
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import named
from podwave.domain.floor.totes import load_of
from podwave.domain.planning import totes
from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.forecast import availability, waits
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import wall_of
from podwave.domain.state.records import Move, Station
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining import advice, stock
from podwave.worker.explaining.advice import Item, indented, waiting
from podwave.worker.explaining.listing import MOST_LISTED, ending_of, rows_of, some
from podwave.worker.explaining.questions import Ask


def explain_station(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    yield from ask(lambda present: describe_station(present, name))
    yield from _history(connection, warehouse, schema.moves.c.station == name)


def explain_pod(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    yield from ask(lambda present: describe_pod(present, name))
    yield from _history(connection, warehouse, schema.moves.c.pod == name)


def explain_move(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.moves.c.move, name)
    yield f"Move {named(name)} in warehouse {warehouse} brings pod {named(row.pod)} to station {named(row.station)}."
    steps = (row.called_us, "called"), (row.arrived_us, "arrived"), (row.stalled_us, "stalled")
    for time_us, what in sorted(step for step in (*steps, (row.closed_us, ending_of(row))) if step[0] is not None):
        yield f"  {format_time(time_us)}  {what}"
    if row.closed_us is None:
        yield from ask(lambda present: _open_move(present, name))


def _open_move(warehouse: Warehouse, name: str) -> Iterator[Item]:
    if move := warehouse.moves.get(name):
        yield from _doing(warehouse, move)
        for pick in warehouse.moves.picks_of(name)[:MOST_LISTED]:
            yield f"  Pick {named(pick.pick)}: {pick.quantity} {named(pick.sku)} for order {named(pick.order_id)}"


def explain_pick(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.picks.c.pick, name)
    yield f"Pick {named(name)} in warehouse {warehouse} is {row.status}."
    yield f"  It is of {row.quantity} {named(row.sku)} for order {named(row.order_id)}, in move {named(row.move)}."


def explain_visit(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.visits.c.visit, name)
    state = "is open" if row.closed_us is None else f"was finished at {format_time(row.closed_us)}"
    yield f"Visit {named(name)} in warehouse {warehouse} {state}."
    if row.pod:
        yield f"  Requested at {format_time(row.requested_us)}, for pod {named(row.pod)} at {named(row.station)}."
    if row.closed_us is None:
        yield from ask(lambda present: map(indented, _holds_of_visit(present, row.pod, row.station, name)))


def _holds_of_visit(warehouse: Warehouse, pod: str, name: str, visit: str) -> Iterator[Item]:
    station = warehouse.walls.station(name)
    if (move := warehouse.moves.of_pod(pod)) and move.visit == visit:
        yield from _doing(warehouse, move)
    elif not station.is_open:
        yield from waiting(warehouse, waits.station_is_closed(station))
    elif wait := availability.pod_wait(warehouse, pod):
        yield from waiting(warehouse, wait)
    elif not isinstance(decision := calls.next_call(warehouse, name), calls.Call):
        yield from (item for each in decision[:MOST_LISTED] for item in waiting(warehouse, each))


def explain_place(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.places.c.place, name)
    yield f"Place {named(name)} in warehouse {warehouse} is {'open' if row.is_open else 'closed'}."
    for own in rows_of(connection, warehouse, schema.positions.c.place, name):
        yield f"  Pod {named(own.pod)} {'is on its way there' if own.is_bound else 'stands there'}."


def describe_station(warehouse: Warehouse, name: str) -> Iterator[Item]:
    station = warehouse.walls.station(name)
    activity = availability.activity_in(warehouse, station)
    yield f"Station {named(name)} in warehouse {warehouse.name} is {activity.in_words}."
    offers = f" It offers {', '.join(sorted(tags))}." if (tags := set(station.offers)) else ""
    state = "open" if station.is_open else "closed"
    yield f"  It is {state}, with {counted(station.slots, 'slot')} and {station.refill} refill.{offers}"
    yield from (_slot(warehouse, station, slot) for slot in sorted(warehouse.walls.taken_slots(name))[:MOST_LISTED])
    for move in warehouse.moves.at(name)[:MOST_LISTED]:
        yield from map(indented, _doing(warehouse, move))
    if holds := list(dict.fromkeys(islice(_holds(warehouse, station), 2 * MOST_LISTED))):
        yield "What holds it:"
        yield from map(indented, holds)
    if not station.is_open:
        yield advice.to_open(warehouse, station)


def _slot(warehouse: Warehouse, station: Station, slot: int) -> str:
    names = [named(order.order_id) for order in warehouse.walls.orders_in(station.station, slot)]
    parts = [f"{'orders' if names[1:] else 'order'} {some(names, MOST_LISTED)}"] if names else []
    tote = warehouse.totes.get(station.station, slot)
    if tote.finished_us is not None:
        parts.append("its tote is finished, and waits to be taken away")
    elif tote.sizes:
        parts.append(f"its tote holds {counted(len(tote.sizes), 'closed order')}")
    if slot <= len(station.sizes):
        parts.append(f"{sum(load_of(warehouse, station.station, slot)):g} of {station.size_of(slot):g} are used")
    return f"  Slot {slot}: {'; '.join(parts) or 'its tote holds stray goods'}"


def _holds(warehouse: Warehouse, station: Station) -> Iterator[Item]:
    wall, turns = wall_of(warehouse, station), Turns(warehouse).at(station)
    for order in warehouse.walls.orders_at(station.station):
        for line in warehouse.orders.lines_of(order.order_id):
            if line.needed and line.uncovered:
                yield f"Order {named(order.order_id)} lacks {line.uncovered} of {named(line.sku)}."
                yield from stock.remedies(warehouse, line.sku, line.uncovered)
    found = [availability.station_wait(warehouse, station)]
    if wall.room and (first := turns.first()):
        found.append(wall.release_wait(turns, first))
    elif wall.room and warehouse.backlog:
        yield f"Of {counted(len(warehouse.backlog), 'pending order')}, it can take none."
        yield from _why_none(warehouse, station)
    elif wall.room:
        yield "No order is pending."
    if station.pods and not isinstance(decision := calls.next_call(warehouse, station.station), calls.Call):
        found += decision
    for wait in filter(None, (*found, *totes.tote_waits(warehouse, station))):
        yield from waiting(warehouse, wait)


def _why_none(warehouse: Warehouse, station: Station) -> Iterator[str]:
    backlog, away, by_cause = warehouse.backlog, availability.AwayPods(warehouse), defaultdict(list)
    for order in backlog.all():
        if not backlog.lines_to_release(order.order_id):
            cause = "Without stock"
        elif order.starts_us is not None:
            cause = "Held by not_before"
        elif not station.can_take(order.tags):
            cause = "For stations that offer something else"
        elif not warehouse.walls.is_large_enough(station, order):
            cause = "Too large for its slots"
        else:
            cause = "Waiting for a pod that is away" if away.of_order(order.order_id) else "Left to other stations"
        by_cause[cause].append(order.order_id)
    for cause, names in sorted(by_cause.items()):
        yield f"  {cause}: {len(names):,} ({some(map(named, sorted(names)))})"


def describe_pod(warehouse: Warehouse, name: str) -> Iterator[Item]:
    move, place = warehouse.moves.of_pod(name), warehouse.map.place_of(name)
    stored = f"is stored on place {named(place)}" if place else "is stored"
    where = f"is called to station {named(move.station)}" if move else stored
    yield f"Pod {named(name)} in warehouse {warehouse.name} {where}."
    if move:
        yield from map(indented, _doing(warehouse, move))
    elif wait := availability.pod_wait(warehouse, name):
        yield f"  It is not called: {wait.text}."
        yield from advice.of_wait(warehouse, wait)
    if (pod := warehouse.stock.pod(name)).blocked and not pod.suspended:
        yield f"  It has been blocked since {format_time(pod.changed_us)}."
        yield advice.to_send(warehouse, PodUnblocked, name, pod=name)
    held = sorted(own for bins in warehouse.stock.shelf(name).values() for own in bins if own.quantity)
    yield f"It holds{':' if held else ' nothing.'}"
    yield from (f"  {named(own.sku)}: {stock.in_words(warehouse, own)}" for own in held[:MOST_LISTED])
    if len(held) > MOST_LISTED:
        yield f"  and {len(held) - MOST_LISTED:,} more"


def _doing(warehouse: Warehouse, move: Move) -> Iterator[Item]:
    picks, puts = len(warehouse.moves.picks_of(move.move)), len(warehouse.bins.puts_on(move.pod))
    work = f"visit {named(move.visit)}" if move.visit else f"{counted(picks, 'pick')} and {counted(puts, 'put')}"
    yield f"Move {named(move.move)} of pod {named(move.pod)}, for {work}, {move.progress}."
    yield from advice.of_wait(warehouse, waits.pod_is_busy(move, warehouse.now_us))


def _history(connection: sa.Connection, warehouse: str, condition: sa.ColumnElement[bool]) -> Iterator[str]:
    table = schema.moves
    ended = sa.select(table).where(table.c.warehouse == warehouse, condition, table.c.closed_us.is_not(None))
    rows = connection.execute(ended.order_by(table.c.closed_us.desc()).limit(10)).all()
    yield "Its latest moves:" if rows else "No move of it has ended yet."
    for row in reversed(rows):
        what = f"{named(row.move)} of pod {named(row.pod)} to {named(row.station)}"
        yield f"  {format_time(row.closed_us)}  {what} {ending_of(row)}"
