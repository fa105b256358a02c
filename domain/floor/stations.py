"""What the floor reports: stations, pods and moves."""

from podwave.domain.contract.events import (
    Impossible,
    MoveFailed,
    PodArrived,
    PodBlocked,
    PodUnblocked,
    StationClosed,
    StationOpened,
)
from podwave.domain.contract.messages import MoveStalled, PodSuspended
from podwave.domain.contract.times import to_us
from podwave.domain.floor import moves, orders
from podwave.domain.state.records import Pod, Station
from podwave.domain.state.warehouse import Warehouse


def on_station_opened(warehouse: Warehouse, event: StationOpened, time_us: int) -> None:
    if time_us < _station(warehouse, event.station).changed_us:
        return
    warehouse.save(Station(event.station, True, event.slots, event.pods, event.refill, time_us))
    for move in warehouse.moves_at(event.station)[event.pods :]:
        moves.return_pod(warehouse, move)
    warehouse.unsettled.stations.add(event.station)


def on_station_closed(warehouse: Warehouse, event: StationClosed, time_us: int) -> None:
    station = _station(warehouse, event.station)
    if time_us < station.changed_us:
        return
    warehouse.save(station._replace(is_open=False, changed_us=time_us))
    if event.evacuate:
        for move in warehouse.moves_at(event.station):
            moves.return_pod(warehouse, move)
        for order in warehouse.wall(event.station):
            orders.take_off_the_wall(warehouse, order)


def on_blocking(warehouse: Warehouse, event: PodBlocked | PodUnblocked, time_us: int) -> None:
    pod = _pod(warehouse, event.pod)
    if time_us < pod.changed_us:
        return
    blocked = isinstance(event, PodBlocked)
    pod = pod._replace(blocked=blocked, changed_us=time_us)
    warehouse.save(pod if blocked else pod._replace(failures=0, suspended=False))
    if blocked and event.pod in warehouse.move_of_pod:
        moves.return_pod(warehouse, warehouse.open_moves[warehouse.move_of_pod[event.pod]])
    moves.unsettle_pod(warehouse, event.pod)


def check_move(warehouse: Warehouse, event: PodArrived | MoveFailed, time_us: int) -> None:
    if not moves.was_issued(warehouse, event.move):
        raise Impossible(f"data.move: unknown move {event.move!r}")


def on_arrived(warehouse: Warehouse, event: PodArrived, time_us: int) -> None:
    move = warehouse.open_moves.get(event.move)
    if move and move.arrived_us is None:
        warehouse.save(move._replace(arrived_us=warehouse.now_us, stalls_us=moves.stall_time_us(warehouse)))


def on_move_failed(warehouse: Warehouse, event: MoveFailed, time_us: int) -> None:
    move = warehouse.open_moves.get(event.move)
    if move is None:
        return
    pod = _pod(warehouse, move.pod)
    pod = pod._replace(rests_until_us=warehouse.now_us + to_us(warehouse.rules.rest_s), failures=pod.failures + 1)
    if pod.failures >= warehouse.rules.tries:
        pod = pod._replace(blocked=True, suspended=True, changed_us=max(pod.changed_us, time_us))
        warehouse.say(PodSuspended(pod=pod.pod, reason=event.reason))
    warehouse.save(pod)
    moves.end_move(warehouse, move, "failed")


def end_rest(warehouse: Warehouse, pod: str) -> None:
    warehouse.save(_pod(warehouse, pod)._replace(rests_until_us=None))
    moves.unsettle_pod(warehouse, pod)


def report_stall(warehouse: Warehouse, move_id: str) -> None:
    move = warehouse.open_moves[move_id]
    warehouse.save(move._replace(stalls_us=None))
    warehouse.say(MoveStalled(move=move.move, pod=move.pod, station=move.station))


def _station(warehouse: Warehouse, name: str) -> Station:
    return warehouse.stations.get(name) or Station(name)


def _pod(warehouse: Warehouse, name: str) -> Pod:
    return warehouse.stockroom.pods.get(name) or Pod(name)
