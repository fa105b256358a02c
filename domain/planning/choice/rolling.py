"""Planning a rolling station: the pods that it will call next, and the orders that they will serve.

A *whole wave* is a small backlog that one station has to itself. It is planned to its end.
"""

from collections import Counter
from functools import partial

import numpy as np

from podwave.domain.planning import totes
from podwave.domain.planning.choice import distances, prices, window
from podwave.domain.planning.choice.window import holders_for
from podwave.domain.planning.forecast import availability, pace
from podwave.domain.planning.turns import Turns
from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.closing_order import plan_wave
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.kernels.rows.row import LONGEST_ROW, WallArrays, new_wall
from podwave.domain.solvers.kernels.rows.row_search import best_row
from podwave.domain.solvers.kernels.rows.sequence_worth import risk
from podwave.domain.solvers.problem import Names, Problem, encode
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Move, Order, PlannedCall, Station
from podwave.domain.state.warehouse import Warehouse

_MOST_PODS_CALLED_EARLY = 2  # a station with more moves than this has others to call meanwhile
_HEATS = [(0.1, 0.02)]
_MOST_STEPS_PER_LINE, _CHOICES_ON_A_MAP = 100, 10


def search(warehouse: Warehouse, station: Station, turns: Turns, effort: int, *, is_bulky: bool) -> Work | None:
    name, rules, tuning = station.station, warehouse.rules, warehouse.tuning
    if has_whole_wave(warehouse, station, turns) and warehouse.plan.calls_of(name):
        return None
    if work := search_whole_wave(warehouse, station, turns, effort):
        return work
    if is_bulky:  # then simply calling the most useful pod does better
        return Proposal
    called = warehouse.moves.picking_at(name)[: LONGEST_ROW - tuning.pods_ahead]
    released, pending = (
        warehouse.walls.orders_at(name),
        window.select(warehouse, turns, station, min(station.slots, tuning.pods_ahead)).orders,
    )
    demand = window.demand_on_the_wall(warehouse, name) | window.demand_of(warehouse, pending)
    row = [move.pod for move in called] + list(warehouse.plan.calls_of(name).values())
    row = list(dict.fromkeys(row))[: len(called) + tuning.pods_ahead]
    problem, names = encode(demand, holders_for(warehouse, demand, name, row), station.slots, rules.costs)
    problem = distances.priced(warehouse, problem, names, station)

    wall = new_wall(
        problem,
        rolls=True,
        lead=min(_MOST_PODS_CALLED_EARLY, round(pace.moves_at_a_time(warehouse, station))),
        clearing=round(station.clear_us / pace.move_us(warehouse, station)) if station.has_totes else 0,
        released=len(released),
        called=len(called),
        length=len(called) + tuning.pods_ahead,
    )
    _set_prices(warehouse, station, turns, wall, problem, released + pending)
    _note_open_picks(warehouse, wall, names, called)
    if station.has_totes:
        _note_totes(warehouse, station, wall, released, pending)
    numbers = {pod: number for number, pod in enumerate(names.pods)}
    # With a map, it also matters which of a SKU's pods comes.
    choices = len(problem.line_sku) * (_CHOICES_ON_A_MAP if distances.is_mapped(warehouse, station) else 1)
    steps = min(round(effort * tuning.sequence_effort_share), _MOST_STEPS_PER_LINE * choices)
    key = stream(rules.seed, name, warehouse.schedule.rounds)
    return partial(_best_sequence, problem, names, wall, [numbers.get(pod, NONE) for pod in row], key, steps)


def _best_sequence(problem: Problem, names: Names, wall: WallArrays, row: list[int], key: int, steps: int) -> Proposal:
    pods = best_row(problem, wall, row, key, steps, _HEATS)
    served = wall.orders["end"] != NONE
    stays = {names.orders[order]: wall.orders[["start", "end"]][order].tolist() for order in np.flatnonzero(served)}
    served[: wall.released] = True
    used = np.unique(wall.line_position[served[problem.line_order]]).tolist()
    return Proposal(calls=[names.pods[pods[position]] for position in used if position >= wall.called], stays=stays)


