"""Keeping a station supplied: adding picks, letting pods go, and calling the next ones."""

import math
from collections.abc import Sequence

from podwave.domain.contract.times import to_us
from podwave.domain.floor import moves, orders
from podwave.domain.floor.moves import Draw
from podwave.domain.floor.open_lines import draws_from, open_lines_at
from podwave.domain.planning import put_away, totes, visits
from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.dispatch.calls import Call
from podwave.domain.planning.forecast import pace, waits
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.walls import wall
from podwave.domain.state.records import Move, Order, PlannedCall, Station
from podwave.domain.state.warehouse import Warehouse

_SERVICE_BONUS = 100


def serve(warehouse: Warehouse, name: str) -> None:
    """Afterwards the station has done all that it can, and has noted what it waits for."""
    _recall_if_unreachable(warehouse, warehouse.walls.station(name))
    recalls = _recall_if_paused(warehouse, warehouse.walls.station(name))
    totes.finish_totes(warehouse, warehouse.walls.station(name))
    _top_up(warehouse, name)
    while isinstance(decision := calls.next_call(warehouse, name), Call):
        if move := warehouse.moves.of_pod(decision.pod):
            moves.add_puts(warehouse, move, decision.puts)
        else:
            _call(warehouse, calls.best_for(warehouse, decision.pod, decision) or decision, name)
    station = warehouse.walls.station(name)
    found = [*decision, *recalls, *totes.tote_waits(warehouse, station)]
    if (waiting := waits.noted(station, found, warehouse.now_us)) != station:
        warehouse.save(waiting)
    if station.awaits_robot and not waiting.awaits_robot:  # the next in line moves up
        warehouse.wake(warehouse.walls.awaiting_robot)


def wake(warehouse: Warehouse, name: str) -> None:
    """A wait of the station's has run out."""
    warehouse.wake([name])


def _recall_if_unreachable(warehouse: Warehouse, station: Station) -> None:
    if station.rests_until_us is not None and not station.is_paused:
        for order in warehouse.walls.orders_at(station.station):
            if wall.others_than(warehouse, station, order) and not orders.has_goods(warehouse, order):
                orders.take_off_the_wall(warehouse, order)


def _recall_if_paused(warehouse: Warehouse, station: Station) -> list[Wait]:
    """Returns a wait for each order that may yet be recalled. A break with no known end may last for --due-margin."""
    if not station.is_paused:
        return []
    forecast, found, now_us = Forecast(warehouse), [], warehouse.now_us
    untouched = [each for each in warehouse.walls.orders_at(station.station) if not orders.has_goods(warehouse, each)]
    for order, safe_us in [(each, forecast.of(each).safe_us) for each in untouched]:
        if order.due_us is None or order.due_us <= now_us:
            continue
        presses_from_us = order.due_us - max(to_us(warehouse.rules.due_margin_s), pace.wall_us(warehouse, station))
        would_be_late = presses_from_us <= now_us if safe_us == math.inf else safe_us > order.due_us
        if would_be_late and wall.could_be_saved(warehouse, station, order):
            orders.take_off_the_wall(warehouse, order)
        else:
            found.append(waits.order_may_be_recalled(order, presses_from_us))
    return found


def _top_up(warehouse: Warehouse, name: str) -> None:
    open_lines = open_lines_at(warehouse, name)
    for move in warehouse.moves.picking_at(name):
        # A pod that may never come is asked only for what no other has.
        wanted = (
            [line for line in open_lines if len(warehouse.stock.pods_with(line.sku)) == 1]
            if move.is_stalled
            else open_lines
        )
        draws = [] if move.is_leaving else draws_from(warehouse, move.pod, wanted, in_parts=False)
        if draws and (
            calls.claimants(warehouse, move.pod)
            or visits.want_a_move(warehouse, name, open_lines)
            or _would_make_late(warehouse, move, draws)
        ):
            warehouse.save(move := move._replace(is_leaving=True))
        elif draws:
            moves.add_picks(warehouse, move, draws)
            open_lines = open_lines_at(warehouse, name)
        if moves.has_work(warehouse, move):
            continue
        may_stay = move.arrived_us is not None and not move.is_leaving and not move.is_stalled
        if may_stay and (puts := put_away.on_the_way(warehouse, warehouse.walls.station(name), move.pod)):
            moves.add_puts(warehouse, move, puts)
        else:
            _let_go(warehouse, move)


def _would_make_late(warehouse: Warehouse, move: Move, draws: Sequence[Draw]) -> bool:
    """A pod that keeps getting picks keeps the picker from those behind it, whose orders may have no slack."""
    if move.arrived_us is None or not warehouse.walls.has_due_times():
        return False
    behind = (
        each for each in warehouse.moves.picking_at(move.station) if each.move != move.move and not each.is_stalled
    )
    waiting = {warehouse.orders[pick.order_id] for each in behind for pick in warehouse.moves.picks_of(each.move)}
    forecast = Forecast(warehouse)

    def has_no_slack(order: Order) -> bool:
        return -math.inf < forecast.slack_us(order) <= 0

    return any(map(has_no_slack, waiting)) and not any(has_no_slack(draw.order) for draw in draws)


def _let_go(warehouse: Warehouse, move: Move) -> None:
    station = calls.onward_station(warehouse, move, lambda: calls.claimants(warehouse, move.pod))
    moves.return_pod(
        warehouse,
        move,
        onward=station is not None,
        next_pod=None if station else calls.next_for_its_robot(warehouse, move),
    )
    if station:
        _call(warehouse, Call(station.station, move.pod), move.station)
    elif move.is_leaving and (call := calls.best_for(warehouse, move.pod, but_not=move.station)):
        _call(warehouse, call, move.station)


def _call(warehouse: Warehouse, call: Call, being_served: str) -> None:
    name, pod, visit, puts = call
    if name != being_served:
        warehouse.wake([name])
    queued = len(warehouse.moves.at(name))
    if visit:
        moves.call_pod(warehouse, pod, name, _priority(visit.priority > 0, queued), visit)
        return
    if positions := [position for position, planned in warehouse.plan.calls_of(name).items() if planned == pod]:
        warehouse.save(PlannedCall(name, positions[0], None))
    open_lines, forecast = open_lines_at(warehouse, name), Forecast(warehouse)
    draws = draws_from(warehouse, pod, open_lines, in_parts=False) or draws_from(
        warehouse, pod, open_lines, in_parts=True
    )
    station = warehouse.walls.station(name)
    # The fleet serves urgent moves first, which scrambles the plan. So an order that has slack gets no such move.
    is_urgent = any(order.priority > 0 or forecast.slack_us(order) <= 0 for order, _, _ in draws)
    puts = puts or put_away.on_the_way(warehouse, station, pod)
    is_urgent = is_urgent or put_away.are_urgent(warehouse, station, puts)
    moves.call_pod(warehouse, pod, name, _priority(is_urgent, queued), draws, puts)


def _priority(is_urgent: bool, queued: int) -> int:
    """From 99 for a station with no pod, down by one for each pod ahead; 100 more for urgent work."""
    return (_SERVICE_BONUS if is_urgent else 0) + max(0, _SERVICE_BONUS - 1 - queued)
