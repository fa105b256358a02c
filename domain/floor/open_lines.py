"""What the orders on a wall still need a pod for, and what a given pod can give them."""

from collections import Counter
from collections.abc import Sequence, Set
from typing import NamedTuple

from podwave.domain.floor.moves import Draw
from podwave.domain.floor.supply import Supply, free_units
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse


class OpenLine(NamedTuple):
    """The part of a released line that stock covers and no open pick has yet."""

    order: Order
    sku: str
    quantity: int
    planned_pod: str | None


def open_lines_at(warehouse: Warehouse, station: str) -> list[OpenLine]:
    called: Counter[tuple[str, str]] = Counter()
    for move in warehouse.moves.at(station):
        for pick in warehouse.moves.picks_of(move.move):
            called[pick.order_id, pick.sku] += pick.quantity
    open_lines = []
    for order in warehouse.walls.orders_at(station):
        for line in warehouse.orders.lines_of(order.order_id):
            quantity = line.needed and line.needed - line.uncovered - called.get((order.order_id, line.sku), 0)
            if quantity:
                open_lines.append(OpenLine(order, line.sku, quantity, line.planned_pod))
    return open_lines


def stations_needing(warehouse: Warehouse, skus: Set[str]) -> set[str]:
    walls = warehouse.walls
    promised = (order_id for sku in walls.promised_skus() & skus for order_id in walls.promised_to(sku))
    return {warehouse.orders[order_id].station or "" for order_id in promised}


def is_idle(warehouse: Warehouse, pod: str) -> bool:
    return not warehouse.moves.of_pod(pod) and not warehouse.stock.is_resting(pod)


def draws_from(warehouse: Warehouse, pod: str, open_lines: Sequence[OpenLine], *, in_parts: bool) -> list[Draw]:
    """The picks for a pod. It gives part of a line only if `in_parts`, or if no other pod can give it all."""
    shelf = warehouse.stock.shelf(pod)
    own_lines = [line for line in open_lines if line.sku in shelf]
    if not own_lines:
        return []
    supplies = {sku: Supply(warehouse, pod, sku) for sku in {line.sku for line in own_lines}}
    presented = _faces_presented(warehouse, pod)
    sides = ({stock.face for stock in supply.choices()} for supply in supplies.values())
    faces = set(presented).union(*(own for own in sides if len(own) == 1))
    draws = []
    for line in own_lines:
        supply, wanted = supplies[line.sku], line.quantity
        if supply.units() < wanted and not in_parts and _is_whole_elsewhere(warehouse, line, pod):
            continue
        for stock in supply.best_first(faces, line.quantity):
            draws.append(Draw(line.order, stock, supply.take(stock, wanted)))
            faces.add(stock.face)
            if not (wanted := wanted - draws[-1].quantity):
                break
    return _by_face(_in_picking_order(draws, open_lines), presented)


def _faces_presented(warehouse: Warehouse, pod: str) -> list[str | None]:
    """Those of the open picks, the last first. With none open, the one that the picker has now."""
    move = warehouse.moves.of_pod(pod)
    picks = sorted(warehouse.moves.picks_of(move.move), key=lambda pick: -pick.serial) if move else []
    return [pick.face for pick in picks] or ([move.face] if move else [])


def _by_face(draws: list[Draw], presented: list[str | None]) -> list[Draw]:
    faces = list(dict.fromkeys([*presented, *(draw.stock.face for draw in draws)]))
    return sorted(draws, key=lambda draw: faces.index(draw.stock.face))


def _is_whole_elsewhere(warehouse: Warehouse, line: OpenLine, pod: str) -> bool:
    held = warehouse.stock.pods_with(line.sku)
    if max(held.values(), default=0) < line.quantity:
        return False
    others = (other for other, units in held.items() if other != pod and units >= line.quantity)
    if line.sku in warehouse.stock.dated_skus():  # then it must also be that pod's turn
        others = (other for other in others if free_units(warehouse, other, line.sku) >= line.quantity)
    return not all(map(warehouse.stock.is_resting, others))


def _in_picking_order(draws: list[Draw], open_lines: Sequence[OpenLine]) -> list[Draw]:
    """One SKU at a time, starting with those that finish an order, so that slots free early."""
    if len(draws) < 2:
        return draws
    lines_left = Counter(line.order.order_id for line in open_lines)
    soonest: dict[str, int] = {}
    for draw in draws:
        lines = lines_left[draw.order.order_id]
        soonest[draw.stock.sku] = min(lines, soonest.get(draw.stock.sku, lines))
    return sorted(draws, key=lambda draw: (soonest[draw.stock.sku], draw.stock.sku))
