"""Sending a pod straight on from one station to another that wants it. Without a map, a fleet may not know how."""

from collections.abc import Callable, Sequence

from podwave.domain.floor.open_lines import OpenLine, draws_from, open_lines_at, stations_needing
from podwave.domain.planning.choice import distances
from podwave.domain.planning.dispatch import visit_turns
from podwave.domain.planning.forecast import pods, stations, waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.records import Move, Station
from podwave.domain.state.warehouse import Warehouse


def onward_station(warehouse: Warehouse, move: Move, claimants: Callable[[], list[str]]) -> Station | None:
    """The nearest that has a free move and picks for the pod. Those that have a right to it come first."""
    pod = move.pod
    if not warehouse.map or move.arrived_us is None or warehouse.map.place_of(pod):
        return None

    def can_take_it(station: Station) -> bool:
        if len(warehouse.moves.at(station.station)) >= station.pods or stations.station_wait(warehouse, station):
            return False
        open_lines = open_lines_at(warehouse, station.station)
        has_picks = bool(draws_from(warehouse, pod, open_lines, in_parts=False))
        return has_picks and not visit_turns.has_one_in_line(warehouse, station, open_lines)

    names = set(claimants() or stations_needing(warehouse, set(warehouse.stock.skus_in(pod)))) - {move.station}
    takers = filter(can_take_it, map(warehouse.walls.station, names))
    return min(takers, key=lambda station: (distances.metres(warehouse, pod, station) or 0, station), default=None)


def onward_wait(warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine]) -> Wait | None:
    """A picker who has enough to do can leave the last move for a planned pod that is about to leave another."""
    if not warehouse.map or len(warehouse.moves.picking_at(station.station)) < warehouse.tuning.least_queue_for_onward:
        return None
    planned = {line.planned_pod for line in open_lines} | set(warehouse.plan.calls_of(station.station).values())
    for move in sorted(filter(None, (warehouse.moves.of_pod(pod) for pod in planned if pod))):
        is_leaving_soon = move.arrived_us is not None and not pods.is_away(warehouse, move.pod)
        if (
            is_leaving_soon
            and move.station != station.station
            and draws_from(warehouse, move.pod, open_lines, in_parts=False)
        ):
            return waits.pod_comes_onward(station, move)
    return None
