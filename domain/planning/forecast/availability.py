"""When a station can next work, when a pod is free, and what a station is doing meanwhile."""

from collections.abc import Collection, Sequence
from enum import StrEnum
from functools import cached_property

from podwave.domain.contract.times import to_us
from podwave.domain.floor import totes
from podwave.domain.floor.supply import holders
from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.records import Move, Order, Station
from podwave.domain.state.totes import Tote
from podwave.domain.state.warehouse import Warehouse


def station_wait(warehouse: Warehouse, station: Station) -> Wait | None:
    """Why it could not call a pod for another order and pick from it. One lost robot says nothing about the picker."""
    if station.is_paused:
        return waits.station_is_on_a_break(station, warehouse.now_us)
    if station.rests_until_us is not None:
        return waits.station_is_unreachable(station)
    if oldest := blocking_tote(warehouse, station):
        is_forgotten = warehouse.now_us >= (oldest.finished_us or 0) + to_us(warehouse.rules.stall_s)
        return waits.totes_are_not_cleared(
            oldest, waits.UNKNOWN_US if is_forgotten else warehouse.now_us + station.clear_us
        )
    if warehouse.head.robots == 0:
        return waits.no_robot_is_free(0)
    moves = warehouse.moves.at(station.station) if warehouse.moves.held_up() else []
    if not any(move.is_stalled or move.visit for move in moves):
        return None
    if stuck := stuck_on(station, moves, has_room=bool(warehouse.walls.room_at(station))):
        return waits.station_is_stuck(stuck)
    held_up = [move for move in moves if move.is_stalled or move.visit]
    if len(held_up) < station.pods:
        return None
    return waits.station_has_visits(station, min(move.stalls_us for move in held_up if move.stalls_us is not None))


def stuck_on(station: Station, moves: Sequence[Move], *, has_room: bool) -> Move | None:
    """The stalled move that stops it: nobody picks from that pod, or the station can call no other."""
    stalled = [move for move in moves if move.is_stalled]
    picking = [move for move in stalled if not move.visit]
    if picking and (picking[0].arrived_us is not None or (len(picking) == len(moves) and not has_room)):
        return picking[0]
    a_visit_goes_on = any(move.visit and not move.is_stalled for move in moves)
    return stalled[0] if stalled and len(stalled) >= station.pods and not a_visit_goes_on else None


def blocking_tote(warehouse: Warehouse, station: Station) -> Tote | None:
    """The oldest finished one, if such totes alone keep the station from working."""
    finished = warehouse.totes.finished_at(station.station)
    if (
        not finished
        or not station.is_open
        or warehouse.walls.on_wall(station.station)
        or warehouse.walls.room_at(station)
    ):
        return None
    return min(finished, key=lambda tote: (tote.finished_us, tote.slot))


def free_us(warehouse: Warehouse, station: Station) -> float:
    wait = station_wait(warehouse, station)
    return warehouse.now_us if wait is None else wait.until_us


def working_stations(warehouse: Warehouse) -> list[Station]:
    """The open stations with slots that can be counted on."""
    stations = (station for station in warehouse.walls.stations() if station.is_open and station.slots)
    return sorted(station for station in stations if free_us(warehouse, station) != waits.UNKNOWN_US)


def lines_on_wall(warehouse: Warehouse, station: Station, due_by_us: float = waits.UNKNOWN_US) -> int:
    wall = warehouse.walls.on_wall(station.station)
    return sum(warehouse.walls.lines_left(each.order_id) for each in wall if due_of(each) <= due_by_us)


def due_of(order: Order) -> float:
    return waits.UNKNOWN_US if order.due_us is None else order.due_us


def pod_wait(warehouse: Warehouse, name: str) -> Wait | None:
    if move := warehouse.moves.of_pod(name):
        return waits.pod_is_busy(move, warehouse.now_us)
    pod = warehouse.stock.pod(name)
    if pod.suspended:
        return waits.pod_is_suspended(name)
    return None if pod.rests_until_us is None else waits.pod_rests(name, pod.rests_until_us)


def is_away(warehouse: Warehouse, pod: str) -> bool:
    """It rests, has stalled or is on a requested visit. A pod that is being picked from will soon be free."""
    move = warehouse.moves.of_pod(pod)
    return warehouse.stock.is_resting(pod) if move is None else bool(move.visit or move.is_stalled)


