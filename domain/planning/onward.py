"""Sending a pod straight on from one station to another that wants it."""

from collections.abc import Sequence

from podwave.domain.floor import pace
from podwave.domain.floor.needs import Need, draws_from, needs_at, stations_needing
from podwave.domain.planning import distances, hurry, visit_turns
from podwave.domain.state.records import Move, Station
from podwave.domain.state.warehouse import Warehouse

_LEAST_QUEUE = 2  # a station keeps room for a pod only while its picker has this many others


def next_station(warehouse: Warehouse, move: Move) -> Station | None:
    """The nearest that has room for the pod and picks for it. Without a map, a fleet may not know `onward`."""
    walls, pod = warehouse.walls, move.pod
    if not warehouse.map or move.arrived_us is None or warehouse.map.place_of(pod):
        return None
    names = stations_needing(warehouse, set(warehouse.stock.skus_in(pod)))
    stations = [
        station
        for station in map(walls.station, names - {move.station})
        if visit_turns.room_for_picking(warehouse, station) > 0
        and not pace.is_stuck(warehouse, station)
        and draws_from(warehouse, pod, needs_at(warehouse, station.station), in_parts=False)
        and not hurry.is_owed_elsewhere(warehouse, pod, station, None)
    ]
    return min(stations, key=lambda station: (distances.metres(warehouse, pod, station) or 0, station), default=None)


def keeps_room(warehouse: Warehouse, station: Station, needs: Sequence[Need]) -> bool:
    """Whether the station's last open move is better kept for a pod that is about to leave another."""
    queued = len(warehouse.moves.picking_at(station.station))
    if not warehouse.map or queued < max(_LEAST_QUEUE, station.pods - 1) or hurry.hurried_orders(warehouse, station):
        return False
    planned = {need.planned_pod for need in needs} | set(warehouse.plan.calls_of(station.station).values())
    moves = (warehouse.moves.of_pod(pod) for pod in planned if pod)
    return any(
        move
        and move.arrived_us is not None
        and move.station != station.station
        and draws_from(warehouse, move.pod, needs, in_parts=False)
        for move in moves
    )
