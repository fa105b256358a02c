"""Planning rounds: when one is due, and what it releases."""

from podwave.domain import batching, orders, window
from podwave.domain.values import to_us
from podwave.domain.warehouse import RoundReport, Warehouse


def due_us(warehouse: Warehouse) -> int | None:
    head = warehouse.head
    if head.next_round_us is None or not warehouse.backlog.orders:
        return None
    if not any(orders.room_at(warehouse, station) for station in warehouse.stations.values()):
        return None
    return max(head.next_round_us, head.last_round_us + to_us(warehouse.rules.interval_s))


def plan(warehouse: Warehouse, *, lingering: bool) -> None:
    """Fill the stations that have room. While `lingering`, a batch short of orders may wait for more."""
    head = warehouse.head
    head.rounds += 1
    head.last_round_us, head.next_round_us = head.now_us, None
    backlog = len(warehouse.backlog.orders)
    released, cost = 0, 0.0
    for _, station in sorted(warehouse.stations.items()):
        room = orders.room_at(warehouse, station)
        if not room or not warehouse.backlog.count_covered():
            continue
        candidates = window.select(warehouse, room)
        if lingering and len(candidates.orders) < room:
            ripe_us = _ripe_us(warehouse, candidates)
            if ripe_us > head.now_us:
                head.next_round_us = ripe_us
                continue
        chosen, planned_cost = batching.choose_batch(warehouse, candidates, room)
        orders.release(warehouse, station.station, chosen)
        released, cost = released + len(chosen), cost + planned_cost
    orders.report_waiting(warehouse)
    warehouse.rounds.append(RoundReport(backlog, released, cost))


def _ripe_us(warehouse: Warehouse, candidates: window.Window) -> int:
    linger_us = to_us(warehouse.rules.linger_s)
    return min(min(order.accepted_us + linger_us, warehouse.backlog.deadline_us(order)) for order in candidates.orders)
