"""Where the time of a late order went."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.wording import counted, duration
from podwave.domain.contract.times import SECOND_US
from podwave.domain.contract.values import named
from podwave.domain.state.records import MoveStatus, Order, PickStatus
from podwave.worker.explaining.listing import MOST_NAMED, ending_of, some

_orders, _moves, _picks = schema.orders, schema.moves, schema.picks


def where_the_time_went(connection: sa.Connection, warehouse: str, order: Order, end_us: int) -> Iterator[str]:
    """The parts add up to the time from when it could first be released."""
    yield "Where the time went:"
    if order.due_us is not None and order.due_us <= order.ready_us:
        yield "  It was past its due time before it could be released."
    released_us = end_us if order.released_us is None else order.released_us
    overtaken = _overtaken(connection, warehouse, order, released_us)
    yield f"  {_took(released_us - order.ready_us)} waiting for a slot.{overtaken}"
    if order.released_us is None:
        return
    is_recent = sa.or_(_picks.c.closed_us.is_(None), _picks.c.closed_us >= released_us)
    picks = connection.execute(
        sa.select(_picks).where(_picks.c.warehouse == warehouse, is_recent, _picks.c.order_id == order.order_id)
    ).all()
    at_its_station = _moves.c.warehouse == warehouse, _moves.c.station == order.station, _moves.c.called_us <= end_us
    is_recent = sa.or_(_moves.c.closed_us.is_(None), _moves.c.closed_us >= released_us)
    moves = connection.execute(sa.select(_moves).where(*at_its_station, is_recent).order_by(_moves.c.serial)).all()
    ends_us: dict[str, int] = {}  # by move: when its last pick for the order ended
    for pick in picks:
        ends_us[pick.move] = max(ends_us.get(pick.move, 0), pick.closed_us or end_us)
    own = [move for move in moves if move.move in ends_us]
    called = [(max(released_us, move.called_us), ends_us[move.move]) for move in own]
    here = [(max(released_us, move.arrived_us), ends_us[move.move]) for move in own if move.arrived_us is not None]
    last_call_us = end_us if order.closed_us is None or not own else own[-1].called_us
    others = [move for move in moves if move.move not in ends_us and released_us <= move.called_us <= last_call_us]
    uncalled_us = end_us - released_us - _covered_us(called)
    yield f"  {_took(uncalled_us)} in its slot with no pod called for it.{_passed_over(others)}"
    yield f"  {_took(_covered_us(called) - _covered_us(here))} waiting for pods that were on their way."
    for move in [move for move in own if move.status == MoveStatus.FAILED or move.stalled_us][:MOST_NAMED]:
        what = ending_of(move) if move.status == MoveStatus.FAILED else "stalled"
        yield f"    Move {named(move.move)} of pod {named(move.pod)} {what}"
    yield f"  {_took(_covered_us(here))} with a pod for it at the station or in its queue."
    if short := [pick for pick in picks if pick.status == PickStatus.CONFIRMED and pick.picked < pick.quantity]:
        yield f"    Picks that came short: {some(f'{named(pick.sku)} from pod {named(pick.pod)}' for pick in short)}"


def _took(time_us: int) -> str:
    return duration(max(0, time_us) / SECOND_US)


def _covered_us(spans: list[tuple[int, int]]) -> int:
    """The time that lies in at least one."""
    total_us = until_us = 0
    for start_us, end_us in sorted(spans):
        total_us += max(0, end_us - max(start_us, until_us))
        until_us = max(until_us, end_us)
    return total_us


def _overtaken(connection: sa.Connection, warehouse: str, order: Order, until_us: int) -> str:
    is_recent = sa.or_(_orders.c.closed_us.is_(None), _orders.c.closed_us >= order.ready_us)
    meanwhile = _orders.c.released_us >= order.ready_us, _orders.c.released_us < until_us
    causes = {
        "had a higher priority": _orders.c.priority > order.priority,
        "were due no later": (_orders.c.priority <= order.priority) & (_orders.c.due_us <= order.due_us),
    }
    counts = sa.select(sa.func.count(), *(sa.func.count(sa.case((each, 1))) for each in causes.values()))
    total, *parts = connection.execute(counts.where(_orders.c.warehouse == warehouse, is_recent, *meanwhile)).one()
    lack = " For some of that time it lacked stock." * order.told.waiting
    lack += " For some of that time no open station could take it." * order.told.no_station
    if not total:
        return f"{lack} No other order was released meanwhile."
    kinds = ", ".join(f"{count:,} {cause}" for cause, count in zip(causes, parts, strict=True) if count)
    return f"{lack} Meanwhile, orders that were released: {total:,}.{f' Of those, {kinds}.' * bool(kinds)}"


def _passed_over(others: list[Any]) -> str:
    if not others:
        return ""
    visits = sum(bool(move.visit) for move in others)
    causes = {"other orders or put-away": len(others) - visits, "requested visits": visits}
    what = " and ".join(f"{counted(count, 'move')} for {cause}" for cause, count in causes.items() if count)
    return f" Its pods were passed over for {what}: {some(named(move.move) for move in others)}."
