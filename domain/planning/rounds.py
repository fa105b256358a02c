"""Planning rounds: when one is due, and what it releases."""

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.planning import batching, lookahead, review, rolling, spreading, waves, window
from podwave.domain.planning.outlook import Outlook
from podwave.domain.planning.turns import EASY, Turns
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import RoundReport, Warehouse

_LEAST_EFFORT_SHARE = 0.2


def due_us(warehouse: Warehouse) -> int | None:
    head = warehouse.head
    if head.next_round_us is None or not warehouse.backlog:
        return None
    stations = _stations_to_plan(warehouse)
    rolls = any(station.refill == "rolling" and warehouse.walls.room_at(station) for station in stations)
    if rolls and (first := next((turns := Turns(warehouse)).in_turn(), None)) and not turns.may_be_held(first):
        return head.next_round_us
    return max(head.next_round_us, head.last_round_us + to_us(warehouse.rules.interval_s)) if stations else None


def _stations_to_plan(warehouse: Warehouse) -> list[Station]:
    """Those with room, and rolling ones that have called a pod since they were last planned."""
    return [
        station
        for station in warehouse.walls.stations()
        if warehouse.walls.room_at(station) or _has_moved_on(warehouse, station)
    ]


def _has_moved_on(warehouse: Warehouse, station: Station) -> bool:
    if not (station.is_open and station.refill == "rolling" and warehouse.rules.looks_ahead):
        return False
    if calls := warehouse.plan.calls_of(station.station):
        return max(calls) >= len(calls)  # a call leaves a gap
    return not rolling.is_full_of_bulky_orders(warehouse, station)


def hand_over(warehouse: Warehouse, station: Station) -> None:
    """If a batch has just ended on a pod and a full one can follow, plan now, so that it may use that pod too."""
    if station.refill == "batch" and warehouse.rules.looks_ahead and warehouse.moves.at(station.station):
        room = warehouse.walls.room_at(station)
        if room and room <= len(warehouse.backlog.queue.tickets):
            plan(warehouse, may_wait=True)


def plan(warehouse: Warehouse, *, may_wait: bool) -> None:
    """Fill the stations that have room. Unless `may_wait`, neither --linger nor --patience holds an order."""
    head, rules = warehouse.head, warehouse.rules
    outlook = review.review(warehouse)
    head.is_holding = head.is_holding and may_wait
    stations = _stations_to_plan(warehouse)
    # A round that comes early gets less, so that planning takes a bounded share of the time.
    share = (head.now_us - head.last_round_us) / to_us(rules.interval_s) if head.rounds and may_wait else 1
    effort = round(rules.effort * min(1, max(share, _LEAST_EFFORT_SHARE)))
    effort //= 1 if head.is_holding else max(1, len(stations))
    head.rounds += 1
    head.last_round_us, head.next_round_us = head.now_us, None
    backlog, releases, cost = len(warehouse.backlog), head.releases, 0.0
    related: window.Related = {}
    for station in _in_turn(warehouse, stations):
        waves.start_or_end(warehouse)
        turns = Turns(warehouse)
        if (first := next(turns.in_turn(), None)) is None:
            break
        is_held = turns.may_be_held(first)
        if station.refill == "rolling":
            if rules.looks_ahead and not is_held:
                lookahead.plan(warehouse, outlook, station, effort, related)
            rolling.fill(warehouse, station)
        elif not is_held and spreading.suits(warehouse, station, first):
            cost += _release_a_batch(warehouse, outlook, station, effort, related, may_wait)
    waves.start_or_end(warehouse)
    turns = Turns(warehouse)
    if (first := next(turns.in_turn(), None)) and turns.may_be_held(first):
        _plan_again_in(warehouse, min(turns.time_left_us(first), (waves.next_start_us(warehouse) or 0) - head.now_us))
    orders.report_waiting(warehouse)
    warehouse.rounds.append(RoundReport(backlog, head.releases - releases, cost))


def _in_turn(warehouse: Warehouse, stations: list[Station]) -> list[Station]:
    """The emptiest first. But while orders are held back, work that goes to one station shares more pods."""
    sign = -1 if warehouse.head.is_holding else 1

    def turn(station: Station) -> tuple[int, bool, str]:
        name = station.station
        return sign * len(warehouse.walls.slots_at(name)), not warehouse.moves.at(name), name

    return sorted(stations, key=turn)


def _plan_again_in(warehouse: Warehouse, wait_us: float) -> None:
    head = warehouse.head
    time_us = head.now_us + max(1, int(wait_us))
    head.next_round_us = time_us if head.next_round_us is None else min(head.next_round_us, time_us)


def _release_a_batch(
    warehouse: Warehouse, outlook: Outlook, station: Station, effort: int, related: window.Related, may_wait: bool
) -> float:
    """Returns its planned cost."""
    room = warehouse.walls.room_at(station)
    candidates = window.select(warehouse, room, related)
    if may_wait and len(candidates.orders) < room and (wait_us := _linger_us(warehouse, candidates)) > 0:
        _plan_again_in(warehouse, wait_us)
        return 0.0
    if (size := spreading.batch_size(warehouse, station, candidates.orders, room)) < room:
        room, candidates = size, window.select(warehouse, size, related)
    chosen, cost = batching.choose_batch(warehouse, outlook, station.station, candidates, room, effort)
    orders.release(warehouse, station.station, chosen)
    return cost


def _linger_us(warehouse: Warehouse, candidates: window.Window) -> float:
    """How much longer a batch that would leave slots empty waits for more orders."""
    turns, linger_us = Turns(warehouse), to_us(warehouse.rules.linger_s)
    if any(turns.hurry(order.due_us) != EASY for order in candidates.orders):
        return 0
    return min(
        min(each.ready_us + linger_us - warehouse.now_us, turns.time_left_us(each)) for each in candidates.orders
    )
