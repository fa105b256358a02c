"""Planning rounds: when one is due, and what it releases.

A round plans one station at a time, each on a tick of its own, so that events are answered in between.
"""

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.planning import batching, distances, lookahead, review, rolling, spreading, waves, window
from podwave.domain.planning.turns import EASY, Turns
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import RoundReport, Warehouse

_LEAST_EFFORT_SHARE = 0.08
_CROWDED_PCT = 50  # above this, a round gets less even after a pause


def due_us(warehouse: Warehouse) -> int | None:
    head = warehouse.head
    if head.round_effort is not None:
        return head.now_us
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
    if not (station.is_open and station.slots and station.refill == "rolling" and warehouse.rules.looks_ahead):
        return False
    if calls := warehouse.plan.calls_of(station.station):
        return max(calls) >= len(calls)  # a call leaves a gap
    return not rolling.is_full_of_bulky_orders(warehouse, station)


def hand_over(warehouse: Warehouse, station: Station) -> None:
    """If a batch has just ended on a pod and a full one can follow, plan now, so that it may use that pod too."""
    if station.refill == "batch" and warehouse.rules.looks_ahead and warehouse.moves.picking_at(station.station):
        room = warehouse.walls.room_at(station)
        if room and room <= len(warehouse.backlog.queue.tickets):
            if warehouse.head.round_effort is None:
                begin(warehouse, may_wait=True)
            go_on(warehouse, station)


def begin(warehouse: Warehouse, *, may_wait: bool) -> None:
    """Unless `may_wait`, neither --linger nor --patience holds an order in this round."""
    head, rules = warehouse.head, warehouse.rules
    review.review(warehouse)
    head.is_holding = head.is_holding and may_wait
    # Rounds that come early get less, so that planning takes a bounded share of the time.
    share = min(1, (head.now_us - head.last_round_us) / to_us(rules.interval_s)) if head.rounds and may_wait else 1
    head.earliness_pct = (3 * head.earliness_pct + round(100 * (1 - share))) // 4
    if may_wait and head.earliness_pct > _CROWDED_PCT:
        share = min(share, (1 - head.earliness_pct / 100) ** 2)
    effort = round(rules.effort * max(share, _LEAST_EFFORT_SHARE))
    head.round_effort = effort if head.is_holding else effort // max(1, len(_stations_to_plan(warehouse)))
    head.round_may_wait = may_wait
    head.rounds += 1
    head.last_round_us, head.next_round_us = head.now_us, None


def go_on(warehouse: Warehouse, station: Station | None = None) -> None:
    """Plan this station, or else the round's next. The round ends once no station or no order is left."""
    head, backlog, releases, cost = warehouse.head, len(warehouse.backlog), warehouse.head.releases, 0.0
    waves.start_or_end(warehouse)
    if station := station or _next_station(warehouse):
        warehouse.save(station._replace(last_round=head.rounds))
        cost = _plan(warehouse, station)
        waves.start_or_end(warehouse)
    warehouse.rounds.append(RoundReport(backlog, head.releases - releases, cost))
    if not _stations_left(warehouse):
        head.round_effort = None
        turns = Turns(warehouse)
        if (first := next(turns.in_turn(), None)) and turns.may_be_held(first):
            wave_us = (waves.next_start_us(warehouse) or 0) - head.now_us
            _plan_again_in(warehouse, min(turns.time_left_us(first), wave_us))
        orders.report_waiting(warehouse)


def _stations_left(warehouse: Warehouse) -> list[Station]:
    """Those that this round has still to plan. Empty if no order could be released."""
    turns = Turns(warehouse)
    first = next(turns.in_turn(), None)
    if first is None:
        return []
    stations = [station for station in _stations_to_plan(warehouse) if station.last_round < warehouse.head.rounds]
    if turns.may_be_held(first):  # then only a pod that comes anyway can take an order along
        return [each for each in stations if each.refill == "rolling" and warehouse.moves.picking_at(each.station)]
    return stations


def _next_station(warehouse: Warehouse) -> Station | None:
    """The emptiest, and then the nearest. But while orders are held, work that goes to one station shares more pods."""
    if not (stations := _stations_left(warehouse)):
        return None
    first = next(Turns(warehouse).in_turn())
    sign = -1 if warehouse.head.is_holding else 1

    def turn(station: Station) -> tuple[int, bool, float, str]:
        name = station.station
        taken, has_pods = len(warehouse.walls.slots_at(name)), bool(warehouse.moves.picking_at(name))
        return sign * taken, not has_pods, distances.to_order(warehouse, first, station), name

    return min(stations, key=turn)


def _plan(warehouse: Warehouse, station: Station) -> float:
    """Returns the planned cost of the batch, if it releases one."""
    turns, effort = Turns(warehouse), warehouse.head.round_effort or 0
    first = next(turns.in_turn())
    if station.refill == "rolling":
        if warehouse.rules.looks_ahead and not turns.may_be_held(first):
            lookahead.plan(warehouse, station, effort)
        rolling.fill(warehouse, station)
    elif not turns.may_be_held(first) and spreading.suits(warehouse, station, first):
        return _release_a_batch(warehouse, station, effort)
    return 0.0


def _plan_again_in(warehouse: Warehouse, wait_us: float) -> None:
    head = warehouse.head
    time_us = head.now_us + max(1, int(wait_us))
    head.next_round_us = time_us if head.next_round_us is None else min(head.next_round_us, time_us)


def _release_a_batch(warehouse: Warehouse, station: Station, effort: int) -> float:
    room = warehouse.walls.room_at(station)
    candidates = window.select(warehouse, room)
    may_linger = warehouse.head.round_may_wait and len(candidates.orders) < room
    if may_linger and (wait_us := _linger_us(warehouse, candidates)) > 0:
        _plan_again_in(warehouse, wait_us)
        return 0.0
    if (size := spreading.batch_size(warehouse, station, candidates.orders, room)) < room:
        room, candidates = size, window.select(warehouse, size)
    chosen, cost = batching.choose_batch(warehouse, station.station, candidates, room, effort)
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
