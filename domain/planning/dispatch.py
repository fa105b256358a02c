"""Keeping a station supplied: calling pods and visits, adding picks, and letting pods go."""

from collections.abc import Sequence
from functools import cache

from podwave.domain.floor import moves
from podwave.domain.floor.needs import Need, draws_from, is_idle, needs_at
from podwave.domain.planning import hurry, onward, visit_turns
from podwave.domain.planning.pod_choice import next_pod
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Move, PlannedCall, Station
from podwave.domain.state.warehouse import Warehouse

_SERVICE_BONUS = 100


def serve(warehouse: Warehouse, station: Station) -> None:
    needs = needs_at(warehouse, station.station)
    for move in warehouse.moves.picking_at(station.station):
        is_in_the_way = visit_turns.room_for_picking(warehouse, station) < 0
        draws = [] if is_in_the_way else draws_from(warehouse, move.pod, needs, in_parts=False)
        if draws and not hurry.is_owed_elsewhere(warehouse, move.pod, station, move):
            moves.add_picks(warehouse, move, draws)
            needs = needs_at(warehouse, station.station)
        elif not warehouse.moves.picks_of(move.move):
            _let_go(warehouse, move)
    _call_visits(warehouse, station)
    _call_for_picking(warehouse, station.station, needs)


def _call_visits(warehouse: Warehouse, station: Station) -> None:
    for visit in visit_turns.next_visits(warehouse, station):
        queued = len(warehouse.moves.at(station.station))
        if queued < station.pods and is_idle(warehouse, visit.pod):
            moves.call_pod(warehouse, visit.pod, station.station, _priority(visit.priority > 0, queued), visit)


def _call_for_picking(warehouse: Warehouse, name: str, needs: Sequence[Need]) -> None:
    @cache
    def is_owed_elsewhere(pod: str) -> bool:
        return hurry.is_owed_elsewhere(warehouse, pod, warehouse.walls.station(name), None)

    passed: set[str] = set()
    while needs and visit_turns.room_for_picking(warehouse, station := warehouse.walls.station(name)) > 0:
        queued = len(warehouse.moves.picking_at(name))
        pod = next_pod(warehouse, station, needs, queued, lambda pod: is_idle(warehouse, pod) and pod not in passed)
        if pod is None:
            return
        if is_owed_elsewhere(pod):
            passed.add(pod)
            continue
        if onward.keeps_room(warehouse, station, needs):
            return
        _call(warehouse, station, pod, needs)
        needs = needs_at(warehouse, station.station)


def _let_go(warehouse: Warehouse, move: Move) -> None:
    station = onward.next_station(warehouse, move)
    moves.return_pod(warehouse, move, onward=station is not None)
    if station:
        _call(warehouse, station, move.pod, needs_at(warehouse, station.station))
        warehouse.unsettled.stations.add(station.station)


def _call(warehouse: Warehouse, station: Station, pod: str, needs: Sequence[Need]) -> None:
    name = station.station
    if positions := [position for position, planned in warehouse.plan.calls_of(name).items() if planned == pod]:
        warehouse.save(PlannedCall(name, positions[0], None))
    draws = draws_from(warehouse, pod, needs, in_parts=False) or draws_from(warehouse, pod, needs, in_parts=True)
    turns = Turns(warehouse)
    is_hurried = any(draw.order.priority > 0 or not turns.tier(draw.order).is_young for draw in draws)
    moves.call_pod(warehouse, pod, name, _priority(is_hurried, len(warehouse.moves.at(name))), draws)
    _call_visits(warehouse, warehouse.walls.station(name))  # it may now be a visit's turn


def _priority(is_hurried: bool, queued: int) -> int:
    """From 99 for a station with no pod, down by one for each pod ahead; 100 more for work in a hurry."""
    return _SERVICE_BONUS * is_hurried + max(0, _SERVICE_BONUS - 1 - queued)
