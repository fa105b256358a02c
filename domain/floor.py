"""What the floor reports: stations, pods, moves and picks."""

from podwave.domain import inventory, moves
from podwave.domain.events import (
    Impossible,
    MoveFailed,
    PickConfirmed,
    PodArrived,
    PodBlocked,
    PodUnblocked,
    StationClosed,
    StationOpened,
)
from podwave.domain.messages import MoveStalled, PickStray
from podwave.domain.records import WRITTEN_OFF, Pod, Station
from podwave.domain.times import to_us
from podwave.domain.warehouse import Warehouse


def on_station_opened(warehouse: Warehouse, event: StationOpened, time_us: int) -> None:
    if time_us < _station(warehouse, event.station).changed_us:
        return
    warehouse.save(Station(event.station, True, event.slots, event.pods, event.refill, time_us))
    for move in warehouse.moves_at(event.station)[event.pods :]:
        moves.return_pod(warehouse, move)
    warehouse.unsettled.stations.add(event.station)


def on_station_closed(warehouse: Warehouse, event: StationClosed, time_us: int) -> None:
    station = _station(warehouse, event.station)
    if time_us >= station.changed_us:
        warehouse.save(station._replace(is_open=False, changed_us=time_us))


def on_blocking(warehouse: Warehouse, event: PodBlocked | PodUnblocked, time_us: int) -> None:
    pod = _pod(warehouse, event.pod)
    if time_us < pod.changed_us:
        return
    blocked = isinstance(event, PodBlocked)
    warehouse.save(pod._replace(blocked=blocked, changed_us=time_us))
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
    if move := warehouse.open_moves.get(event.move):
        rests_until_us = warehouse.now_us + to_us(warehouse.rules.rest_s)
        warehouse.save(_pod(warehouse, move.pod)._replace(rests_until_us=rests_until_us))
        moves.end_move(warehouse, move, "failed")


def check_pick(warehouse: Warehouse, event: PickConfirmed, time_us: int) -> None:
    pick = warehouse.picks.get(event.pick)
    if pick is None:
        raise Impossible(f"data.pick: unknown pick {event.pick!r}")
    if pick.picked is not None:
        raise Impossible(f"data.pick: pick {event.pick!r} is already confirmed")
    if event.quantity > pick.quantity:
        raise Impossible(f"data.quantity: {event.quantity} is more than the {pick.quantity} asked for")


def on_pick(warehouse: Warehouse, event: PickConfirmed, time_us: int) -> None:
    pick = warehouse.picks[event.pick]
    status = {"open": "confirmed", WRITTEN_OFF: WRITTEN_OFF}.get(pick.status, "stray")
    warehouse.save(pick._replace(status=status, picked=event.quantity, closed_us=warehouse.now_us))
    stock = inventory.stock_at(warehouse, pick.pod, pick.bin, pick.sku)
    if event.quantity < pick.quantity:
        inventory.count(warehouse, stock, 0, time_us)
    else:
        inventory.change(warehouse, stock, -event.quantity, time_us)

    if status == "stray":
        warehouse.say(PickStray(pick=pick.pick, order=pick.order_id, sku=pick.sku, quantity=event.quantity))
    if status != "confirmed":
        return
    line = warehouse.lines[pick.order_id][pick.sku]
    warehouse.save(line._replace(picked=line.picked + event.quantity))
    move = warehouse.open_moves[pick.move]
    arrived_us = warehouse.now_us if move.arrived_us is None else move.arrived_us
    warehouse.save(move._replace(arrived_us=arrived_us, stalls_us=moves.stall_time_us(warehouse)))
    warehouse.unsettled.skus.add(pick.sku)
    warehouse.unsettled.orders.add(pick.order_id)
    if pick.move not in warehouse.picks_of_move:
        warehouse.unsettled.stations.add(move.station)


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