def _set_prices(
    warehouse: Warehouse, station: Station, turns: Turns, wall: WallArrays, problem: Problem, orders: list[Order]
) -> None:
    tuning, on_the_wall = warehouse.tuning, slice(wall.released)
    # A far pod holds up all that follow it for longer. The last entry is for a called pod, or none.
    lengths = np.append(
        problem.move_cost / problem.pod_move if problem.pod_move else np.ones(len(problem.move_cost)), 1
    )
    move_us = pace.move_us(warehouse, station)
    wall.pods["discount"] = tuning.discount**lengths
    wall.pods["time"] = prices.in_warnings(warehouse, move_us * lengths)

    line = prices.of_lines(warehouse, turns, station, orders, problem, tuning.rolling_line_moves)
    wall.orders["price"] = prices.of_orders(warehouse, orders, problem, line)
    wall.orders["line_price"] = line
    wall.orders["price"][on_the_wall] = problem.pod_move * tuning.freed_slot_moves

    rivals = {other.station for other in availability.working_stations(warehouse) if other.refill == station.refill}
    rivals.discard(station.station)
    rival_pods = np.array(
        [1 + (order.planned.end or 0) if order.planned.station in rivals else np.inf for order in orders]
    )
    wall.orders["rival"] = np.where(rival_pods < np.inf, tuning.discount**rival_pods, 0)
    lateness = prices.of_lateness(warehouse, turns, orders, problem, len(wall.positions) * move_us)
    at_the_rival = risk(
        lateness.time_left - np.minimum(rival_pods, LONGEST_ROW) * prices.in_warnings(warehouse, move_us)
    )
    wall.orders["late_price"], wall.orders["time_left"] = lateness.price, lateness.time_left
    wall.orders["risk_later"] = np.minimum(lateness.risk_later, np.where(rival_pods < np.inf, at_the_rival, 1))


def _note_totes(
    warehouse: Warehouse, station: Station, wall: WallArrays, released: list[Order], pending: list[Order]
) -> None:
    """The largest group of small orders is taken to have a shared tote, even if it has none yet."""
    groups = {slot: totes.group_in(warehouse, station, slot) for slot in warehouse.walls.taken_slots(station.station)}
    shared = {slot: group for slot, group in groups.items() if group}
    may_share = [bool(station.sizes and each.group and 2 * each.bulk <= station.largest_slot) for each in pending]
    sizes = Counter(order.group for order, may in zip(pending, may_share, strict=True) if may)
    to_open = {group for group, orders in sizes.most_common(1) if orders > 1} - set(shared.values())
    with_a_tote = to_open.union(shared.values())
    wall.orders["shares_a_slot"] = [
        *(order.slot in shared for order in released),
        *(may and order.group in with_a_tote for order, may in zip(pending, may_share, strict=True)),
    ]
    wall.orders["price"][: wall.released] *= ~wall.orders["shares_a_slot"][: wall.released]
    wall.positions["kept_slots"] = len(shared) + len(to_open)
    wall.positions["kept_slots"][: wall.clearing] += len(warehouse.totes.finished_at(station.station))


def _note_open_picks(warehouse: Warehouse, wall: WallArrays, names: Names, called: list[Move]) -> None:
    orders = {order_id: number for number, order_id in enumerate(names.orders[: wall.released])}
    skus = {sku: number for number, sku in enumerate(names.skus)}
    for position, move in enumerate(called):
        for pick in warehouse.moves.picks_of(move.move):
            wall.orders["held_to"][orders[pick.order_id]] = position
            if pick.sku in skus:
                wall.skus["picked_already"][skus[pick.sku]] |= 1 << position


