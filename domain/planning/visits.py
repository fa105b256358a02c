"""Which requested visits get a station's free moves, so that neither visits nor picking starve the other."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from podwave.domain.floor.open_lines import OpenLine, open_lines_at, stations_needing
from podwave.domain.floor.supply import free_units
from podwave.domain.planning.forecast import availability, waits
from podwave.domain.planning.forecast.waits import UNKNOWN_US, Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Order, Station, Visit
from podwave.domain.state.warehouse import Warehouse


def share(station: Station) -> int:
    """Half of its moves. An odd one goes to picking and to other work in turn."""
    return (station.pods + (not station.called_without_picks)) // 2


def in_line(
    warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine], free: int, *, picking_can_call: bool
) -> Iterator[Visit | Wait]:
    """A visit for each move that visits may have, and a wait for each visit that is passed over on the way.

    Where picking could use the moves too, visits get only their share.
    """
    if not station.is_open or not any(warehouse.visits.at(station.station)):
        return
    turns, taken = Turns(warehouse), {move.pod for move in warehouse.moves.at(station.station) if move.visit}
    most = share(station) if picking_can_call else station.pods
    rush = _rush_for_a_move(warehouse, station, turns, open_lines)
    for visit in warehouse.visits.at(station.station):
        if not free or len(taken) >= most:
            return
        if visit.pod in taken:
            continue
        wait = availability.pod_wait(warehouse, visit.pod)
        if wait and (wait.is_open_ended or wait.until_us > warehouse.now_us):
            yield wait
        elif rush and rush.priority >= visit.priority and (picking_can_call or free == 1):
            yield waits.order_presses(rush, f"a move at {station.station}")
            return
        elif rival := rush_for_the_pod(warehouse, turns, visit.pod, visit.priority):
            yield waits.order_presses(rival, f"pod {visit.pod}")
        else:
            yield visit
            free -= 1
            taken.add(visit.pod)


def want_a_move(warehouse: Warehouse, name: str, open_lines: Sequence[OpenLine]) -> bool:
    """Whether a visit would get the next move of a full station, none of whose pods is about to leave."""
    station, moves = warehouse.walls.station(name), warehouse.moves.at(name)
    if len(moves) < station.pods or any(move.is_leaving for move in moves):
        return False
    return has_one_in_line(warehouse, station, open_lines)


def has_one_in_line(warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine]) -> bool:
    return any(isinstance(turn, Visit) for turn in in_line(warehouse, station, open_lines, 1, picking_can_call=True))


def _pressing_lines(
    warehouse: Warehouse, station: Station, turns: Turns, open_lines: Sequence[OpenLine]
) -> Iterator[OpenLine]:
    """Those for which a pod could come soon."""
    tight = turns.forecast.tight_orders(station)
    for line in open_lines:
        presses = turns.presses(line.order) or line.order in tight
        if presses and not ((wait := turns.forecast.away.wait_for(line.sku, line.quantity)) and wait.is_open_ended):
            yield line


def _rush_for_a_move(
    warehouse: Warehouse, station: Station, turns: Turns, open_lines: Sequence[OpenLine]
) -> Order | None:
    """On the wall, or about to be released to it."""
    orders = [line.order for line in _pressing_lines(warehouse, station, turns, open_lines)]
    first = (
        turns.at(station).first()
        if warehouse.walls.room_at(station) and not availability.station_wait(warehouse, station)
        else None
    )
    if first and turns.presses(first):
        orders.append(first)
    return max(orders, key=lambda order: order.priority, default=None)


def rush_for_the_pod(warehouse: Warehouse, turns: Turns, pod: str, priority: int) -> Order | None:
    """A pressing order of no lower priority that cannot do without the pod, and that a station can work on."""
    if not (warehouse.backlog.has_due_times() or warehouse.walls.has_due_times()):
        return None
    skus, tickets = set(warehouse.stock.skus_in(pod)), warehouse.backlog.queue.tickets
    wanted: list[tuple[Order, str, int]] = []
    for station in map(warehouse.walls.station, sorted(stations_needing(warehouse, skus))):
        if availability.free_us(warehouse, station) != UNKNOWN_US:
            open_lines = [line for line in open_lines_at(warehouse, station.station) if line.sku in skus]
            wanted += [
                (line.order, line.sku, line.quantity) for line in _pressing_lines(warehouse, station, turns, open_lines)
            ]
    for order, sku, units in wanted:
        if order.priority >= priority and _cannot_do_without(warehouse, pod, sku, units):
            return order
    for sku in sorted(skus):
        if not _cannot_do_without(warehouse, pod, sku, warehouse.backlog.largest_line(sku)):
            continue
        for order in sorted(warehouse.orders[each] for each in warehouse.backlog.wanting(sku) if each in tickets):
            can_start = order.priority >= priority and turns.presses(order) and turns.forecast.outlook(order.tags)
            units = warehouse.orders.lines_by_sku(order.order_id)[sku].quantity
            if can_start and not turns.rank(order).is_held_up and _cannot_do_without(warehouse, pod, sku, units):
                return order
    return None


def _cannot_do_without(warehouse: Warehouse, pod: str, sku: str, units: int) -> bool:
    others = (
        each for each in warehouse.stock.pods_with(sku) if each != pod and not availability.is_away(warehouse, each)
    )
    elsewhere = accumulate((free_units(warehouse, each, sku) for each in others), initial=0)
    return all(so_far < units for so_far in elsewhere) and free_units(warehouse, pod, sku) > 0
