"""What happens to pods: they are blocked, they arrive, or their moves fail or stall."""

from podwave.domain.contract.events import (
    Impossible,
    MoveFailed,
    PodArrived,
    PodBlocked,
    PodUnblocked,
)
from podwave.domain.contract.messages import MoveStalled, PodSuspended
from podwave.domain.contract.times import to_us
from podwave.domain.floor import moves, pace, places
from podwave.domain.state.statuses import MoveStatus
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
    moves.unsettle_pod(warehouse, event.pod)


def check_move(warehouse: Warehouse, event: PodArrived | MoveFailed, time_us: int) -> None:
    if not moves.was_issued(warehouse, event.move):
        raise Impossible(f"data.move: unknown move {event.move!r}")


def on_arrived(warehouse: Warehouse, event: PodArrived, time_us: int) -> None:
    move = warehouse.moves.get(event.move)
    if move:
        places.lift(warehouse, move.pod, time_us)
    if move and move.arrived_us is None:
        pace.note_arrival(warehouse, move)
        warehouse.save(move._replace(arrived_us=warehouse.now_us, stalls_us=moves.stall_time_us(warehouse)))


def on_move_failed(warehouse: Warehouse, event: MoveFailed, time_us: int) -> None:
    move = warehouse.moves.get(event.move)
    if move is None:
        return
    pod = warehouse.stock.pod(move.pod)
    pod = pod._replace(rests_until_us=warehouse.now_us + to_us(warehouse.rules.rest_s), failures=pod.failures + 1)
    if pod.failures >= warehouse.rules.tries:
        pod = pod._replace(blocked=True, suspended=True, changed_us=max(pod.changed_us, time_us))
        warehouse.say(PodSuspended(pod=pod.pod, reason=event.reason))
    warehouse.save(pod)
    moves.end_move(warehouse, move, MoveStatus.FAILED)


def end_rest(warehouse: Warehouse, pod: str) -> None:
    warehouse.save(warehouse.stock.pod(pod)._replace(rests_until_us=None))
    moves.unsettle_pod(warehouse, pod)


def report_stall(warehouse: Warehouse, move_id: str) -> None:
    move = warehouse.moves[move_id]
    warehouse.save(move._replace(stalls_us=None))
    warehouse.say(MoveStalled(move=move.move, pod=move.pod, station=move.station))
    warehouse.unsettled.stations.update(visit.station for visit in warehouse.visits.of_pod(move.pod))
