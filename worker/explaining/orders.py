"""Where an order is and what holds it, in words."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store import history
from podwave.adapters.wording import counted, duration
from podwave.domain.contract.events import OrderAmended
from podwave.domain.contract.times import SECOND_US, format_time
from podwave.domain.contract.values import NAME_MARK, named
from podwave.domain.floor import partial_orders
from podwave.domain.floor.open_lines import open_lines_at
from podwave.domain.floor.supply import free_units
from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.forecast import availability, waits
from podwave.domain.planning.forecast.cut_offs import Verdict, verdict_of
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import wall_of
from podwave.domain.state.queue import MINUTE_US
from podwave.domain.state.records import PLAIN, Line, MoveStatus, Order, OrderStatus, Station
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining import advice, delays, stock
from podwave.worker.explaining.advice import Advice, Item, indented, waiting
from podwave.worker.explaining.listing import MOST_LISTED, MOST_NAMED, ending_of, rows_of, some
from podwave.worker.explaining.questions import Ask

_MOST_RIVALS = 5_000  # events wait while they are counted


def explain(connection: sa.Connection, warehouse: str, order_id: str, ask: Ask) -> Iterator[Item]:
    alone = history.alone(connection, warehouse)
    order = alone.orders[order_id]
    end_us = order.closed_us
    if end_us is None:
        end_us, items = ask(lambda present: (present.now_us, list(describe(present, order_id))))
        yield from items
        yield from _no_station(connection, warehouse)
    else:
        yield from describe(alone, order_id)
    if order.due_us is not None and order.due_us < end_us and order.status != OrderStatus.CANCELLED_AHEAD:
        yield from delays.where_the_time_went(connection, warehouse, order, end_us)
    yield "History:"
    entries = sorted(_history(connection, warehouse, order), key=lambda entry: entry[0])
    yield from (f"  {format_time(time_us)}  {text}" for time_us, text in entries)


def explain_batch(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    [row] = rows_of(connection, warehouse, schema.batches.c.batch, name)
    when = format_time(row.released_us)
    yield f"Batch {named(name)} in warehouse {warehouse} went to station {named(row.station)} at {when}."
    for order in rows_of(connection, warehouse, schema.orders.c.batch, name)[:MOST_LISTED]:
        yield f"  Slot {order.slot}: order {named(order.order_id)}, which is {order.status}"


def explain_tote(connection: sa.Connection, warehouse: str, name: str, ask: Ask) -> Iterator[Item]:
    """A label is used again and again, so this is of its last trip."""
    rows = rows_of(connection, warehouse, schema.tote_goods.c.tote, name)
    last = max(rows, key=lambda row: row.closed_us)
    where = f"slot {last.slot} of {named(last.station)}"
    yield f"Tote {named(name)} in warehouse {warehouse} last left {where} at {format_time(last.closed_us)}."
    for row in [row for row in rows if row.closed_us == last.closed_us][:MOST_LISTED]:
        yield f"  {row.quantity} {named(row.sku)} for order {named(row.order_id)}"


def describe(warehouse: Warehouse, order_id: str) -> Iterator[Item]:
    if not (order := warehouse.orders.get(order_id)):
        yield f"Order {named(order_id)} in warehouse {warehouse.name} has closed just now."
        return
    yield f"Order {named(order_id)} in warehouse {warehouse.name} {_whereabouts(order)}."
    yield from (
        f"  {named(line.sku)}: {line.picked} of {line.quantity} picked" for line in warehouse.orders.lines_of(order_id)
    )
    if order.closed_us is not None and order.due_us is not None:
        late_s = (order.closed_us - order.due_us) / SECOND_US
        verdict = f"{duration(late_s)} late" if late_s > 0 else f"on time, with {duration(-late_s)} to spare"
        yield f"It was due at {format_time(order.due_us)}, and closed {verdict}."
    if order.closed_us is None:
        if order.due_us is not None and order.due_us < warehouse.now_us:
            yield f"It is due at {format_time(order.due_us)}, and is overdue."
        elif order.due_us is not None:
            yield f"It is due at {format_time(order.due_us)}{', and at risk' * order.is_at_risk}."
        yield "What holds it:"
        yield from map(indented, _holds(warehouse, order))
        yield from _outlook(warehouse, order)


def holds_in_words(warehouse: Warehouse, order: Order) -> str:
    return " ".join(text.strip() for text in _holds(warehouse, order) if isinstance(text, str)).replace(NAME_MARK, "")


def _holds(warehouse: Warehouse, order: Order) -> Iterator[Item]:
    return (_holds_pending if order.status == OrderStatus.PENDING else _holds_released)(warehouse, order)


def _outlook(warehouse: Warehouse, order: Order) -> Iterator[Item]:
    forecast = Forecast(warehouse)
    expected_us, _, wait = forecast.of(order)
    verdict = verdict_of(warehouse, order, expected_us)
    if order.due_us is not None:
        yield f"For its cut-off, it counts as {verdict.in_words}."
    if expected_us == waits.UNKNOWN_US:
        yield f"Nobody can tell when it will be picked: {wait and wait.text}."
    else:
        sentence = f"At the floor's present pace it should be picked by about {_minute(expected_us)}"
        if order.status == OrderStatus.PENDING and Turns(warehouse).patience():
            yield f"{sentence}, if it were not held."
        elif 0 < (slack_us := forecast.slack_us(order)) < waits.UNKNOWN_US:
            yield f"{sentence}. It has time, so cheaper work may put it off by up to {duration(slack_us / SECOND_US)}."
        else:
            yield f"{sentence}, unless others overtake it."
    yield from advice.of_wait(warehouse, wait)
    lacks_stations = not order.station and verdict == Verdict.LATE
    if lacks_stations or wait == waits.no_station_is_working():
        yield from _more_stations(warehouse, order)
    if verdict == Verdict.LATE:
        yield Advice("Tell the carrier or the customer, or give it a later due time with order.amended.")


def _more_stations(warehouse: Warehouse, order: Order) -> Iterator[Advice]:
    able = [each for each in sorted(warehouse.walls.stations()) if each.slots and each.can_take(order.tags)]
    for station in (each for each in able if each.is_open):
        yield from advice.of_wait(warehouse, availability.station_wait(warehouse, station))
    if closed := next((each for each in able if not each.is_open), None):
        yield advice.to_open(warehouse, closed)
    else:
        yield advice.to_open(warehouse, Station("STATION", offers=order.tags))


def _whereabouts(order: Order) -> str:
    return {
        OrderStatus.PENDING: "is pending",
        OrderStatus.RELEASED: f"is in slot {order.slot} of station {named(order.station)}",
        OrderStatus.CANCELLED_AHEAD: "was cancelled, and has not been created",
        OrderStatus.HANDED_OVER: "was handed over to the operator after the database was restored",
    }.get(order.status, f"is closed as {order.status}")


def _no_station(connection: sa.Connection, name: str) -> Iterator[str]:
    others = sorted(connection.scalars(sa.select(schema.stations.c.warehouse).distinct()))
    if name not in others:
        hint = f" Is its name mistyped? These have one: {some(others)}." if others else ""
        yield f"  Warehouse {name} has no station.{hint}"


def _holds_pending(warehouse: Warehouse, order: Order) -> Iterator[Item]:
    backlog = warehouse.backlog
    if order.starts_us is not None:
        yield f"It may not be released before {format_time(order.starts_us)} (not_before)."
    for line in warehouse.orders.lines_of(order.order_id):
        if (short := line.quantity - max(0, backlog.spare_for(order, line.sku))) > 0:
            yield from _shortage(warehouse, order, line, short)
            if kept := warehouse.stock.spare(line.sku) - backlog.spare_for(order, line.sku):
                yield f"  Earlier orders with `reserve` claim {kept}."
    if (
        order.partial
        and order.stock_wait.next_look_us
        and not order.stock_wait.takes_less
        and order.order_id not in backlog.queue.tickets
    ):
        latest = format_time(order.stock_wait.next_look_us)
        yield f"It is partial, and goes for what there is from {latest} at the latest."
    elif order.stock_wait.takes_less and order.order_id not in backlog.queue.tickets and order.starts_us is None:
        yield "It is partial, but there is nothing for it beyond what the whole orders ahead of it need."
    stations_open = [each for each in sorted(warehouse.walls.stations()) if each.is_open and each.slots]
    takers = [
        each for each in stations_open if each.can_take(order.tags) and warehouse.walls.is_large_enough(each, order)
    ]
    if order.tags != PLAIN and not takers:
        yield f"No open station offers all that it needs: {', '.join(sorted(set(order.tags)))}."
    elif stations_open and not takers:
        yield "Every open station is dedicated to orders that need something."
    elif order.order_id in backlog.queue.tickets:
        yield from _holds_covered(warehouse, order, takers)


def _holds_covered(warehouse: Warehouse, order: Order, takers: list[Station]) -> Iterator[Item]:
    is_whole = warehouse.backlog.to_release(order) == {
        line.sku: line.quantity for line in warehouse.orders.lines_of(order.order_id)
    }
    cover = "Stock covers it" if is_whole else "It is partial, and goes for what there is"
    yield f"{cover}." if takers else f"{cover}, but no station is open."
    if not takers:
        return
    turns = Turns(warehouse)
    views = {wall_of(warehouse, each): turns.at(each) for each in takers}
    at_stations = [
        wall.release_wait(own, order) if own.includes(order) else waits.station_is_needed(wall.station)
        for wall, own in views.items()
    ]
    if for_a_pod := turns.forecast.away.of_order(order.order_id):
        yield from waiting(warehouse, for_a_pod)
    if all(at_stations):
        yield from _waits(warehouse, at_stations)
    elif not for_a_pod:
        yield "It waits for the next round."
    rank = turns.rank(order)
    ahead = sum(1 for _ in islice(takewhile(lambda other: turns.rank(other) < rank, turns.in_turn()), _MOST_RIVALS))
    if ahead:
        yield f"Orders that go before it: {ahead:,}{' or more' * (ahead == _MOST_RIVALS)}."


def _minute(time_us: float) -> str:
    return format_time(math.ceil(time_us / MINUTE_US) * MINUTE_US)


def _holds_released(warehouse: Warehouse, order: Order) -> Iterator[Item]:
    station = warehouse.walls.station(order.station or "")
    for line in warehouse.orders.lines_of(order.order_id):
        for pick in sorted(warehouse.moves.picks_for(line.sku)):
            if pick.order_id == order.order_id:
                move = warehouse.moves[pick.move]
                where = f"pod {named(pick.pod)}; move {named(move.move)} {move.progress}"
                yield f"{named(line.sku)}: {pick.quantity} to pick from {where}."
                yield from advice.of_wait(warehouse, waits.pod_is_busy(move, warehouse.now_us))
        if line.forgone:
            yield f"{named(line.sku)}: it is partial, and was released without {line.forgone}."
        if line.needed and line.uncovered:
            yield from _shortage(warehouse, order, line, line.uncovered)
    found = [availability.station_wait(warehouse, station)]
    if open_lines := [
        line for line in open_lines_at(warehouse, station.station) if line.order.order_id == order.order_id
    ]:
        for _, sku, quantity, _ in open_lines:
            pods = (_pod_state(warehouse, pod, sku) for pod in sorted(warehouse.stock.pods_with(sku)))
            yield f"{named(sku)}: no pod is called yet for {quantity}. It is in {some(pods)}."
        decision = calls.next_call(warehouse, station.station)
        of_the_wall = set(calls.pod_waits(warehouse, open_lines_at(warehouse, station.station)))
        found += [] if isinstance(decision, calls.Call) else [wait for wait in decision if wait not in of_the_wall]
        found += calls.pod_waits(warehouse, open_lines)
    yield from _waits(warehouse, found)
    if order.partial and (put := partial_orders.awaited_put(warehouse, warehouse.orders.lines_of(order.order_id))):
        yield f"It waits for put {named(put)}, which brings what it lacks."
    if availability.is_shared(warehouse, order):
        yield f"It shares its tote with others of group {order.group}, and is finished when they all are."
    if order.gives_up_us is not None:
        yield f"It closes short at {format_time(order.gives_up_us)}, unless stock turns up."


def _shortage(warehouse: Warehouse, order: Order, line: Line, short: int) -> Iterator[Item]:
    yield from stock.shortage(warehouse, line, short)
    yield from stock.remedies(warehouse, line.sku, short)
    if not order.partial:
        yield advice.to_send(warehouse, OrderAmended, order.order_id, order=order.order_id, partial=True)


def _waits(warehouse: Warehouse, found: Iterable[Wait | None]) -> Iterator[Item]:
    for wait in islice({wait.text: wait for wait in found if wait}.values(), MOST_NAMED):
        yield from waiting(warehouse, wait)


def _pod_state(warehouse: Warehouse, pod: str, sku: str) -> str:
    if warehouse.moves.of_pod(pod) or free_units(warehouse, pod, sku):
        return named(pod)
    return f"{named(pod)} (an earlier lot goes first)"


def _history(connection: sa.Connection, warehouse: str, order: Order) -> Iterator[tuple[int, str]]:
    def rows(table: sa.Table) -> Any:
        own = sa.select(table).where(table.c.warehouse == warehouse, table.c.order_id == order.order_id)
        return own.order_by(table.c.serial)

    for entry in connection.execute(rows(schema.journal)):
        yield entry.clock_us, f"{entry.type} (event {entry.event_id})"
    if order.released_us is not None:
        yield (
            order.released_us,
            f"released in batch {named(order.batch)} to slot {order.slot} of {named(order.station)}",
        )
    for pick in connection.execute(rows(schema.picks).where(schema.picks.c.closed_us.is_not(None))):
        item = f"{named(pick.sku)}, lot {named(pick.lot)}," if pick.lot else named(pick.sku)
        what = f"{pick.picked or 0} of {pick.quantity} {item} from pod {named(pick.pod)}, move {named(pick.move)}"
        yield pick.closed_us, f"pick {named(pick.pick)} {pick.status}: {what}"
    moves, ended = schema.moves, rows(schema.picks).with_only_columns(schema.picks.c.move).order_by(None)
    failed = moves.c.warehouse == warehouse, moves.c.move.in_(ended), moves.c.status == MoveStatus.FAILED
    for move in connection.execute(sa.select(moves).where(*failed)):
        yield move.closed_us, f"move {named(move.move)} {ending_of(move)}"
    goods = schema.tote_goods
    sent = sa.select(goods.c.closed_us, goods.c.tote, sa.func.sum(goods.c.quantity)).group_by(
        *goods.c["closed_us", "tote"]
    )
    own = goods.c.warehouse == warehouse, goods.c.closed_us >= order.accepted_us, goods.c.order_id == order.order_id
    for sent_us, label, units in connection.execute(sent.where(*own)):
        yield sent_us, f"{counted(int(units), 'unit')} left in {f'tote {named(label)}' if label else 'a tote'}"
    if order.closed_us is not None and order.status != OrderStatus.CANCELLED_AHEAD:
        yield order.closed_us, f"closed as {order.status}"
