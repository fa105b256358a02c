"""Planning rounds: when one is due, and what it releases."""

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.planning import batching, lookahead, rolling, window
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import RoundReport, Warehouse

_LEAST_EFFORT_SHARE = 0.2


def due_us(warehouse: Warehouse) -> int | None:
    head = warehouse.head
    if head.next_round_us is None or not warehouse.backlog:
        return None
    stations = _stations_to_plan(warehouse)
    rolls = any(station.refill == "rolling" and warehouse.walls.room_at(station) for station in stations)
    if rolls and warehouse.backlog.count_covered():
        return head.now_us
    return max(head.next_round_us, head.last_round_us + to_us(warehouse.rules.interval_s)) if stations else None


def _stations_to_plan(warehouse: Warehouse) -> list[Station]:
    """Those with room, and rolling ones that have called a pod since they were last planned."""

    def has_moved_on(station: Station) -> bool:
        if calls := warehouse.plan.calls_of(station.station):
            return max(calls) >= len(calls)  # a call leaves a gap
        return not rolling.is_full_of_bulky_orders(warehouse, station)

    return [
        station
        for station in warehouse.walls.stations()
        if warehouse.walls.room_at(station) or (_looks_ahead(warehouse, station) and has_moved_on(station))
    ]


def _looks_ahead(warehouse: Warehouse, station: Station) -> bool:
    return station.is_open and station.refill == "rolling" and warehouse.rules.looks_ahead


def hand_over(warehouse: Warehouse, station: Station) -> None:
    """If a batch has just ended on a pod and a full one can follow, plan now, so that it may use that pod too."""
    if station.refill == "batch" and warehouse.rules.looks_ahead and warehouse.moves.at(station.station):
        room = warehouse.walls.room_at(station)
        if room and room <= warehouse.backlog.count_covered():
            plan(warehouse, lingering=True)


def plan(warehouse: Warehouse, *, lingering: bool) -> None:
    """Fill the stations that have room. While `lingering`, a batch short of orders may wait for more."""
    head, rules = warehouse.head, warehouse.rules
    stations = _stations_to_plan(warehouse)
    # A round that comes early gets less, so that planning takes a bounded share of the time.
    share = (head.now_us - head.last_round_us) / to_us(rules.interval_s) if head.rounds and lingering else 1
    effort = round(rules.effort * min(1, max(share, _LEAST_EFFORT_SHARE))) // max(1, len(stations))
    head.rounds += 1
    head.last_round_us, head.next_round_us = head.now_us, None
    backlog, releases, cost = len(warehouse.backlog), head.releases, 0.0
    related: window.Related = {}
    for station in sorted(stations, key=lambda station: (len(warehouse.walls.slots_at(station.station)), station)):
        if not warehouse.backlog.count_covered():
            break
        if station.refill == "batch":
            cost += _release_a_batch(warehouse, station, effort, related, lingering)
            continue
        if rules.looks_ahead:
            lookahead.plan(warehouse, station, effort, related)
        rolling.fill(warehouse, station)
    orders.report_waiting(warehouse)
    warehouse.rounds.append(RoundReport(backlog, head.releases - releases, cost))


def _release_a_batch(
    warehouse: Warehouse, station: Station, effort: int, related: window.Related, lingering: bool
) -> float:
    """Returns its planned cost."""
    room = warehouse.walls.room_at(station)
    candidates = window.select(warehouse, room, related)
    if (
        lingering
        and len(candidates.orders) < room
        and (ends_us := _linger_ends_us(warehouse, candidates)) > warehouse.now_us
    ):
        warehouse.head.next_round_us = ends_us
        return 0.0
    chosen, cost = batching.choose_batch(warehouse, station.station, candidates, room, effort)
    orders.release(warehouse, station.station, chosen)
    return cost


def _linger_ends_us(warehouse: Warehouse, candidates: window.Window) -> int:
    linger_us = to_us(warehouse.rules.linger_s)
    return min(min(order.accepted_us + linger_us, warehouse.backlog.deadline_us(order)) for order in candidates.orders)