class AwayPods:
    """Holds for one moment."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse

    @cached_property
    def by_sku(self) -> dict[str, list[tuple[Wait, str]]]:
        """The first to be free comes first."""
        warehouse = self._warehouse
        by_sku: dict[str, list[tuple[Wait, str]]] = {}
        pods = warehouse.stock.resting_pods | {move.pod for move in warehouse.moves.held_up()}
        found = [(wait, pod) for pod in pods if (wait := pod_wait(warehouse, pod))]
        for wait, pod in sorted(found, key=lambda each: (each[0].is_open_ended, each[0].until_us, each[1])):
            for sku in warehouse.stock.skus_in(pod):
                by_sku.setdefault(sku, []).append((wait, pod))
        return by_sku

    def of_order(self, order_id: str) -> Wait | None:
        """The longest wait for a pod that the order cannot do without."""
        lines = self._warehouse.orders.lines_by_sku(order_id).values() if self.by_sku else ()
        found = (self.wait_for(line.sku, line.needed - line.uncovered) for line in lines if line.sku in self.by_sku)
        return max(filter(None, found), key=lambda wait: (wait.is_open_ended, wait.until_us, wait.text), default=None)

    def wait_for(self, sku: str, units: int) -> Wait | None:
        warehouse, away = self._warehouse, self.by_sku.get(sku, [])
        held = warehouse.stock.pods_with(sku)
        missing = units - warehouse.stock.usable(sku) + sum(held[pod] for _, pod in away)
        in_turn = holders(warehouse, sku) if away and units > 0 else None
        if in_turn and all(is_away(warehouse, pod) for pod in in_turn):  # later lots must wait for these
            missing, away = max(missing, 1), [each for each in away if each[1] in in_turn]
        last = None
        for wait, pod in away:
            if missing > 0:
                last, missing = wait, missing - held[pod]
        return last


class Activity(StrEnum):
    PICKING = "picking"  # or putting away, or at work on a visit
    WAITING_FOR_POD = "waiting_for_pod"
    WAITING_FOR_STOCK = "waiting_for_stock"
    WITHOUT_ORDERS = "without_orders"
    WAITING_FOR_PACKING = "waiting_for_packing"
    ON_A_BREAK = "on_a_break"
    STUCK = "stuck"
    UNREACHABLE = "unreachable"
    CLOSED = "closed"

    @property
    def in_words(self) -> str:
        return self.replace("_pod", "_a_pod").replace("_", " ")


def activity_in(warehouse: Warehouse, station: Station) -> Activity:
    name = station.station
    return activity_of(
        station, warehouse.moves.at(name), warehouse.walls.on_wall(name), warehouse.totes.at(name).values()
    )


def activity_of(station: Station, moves: Sequence[Move], wall: Collection[Order], totes: Collection[Tote]) -> Activity:
    """From its open moves, the orders on its wall, and the totes that hold goods."""
    orders, lacking_stock = len(wall), sum(order.gives_up_us is not None for order in wall)
    finished_totes = sum(tote.finished_us is not None for tote in totes)
    taken = {order.slot for order in wall} | {tote.slot for tote in totes}
    has_room = station.takes_orders and len(taken) < (1 if station.takes_whole_walls else station.slots)
    if any(move.arrived_us is not None and not move.is_stalled for move in moves):
        return Activity.PICKING
    if not (station.is_open or moves or orders):
        return Activity.CLOSED
    if station.is_paused:
        return Activity.ON_A_BREAK
    if station.is_unreachable:
        return Activity.UNREACHABLE
    if stuck_on(station, moves, has_room=has_room):
        return Activity.STUCK
    if moves or orders > lacking_stock:
        return Activity.WAITING_FOR_POD
    if not orders and finished_totes >= (1 if station.takes_whole_walls else max(1, station.slots)):
        return Activity.WAITING_FOR_PACKING
    return Activity.WAITING_FOR_STOCK if orders else Activity.WITHOUT_ORDERS


def tote_limit_us(warehouse: Warehouse, station: str, slot: int) -> float:
    """By when the orders in a shared tote should be picked.

    Beside other work that is within half of --tote-wait, so that a break or a late pod does not make the tote late.
    """
    tote, own = warehouse.totes.get(station, slot), warehouse.walls.orders_in(station, slot)
    wait_us = to_us(warehouse.rules.tote_wait_s) // (2 if len(warehouse.walls.on_wall(station)) > len(own) else 1)
    first_closed_us = warehouse.now_us if tote.first_closed_us is None else tote.first_closed_us
    return min(first_closed_us + wait_us, tote.due_us or waits.UNKNOWN_US, *map(due_of, own))


def is_shared(warehouse: Warehouse, order: Order) -> bool:
    """Whether another order, open or closed, is in its tote."""
    if order.group is None or not (order.station and order.slot):
        return False
    return len(totes.load_of(warehouse, order.station, order.slot)) > 1
