"""When a requested visit gets its pod and its station, so that neither visits nor picking starve the other."""

from podwave.domain.state.records import Station, Visit
from podwave.domain.state.warehouse import Warehouse


def next_visits(warehouse: Warehouse, station: Station) -> list[Visit]:
    """Those whose turn has come. Picking leaves room for them at the station, and lets go of their pods."""
    chosen: dict[str, Visit] = {}
    most = None
    for visit in warehouse.visits.at(station.station) if station.is_open else ():
        most = _open_share(warehouse, station) if most is None else most
        if len(chosen) >= most:
            break
        move, pod = warehouse.moves.of_pod(visit.pod), warehouse.stock.pod(visit.pod)
        will_be_free = move is None or (not move.visit and move.stalls_us is not None)
        if will_be_free and not pod.suspended and pod.rests_until_us is None:
            chosen.setdefault(visit.pod, visit)
    return list(chosen.values())


def _open_share(warehouse: Warehouse, station: Station) -> int:
    """Where there is picking to do, visits get half of the moves. An odd one goes to each in turn."""
    walls, share = warehouse.walls, station.pods
    if any(walls.lines_left(order.order_id) for order in walls.slots_at(station.station).values()):
        share = (station.pods + (not station.called_a_visit)) // 2
    return share - sum(move.visit is not None for move in warehouse.moves.at(station.station))


def is_kept_for_a_visit(warehouse: Warehouse, pod: str) -> bool:
    return any(
        visit in next_visits(warehouse, warehouse.walls.station(visit.station))
        for visit in warehouse.visits.of_pod(pod)
    )


def room_for_picking(warehouse: Warehouse, station: Station) -> int:
    """In moves. Below 0 if visits wait for room."""
    return station.pods - len(warehouse.moves.at(station.station)) - len(next_visits(warehouse, station))
