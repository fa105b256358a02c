"""What the orders on a wall still need a pod for, and what a given pod can give them."""

from collections import Counter
from collections.abc import Sequence, Set
from typing import NamedTuple

from podwave.domain.floor.moves import Draw
from podwave.domain.floor.stock.supply import Supply, holders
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


def stations_needing(warehouse: Warehouse, skus: Set[str]) -> set[str]:
    walls = warehouse.walls
    claims = (order_id for sku in walls.claimed_skus() & skus for order_id in walls.claims_on(sku))
    return {warehouse.orders[order_id].station or "" for order_id in claims}


def is_idle(warehouse: Warehouse, pod: str) -> bool:
    return not warehouse.moves.of_pod(pod) and not warehouse.stock.is_resting(pod)


def draws_from(warehouse: Warehouse, pod: str, needs: Sequence[Need], *, in_parts: bool) -> list[Draw]:
    """The picks for a pod. It gives part of a line only if `in_parts`, or if no other pod can give it all."""
    shelf = warehouse.stock.shelf(pod)
    own_needs = [need for need in needs if need.sku in shelf]
    if not own_needs:
        return []
    supplies = {sku: Supply(warehouse, pod, sku) for sku in {need.sku for need in own_needs}}
    presented = _faces_presented(warehouse, pod)
    sides = ({stock.face for stock in supply.choices()} for supply in supplies.values())
    faces = set(presented).union(*(own for own in sides if len(own) == 1))
    draws = []
    for need in own_needs:
        supply, wanted = supplies[need.sku], need.quantity
        if supply.units() < wanted and not in_parts and _is_whole_elsewhere(warehouse, need, pod):
            continue
        for stock in supply.best_first(faces, need.quantity):
            draws.append(Draw(need.order, stock, supply.take(stock, wanted)))
            faces.add(stock.face)
            if not (wanted := wanted - draws[-1].quantity):
                break
    return _by_face(_in_picking_order(draws, needs), presented)


def _faces_presented(warehouse: Warehouse, pod: str) -> list[str | None]:
    """Those of the open picks, the last first. With none open, the one that the picker has now."""
    move = warehouse.moves.of_pod(pod)
    picks = sorted(warehouse.moves.picks_of(move.move), key=lambda pick: -pick.serial) if move else []
    return [pick.face for pick in picks] or ([move.face] if move else [])


def _by_face(draws: list[Draw], presented: list[str | None]) -> list[Draw]:
    faces = list(dict.fromkeys([*presented, *(draw.stock.face for draw in draws)]))
    return sorted(draws, key=lambda draw: faces.index(draw.stock.face))


def _is_whole_elsewhere(warehouse: Warehouse, need: Need, pod: str) -> bool:
    held = holders(warehouse, need.sku)
    return max(held.values(), default=0) >= need.quantity and any(
        other != pod and units >= need.quantity and not warehouse.stock.is_resting(other)
        for other, units in held.items()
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
