"""Planning a small backlog to its end, where one rolling station has it all and the orders share their pods closely."""

import numpy as np

from podwave.domain.planning.choice import window
from podwave.domain.planning.choice.stock_in_sight import holders_for
from podwave.domain.planning.turns import Turns
from podwave.domain.solvers.kernels.closing_order import plan_wave
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.problem import encode
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse

_MOST_ORDERS, _MOST_LINES = 150, 10_000
_MOST_PODS_PER_SKU = 1.5  # with more to choose from, the choice of pods matters more than their sequence
_WORK_PER_STEP = 600


def is_small_wave(warehouse: Warehouse, station: Station) -> bool:
    queue = warehouse.backlog.queue
    if len(queue.tickets) > _MOST_ORDERS or queue.lines > _MOST_LINES:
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
