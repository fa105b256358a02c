"""Giving each large batch of a plan fewer pods. Moving a few lines at a time cannot free a pod that serves hundreds."""

from collections.abc import Callable
from functools import partial

import numpy as np

from podwave.domain.solvers.kernels.cover import draw_batch
from podwave.domain.solvers.kernels.exchange import exchange_pods, new_exchange
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.problem import Array, Problem, Solution, cost_of

_LARGE_BATCH_LINES = 100
_WORK_PER_STEP = 1_000  # takes about as long as a step of the annealing


def large_batches(problem: Problem, solution: Solution) -> list[int]:
    lines = np.bincount(solution.order_batch[problem.line_order])
    return [int(batch) for batch in np.flatnonzero((lines >= _LARGE_BATCH_LINES) | (len(lines) == 1))]


def improve(
    problem: Problem, solution: Solution, batch: int, key: int, slice_steps: int, goes_on: Callable[[], bool]
) -> Solution:
    """The other batches keep their stock. `goes_on` is asked before each slice of the work."""
    own_lines = solution.order_batch[problem.line_order] == batch
    own = own_lines[solution.take_line]
    skus, holdings = len(problem.sku_start) - 1, len(problem.holding_pod)
    demand = _sums(problem.line_sku[own_lines], problem.line_quantity[own_lines], skus)
    available = problem.holding_quantity - _sums(solution.take_holding[~own], solution.take_quantity[~own], holdings)
    pods = problem.holding_pod[solution.take_holding[own]]
    exchange = new_exchange(problem, demand, available, pods, stream(key, batch))
    while goes_on():
        exchange_pods(problem, exchange, slice_steps * _WORK_PER_STEP)
    orders = np.flatnonzero(solution.order_batch == batch).astype(np.int32)
    drawn = draw_batch(problem, orders, available * exchange.pods["is_best"][problem.holding_pod])
    kept = solution.take_line[~own], solution.take_holding[~own], solution.take_quantity[~own]
    lines, taken, quantities = (np.concatenate(parts) for parts in zip(kept, drawn, strict=True))
    return min(solution, Solution(solution.order_batch, lines, taken, quantities), key=partial(cost_of, problem))


def _sums(keys: Array, amounts: Array, length: int) -> Array:
    sums = np.zeros(length, np.int64)
    np.add.at(sums, keys, amounts)
    return sums
