"""What the orders on a wall still need a pod for, and what a given pod can give them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from podwave.domain.floor.moves import Draw
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse


class Need(NamedTuple):
    """The part of a released line that stock covers and no open pick has yet."""

    order: Order
    sku: str
    quantity: int
    planned_pod: str | None


def needs_at(warehouse: Warehouse, station: str) -> list[Need]:
    called: Counter[tuple[str, str]] = Counter()
    for move in warehouse.moves.at(station):
        for pick in warehouse.moves.picks_of(move.move):
            called[pick.order_id, pick.sku] += pick.quantity
    needs = []
    for order in warehouse.walls.orders_at(station):
        for line in warehouse.orders.lines_of(order.order_id):
            quantity = line.needed and line.needed - line.uncovered - called.get((order.order_id, line.sku), 0)
            if quantity:
                needs.append(Need(order, line.sku, quantity, line.planned_pod))
    return needs


def free_units(warehouse: Warehouse, pod: str, sku: str) -> int:
    """Usable units in the pod that no open pick has."""
    held = warehouse.stock.pods_with(sku).get(pod, 0)
    if held and warehouse.moves.of_pod(pod):
        return held - sum(pick.quantity for pick in warehouse.moves.picks_for(sku) if pick.pod == pod)
    return held


def is_idle(warehouse: Warehouse, pod: str) -> bool:
    return not warehouse.moves.of_pod(pod) and not warehouse.stock.is_resting(pod)


def has_workable_plan(warehouse: Warehouse, need: Need) -> bool:
    """Whether the pod planned for the line can still meet it, now or after a visit elsewhere."""
    pod = need.planned_pod
    if pod is None or warehouse.stock.is_resting(pod):
        return False
    return free_units(warehouse, pod, need.sku) >= need.quantity


def draws_from(warehouse: Warehouse, pod: str, needs: Sequence[Need], *, in_parts: bool) -> list[Draw]:
    """The picks for a pod. It gives part of a line only if `in_parts`, or if no other pod can give it all."""
    shelf = warehouse.stock.usable_shelf(pod)
    left_by_sku: dict[str, dict[str, int]] = {}
    draws = []
    for need in needs:
        if need.sku not in shelf:
            continue
        if need.sku not in left_by_sku:
            left_by_sku[need.sku] = _free_by_bin(warehouse, pod, need.sku)
        left = left_by_sku[need.sku]
        if sum(left.values()) < need.quantity and not in_parts and _is_whole_elsewhere(warehouse, need, pod):
            continue
        wanted = need.quantity
        # One bin that has it all is one reach; failing that, the fullest bins.
        for stock in sorted(shelf[need.sku], key=lambda stock: -min(left[stock.bin], need.quantity)):
            if quantity := min(wanted, left[stock.bin]):
                draws.append(Draw(need.order, stock, quantity))
                left[stock.bin] -= quantity
                wanted -= quantity
    return _in_picking_order(draws, needs)


def _free_by_bin(warehouse: Warehouse, pod: str, sku: str) -> dict[str, int]:
    free = {stock.bin: stock.quantity for stock in warehouse.stock.bins(pod, sku)}
    for pick in warehouse.moves.picks_for(sku):
        if pick.pod == pod:
            free[pick.bin] -= pick.quantity
    return free


def _is_whole_elsewhere(warehouse: Warehouse, need: Need, pod: str) -> bool:
    holders = warehouse.stock.pods_with(need.sku)
    return max(holders.values(), default=0) >= need.quantity and any(
        other != pod and units >= need.quantity and not warehouse.stock.is_resting(other)
        for other, units in holders.items()
    )


def _in_picking_order(draws: list[Draw], needs: Sequence[Need]) -> list[Draw]:
    """One SKU at a time, starting with those that finish an order, so that slots free early."""
    if len(draws) < 2:
        return draws
    lines_left = Counter(need.order.order_id for need in needs)
    soonest: dict[str, int] = {}
    for draw in draws:
        lines = lines_left[draw.order.order_id]
        soonest[draw.stock.sku] = min(lines, soonest.get(draw.stock.sku, lines))
    return sorted(draws, key=lambda draw: (soonest[draw.stock.sku], draw.stock.sku))
