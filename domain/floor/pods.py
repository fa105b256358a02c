"""What happens to pods: they are blocked, they arrive, or their moves stall or fail."""

from podwave.domain.contract.events import (
    FleetCounted,
    Impossible,
    MoveFailed,
    PodArrived,
    PodBlocked,
    PodUnblocked,
    Unknown,
)
from podwave.domain.contract.messages import MoveStalled, PodSuspended, StationUnreachable
from podwave.domain.contract.times import to_us
from podwave.domain.floor import moves, pace, places
from podwave.domain.state.records import Move, MoveStatus
from podwave.domain.state.warehouse import Warehouse


def on_blocking(warehouse: Warehouse, event: PodBlocked | PodUnblocked, time_us: int) -> None:
    pod = warehouse.stock.pod(event.pod)
    if time_us < pod.changed_us:
        return
    blocked = isinstance(event, PodBlocked)
    pod = pod._replace(blocked=blocked, changed_us=time_us)
    warehouse.save(pod if blocked else pod._replace(failures=0, suspended=False))
    if blocked and (move := warehouse.moves.of_pod(event.pod)) and not move.visit:
        moves.return_pod(warehouse, move)  # with one picks.cancel, and not one for each SKU


def on_fleet_counted(warehouse: Warehouse, event: FleetCounted, time_us: int) -> None:
    head = warehouse.head
    if time_us >= head.robots_counted_us:
        head.robots, head.robots_counted_us = event.robots, time_us
        warehouse.wake(warehouse.walls.awaiting_robot)


def check_move(warehouse: Warehouse, event: PodArrived | MoveFailed, time_us: int) -> None:
    if not moves.was_issued(warehouse, event.move):
        free = sum(station.pods for station in warehouse.walls.stations())
        could_be_next = event.move in (f"M{warehouse.head.moves + ahead}" for ahead in range(1, free + 1))
        raise (Unknown if could_be_next else Impossible)(f"data.move: unknown move {event.move!r}")


def on_arrived(warehouse: Warehouse, event: PodArrived, time_us: int) -> None:
    move = warehouse.moves.get(event.move)
    if move:
        places.lift(warehouse, move.pod, time_us)
    if move and move.arrived_us is None:
        pace.note_arrival(warehouse, move)
        warehouse.save(move._replace(arrived_us=warehouse.now_us, stalls_us=moves.stall_time_us(warehouse)))
        note_reachable(warehouse, move.station)


def report_stall(warehouse: Warehouse, move_id: str) -> None:
    move = warehouse.moves[move_id]
    warehouse.save(move._replace(stalls_us=None, stalled_us=warehouse.now_us))
    warehouse.say(MoveStalled(move=move.move, pod=move.pod, station=move.station))


def on_move_failed(warehouse: Warehouse, event: MoveFailed, time_us: int) -> None:
    move = warehouse.moves.get(event.move)
    if move is None:
        return
    rests_until_us = warehouse.now_us + to_us(warehouse.rules.rest_s)
    is_excused = move.arrived_us is None and _blame_the_station(warehouse, move, event.reason, rests_until_us)
    pod = warehouse.stock.pod(move.pod)
    pod = pod._replace(rests_until_us=rests_until_us, failures=pod.failures + (not is_excused))
    if not is_excused and pod.failures >= warehouse.rules.tries:
        pod = pod._replace(blocked=True, suspended=True, changed_us=max(pod.changed_us, time_us))
        warehouse.say(PodSuspended(pod=pod.pod, reason=event.reason))
    warehouse.save(pod)
    moves.end_move(warehouse, move._replace(reason=event.reason), MoveStatus.FAILED)


def _blame_the_station(warehouse: Warehouse, move: Move, reason: str | None, rests_until_us: int) -> bool:
    """Returns whether it is to blame: its last --tries moves have failed, for more than one pod."""
    station, tries = warehouse.walls.station(move.station), warehouse.rules.tries
    pods = [*station.failed_pods, move.pod][-tries:]
    is_to_blame = len(pods) == tries and len(set(pods)) > 1
    if is_to_blame and not station.is_unreachable:
        warehouse.say(StationUnreachable(station=station.station, reason=reason))
        for name in pods[:-1]:  # these were counted against their pods at the time
            pod = warehouse.stock.pod(name)
            warehouse.save(pod._replace(failures=max(0, pod.failures - 1)))
    station = station._replace(failed_pods=tuple(pods), is_unreachable=is_to_blame)
    warehouse.save(station._replace(rests_until_us=rests_until_us) if is_to_blame else station)
    return is_to_blame


def note_reachable(warehouse: Warehouse, name: str) -> None:
    """The station can be reached."""
    station = warehouse.walls.station(name)
    if station.failed_pods:
        warehouse.save(station._replace(failed_pods=(), is_unreachable=False, rests_until_us=None))


def end_pod_rest(warehouse: Warehouse, pod: str) -> None:
    warehouse.save(warehouse.stock.pod(pod)._replace(rests_until_us=None))


def end_station_rest(warehouse: Warehouse, name: str) -> None:
    warehouse.save(warehouse.walls.station(name)._replace(rests_until_us=None))