def keep(warehouse: Warehouse, station: str, proposal: Proposal) -> None:
    """Without the pods that the station has called, and the orders that have gone, since the search was set up."""
    warehouse.save(warehouse.walls.station(station)._replace(has_whole_wave=proposal.is_whole_wave))
    called = {move.pod for move in warehouse.moves.picking_at(station)}
    pods = [None if pod in called else pod for pod in proposal.calls]
    stays = {order_id: stay for order_id, stay in proposal.stays.items() if warehouse.backlog.get(order_id)}
    old = warehouse.plan.calls_of(station)
    for position in sorted(old.keys() | range(len(pods))):
        pod = pods[position] if position < len(pods) else None
        if old.get(position) != pod:
            warehouse.save(PlannedCall(station, position, pod))
    for order_id in sorted(warehouse.plan.orders_for(station).keys() | stays.keys()):
        start, end = stays.get(order_id, (None, None))
        order = warehouse.orders[order_id]
        planned = order.with_plan(station=None if end is None else station, start=start, end=end)
        if planned != order:
            warehouse.save(planned)


_MOST_ORDERS, _MOST_LINES = 150, 10_000
_MOST_PODS_PER_SKU = 1.5  # with more to choose from, the choice of pods matters more than their sequence
_WORK_PER_STEP = 600


def is_small_wave(warehouse: Warehouse, station: Station) -> bool:
    queue = warehouse.backlog.queue
    if station.has_totes or len(queue.tickets) > _MOST_ORDERS or queue.lines > _MOST_LINES:
        return False
    return not any(
        each.is_open and each.slots and each.station != station.station for each in warehouse.walls.stations()
    )


def _one_is_urgent(turns: Turns) -> bool:
    """Such a plan knows nothing of time."""
    return (first := turns.first()) is not None and turns.is_urgent(first)


def has_whole_wave(warehouse: Warehouse, station: Station, turns: Turns) -> bool:
    """Whether the station has such a plan, and that still has every order that could be released."""
    if not warehouse.walls.station(station.station).has_whole_wave:
        return False
    if _one_is_urgent(turns):
        return False
    planned = warehouse.plan.orders_for(station.station)
    return is_small_wave(warehouse, station) and warehouse.backlog.queue.tickets.keys() <= planned.keys()


def search_whole_wave(warehouse: Warehouse, station: Station, turns: Turns, effort: int) -> Work | None:
    """None if this is not such a backlog."""
    if not is_small_wave(warehouse, station) or _one_is_urgent(turns):
        return None
    name = station.station
    pending = window.select(warehouse, turns, station, _MOST_ORDERS).orders
    released = warehouse.walls.orders_at(name)
    demand = window.demand_on_the_wall(warehouse, name) | window.demand_of(warehouse, pending)
    holders = holders_for(warehouse, demand, name)
    is_covered = all(sum(holders[sku].values()) >= units for sku, units in window.units_by_sku(demand).items())
    has_choice = sum(map(len, holders.values())) > _MOST_PODS_PER_SKU * len(holders)
    if has_choice or not is_covered or len(set(map(turns.rank, pending))) != 1:
        return None
    problem, names = encode(demand, holders, len(demand), warehouse.rules.costs)
    key = stream(warehouse.rules.seed, name, warehouse.schedule.rounds)
    present = [names.pods.index(move.pod) for move in warehouse.moves.picking_at(name) if move.pod in names.pods]

    def work() -> Proposal:
        cover = cover_batches(problem, np.zeros(len(demand), np.int32), key)
        line_pod = np.zeros(len(problem.line_sku), np.int32)
        line_pod[cover.take_line] = problem.holding_pod[cover.take_holding]
        steps = max(1, effort) * _WORK_PER_STEP
        wave = plan_wave(problem, line_pod, station.slots, len(released), np.array(present, np.int32), key, steps)
        stays = list(zip(names.orders, wave.orders[["turn", "end"]].tolist(), strict=True))  # its turn for a slot
        pods = [names.pods[pod] for pod in wave.sequence[len(present) : wave.counts[0]["visits"]]]
        return Proposal(calls=pods, stays=dict(stays[len(released) :]), is_whole_wave=True)

    return work
