"""Which orders on a wall cannot wait for their pods to come in the cheapest order, and who may have a shared pod."""

from collections.abc import Sequence
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.floor import pace
from podwave.domain.floor.needs import Need, is_idle, needs_at, stations_needing
from podwave.domain.floor.stock.supply import free_units, holders
from podwave.domain.planning import visit_turns
from podwave.domain.planning.outlook import CAUTION
from podwave.domain.state.records import Move, Order, Station
from podwave.domain.state.warehouse import Warehouse

_NO_HURRY_US = 2**63
_SPARE_US = to_us(180)
_FAIR_STAY_US = to_us(180)  # a station may keep a pod this long from another that has nothing else to pick
_LONGEST_STAY_US = to_us(600)  # and this long from one that has


class _Claim(NamedTuple):
    """Of a station's orders that need a pod for which no idle one could stand in."""

    due_us: int  # the earliest among those that are in a hurry
    released_us: int  # the earliest


def hurried_orders(warehouse: Warehouse, station: Station) -> list[Order]:
    """Those that might be late if they came last on their wall, in the order in which they should go."""
    walls, now_us = warehouse.walls, warehouse.now_us
    wall = walls.slots_at(station.station).values()
    if not any(order.due_us for order in wall):
        return []
    line_us = pace.line_us(warehouse, station)
    wall_us = sum(walls.lines_left(order.order_id) for order in wall) * line_us
    until_us = now_us + CAUTION * (wall_us + 2 * warehouse.head.travel_us) + _SPARE_US
    hurried = [order for order in wall if order.due_us and order.due_us <= until_us]

    def turn(order: Order) -> tuple[bool, int, int]:
        is_lost = now_us + walls.lines_left(order.order_id) * station.pick_us / 2 > (order.due_us or 0)
        return is_lost, order.due_us or 0, order.serial

    return sorted(hurried, key=turn)


def first_needs(warehouse: Warehouse, station: Station, needs: Sequence[Need]) -> list[list[Need]]:
    """The needs that go before the others, in groups: by due time, and then by priority."""
    groups: dict[tuple[int, int], list[Need]] = {}
    by_order: dict[str, list[Need]] = {}
    for need in needs:
        by_order.setdefault(need.order.order_id, []).append(need)
    for order in hurried_orders(warehouse, station):
        if order.order_id in by_order and (order.due_us or 0) > warehouse.now_us:
            groups.setdefault((0, order.due_us or 0), []).extend(by_order.pop(order.order_id))
    for own in sorted(by_order.values(), key=lambda own: -own[0].order.priority):
        if own[0].order.priority > 0:
            groups.setdefault((1, own[0].order.priority), []).extend(own)
    return list(groups.values())


def is_owed_elsewhere(warehouse: Warehouse, pod: str, station: Station, move: Move | None) -> bool:
    """Whether a requested visit or another station has waited for this very pod, and should get it next."""
    if visit_turns.is_kept_for_a_visit(warehouse, pod):
        return True
    walls = warehouse.walls
    others = stations_needing(warehouse, warehouse.stock.shelf(pod).keys())
    others.discard(station.station)
    own = _claim(warehouse, pod, station) if others else None
    for name in sorted(others):
        other = walls.station(name)
        queued = len(warehouse.moves.at(name))
        if not move and queued >= other.pods:
            continue
        if (claim := _claim(warehouse, pod, other)) is None:
            continue
        own_due_us = own.due_us if own else _NO_HURRY_US
        if claim.due_us < own_due_us:
            return True
        waited_us = warehouse.now_us - max(claim.released_us, move.called_us if move else 0)
        has_waited = waited_us >= (_LONGEST_STAY_US if queued else _FAIR_STAY_US)
        is_next = move is not None or own is None or claim.released_us < own.released_us
        if claim.due_us == own_due_us and has_waited and is_next:
            return True
    return False


def _claim(warehouse: Warehouse, pod: str, station: Station) -> _Claim | None:
    orders = [
        need.order
        for need in needs_at(warehouse, station.station)
        if free_units(warehouse, pod, need.sku)
        and not any(other != pod and is_idle(warehouse, other) for other in holders(warehouse, need.sku))
    ]
    if not orders:
        return None
    hurried = {order.order_id for order in hurried_orders(warehouse, station) if (order.due_us or 0) > warehouse.now_us}
    due_us = min((order.due_us or 0) if order.order_id in hurried else _NO_HURRY_US for order in orders)
    return _Claim(due_us, min(order.released_us or 0 for order in orders))
