"""What happens to pods: they are blocked, they arrive, or their moves stall."""

from podwave.domain.contract.events import (
    FleetCounted,
    Impossible,
    MoveFailed,
    PodArrived,
    PodBlocked,
    PodUnblocked,
    Unknown,
)
from podwave.domain.contract.messages import MoveStalled
from podwave.domain.floor import failures, moves, pace, places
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
        failures.note_reachable(warehouse, move.station)


def report_stall(warehouse: Warehouse, move_id: str) -> None:
    move = warehouse.moves[move_id]
    warehouse.save(move._replace(stalls_us=None, stalled_us=warehouse.now_us))
    warehouse.say(MoveStalled(move=move.move, pod=move.pod, station=move.station))
