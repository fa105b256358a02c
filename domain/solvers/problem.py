"""The compact form of a batching problem, which every planner works on, and of its solutions."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from podwave.domain.contract.rules import Costs

Array = NDArray[Any]
Quantities = Mapping[str, int]


class Problem(NamedTuple):
    """Orders, SKUs and pods are numbers from 0. A *line* is one SKU of one order, a *holding* one SKU in one pod.

    Each `x_start` array delimits runs: order 3's lines are `order_start[3]` up to `order_start[4]`.
    The stock covers all the orders together, so every way of batching them can be picked.
    """

    capacity: int
    pod_move: float
    pick_line: float
    order_start: Array  # runs of lines
    line_order: Array
    line_sku: Array
    line_quantity: Array
    sku_start: Array  # runs of holdings
    holding_sku: Array
    holding_pod: Array
    holding_quantity: Array
    pod_start: Array  # runs of `pod_holdings`
    pod_holdings: Array
    demand_start: Array  # by SKU, runs of `demand_lines`
    demand_lines: Array
    move_cost: Array  # by pod, to the station that is being planned; `pod_move` is their mean
    later_move_cost: Array  # the same for a batch that has no station yet


class Solution(NamedTuple):
    """Each order's batch, and the *takes*: how much each line gets from which holding."""

    order_batch: Array
    take_line: Array
    take_holding: Array
    take_quantity: Array
    bound: float | None = None  # no solution costs less, units aside
    optimal: bool | None = None


class Names(NamedTuple):
    orders: list[str]
    skus: list[str]
    pods: list[str]


def encode(
    orders: Mapping[str, Quantities], holders: Mapping[str, Quantities], capacity: int, costs: Costs
) -> tuple[Problem, Names]:
    """Number everything in the order given. `holders` maps each wanted SKU to its pods and their units."""
    skus: dict[str, int] = {}
    line_sku = _numbers([skus.setdefault(sku, len(skus)) for lines in orders.values() for sku in lines])
    pods: dict[str, int] = {}
    holding_pod = _numbers([pods.setdefault(pod, len(pods)) for sku in skus for pod in holders[sku]])
    lines_per_order = _numbers([len(lines) for lines in orders.values()])
    holdings_per_sku = _numbers([len(holders[sku]) for sku in skus])
    problem = Problem(
        capacity=max(1, min(capacity, len(orders))),
        pod_move=float(costs.pod_move),
        pick_line=float(costs.pick_line),
        order_start=_starts(lines_per_order),
        line_order=np.repeat(np.arange(len(orders), dtype=np.int32), lines_per_order),
        line_sku=line_sku,
        line_quantity=np.array([units for lines in orders.values() for units in lines.values()], np.int64),
        sku_start=_starts(holdings_per_sku),
        holding_sku=np.repeat(np.arange(len(skus), dtype=np.int32), holdings_per_sku),
        holding_pod=holding_pod,
        holding_quantity=np.array([units for sku in skus for units in holders[sku].values()], np.int64),
        pod_start=_starts(np.bincount(holding_pod, minlength=len(pods))),
        pod_holdings=_numbers(np.argsort(holding_pod, kind="stable")),
        demand_start=_starts(np.bincount(line_sku, minlength=len(skus))),
        demand_lines=_numbers(np.argsort(line_sku, kind="stable")),
        move_cost=np.full(len(pods), float(costs.pod_move)),
        later_move_cost=np.full(len(pods), float(costs.pod_move)),
    )
    return problem, Names(list(orders), list(skus), list(pods))


def count_orders(problem: Problem) -> int:
    return len(problem.order_start) - 1


def density(problem: Problem) -> float:
    """About how many holdings the search looks at to find stock for one line."""
    holdings = np.diff(problem.sku_start)[problem.line_sku]
    units = np.add.reduceat(problem.holding_quantity, problem.sku_start[:-1])[problem.line_sku]
    takes = np.ceil(problem.line_quantity * holdings / units)
    pod_sizes = np.diff(problem.pod_start)[problem.holding_pod]
    sharers = np.diff(problem.demand_start)[problem.line_sku] / problem.capacity
    return float((takes * holdings).mean() * pod_sizes.mean() + sharers.mean())


def work_by_batch(problem: Problem, solution: Solution) -> tuple[Array, Array]:
    """Each batch's pod moves, and its pick lines."""
    batches = int(solution.order_batch.max(initial=-1)) + 1
    take_batch = solution.order_batch[problem.line_order[solution.take_line]].astype(np.int64)

    def distinct(things: Array) -> Array:
        return np.bincount(np.unique(take_batch << 32 | things) >> 32, minlength=batches)

    return distinct(problem.holding_pod[solution.take_holding]), distinct(solution.take_holding)


def cost_by_batch(problem: Problem, solution: Solution) -> Array:
    """Leaves out the units, which cost the same in every solution."""
    pod_moves, pick_lines = work_by_batch(problem, solution)
    take_batch = solution.order_batch[problem.line_order[solution.take_line]].astype(np.int64)
    visits = np.unique(take_batch << 32 | problem.holding_pod[solution.take_holding])
    detours = np.bincount(visits >> 32, problem.move_cost[visits & 0xFFFFFFFF] - problem.pod_move, len(pod_moves))
    costs: Array = problem.pod_move * pod_moves + problem.pick_line * pick_lines + detours
    return costs


def cost_of(problem: Problem, solution: Solution) -> float:
    return float(cost_by_batch(problem, solution).sum())


def merge_batches(problem: Problem, solution: Solution) -> Solution:
    """Join batches that fit on one wall together, which never costs more, and number them without gaps."""
    sizes = np.bincount(solution.order_batch).tolist()
    by_size = deque(sorted((batch for batch, size in enumerate(sizes) if size), key=sizes.__getitem__))
    merged, count = np.zeros(len(sizes), np.int32), 0
    while by_size:
        largest = by_size.pop()
        merged[largest], room = count, problem.capacity - sizes[largest]
        while by_size and sizes[by_size[0]] <= room:
            room -= sizes[by_size[0]]
            merged[by_size.popleft()] = count
        count += 1
    return solution._replace(order_batch=merged[solution.order_batch])


def _numbers(values: Sequence[int] | Array) -> Array:
    return np.array(values, dtype=np.int32)


def _starts(sizes: Array) -> Array:
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int32)
