"""Searching among pods rather than orders: simulated annealing on the row of pods in front of one wall.

Each step changes the row (row_moves.py) and judges it afresh, as a set at a batch station and as a sequence at a
rolling one. It relies on the caller to put the orders' prices into the `WallArrays`.
"""

import math
from collections.abc import Sequence

import numpy as np

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import new_rng, uniform
from podwave.domain.solvers.kernels.rows.row import WallArrays, clear_away, lay_out
from podwave.domain.solvers.kernels.rows.row_moves import change_row
from podwave.domain.solvers.kernels.rows.sequence_worth import worth_of_sequence
from podwave.domain.solvers.kernels.rows.set_worth import worth_of_set
from podwave.domain.solvers.problem import Array, Problem

_WORK_PER_STEP = 600


def best_row(
    problem: Problem, wall: WallArrays, start: Sequence[int], key: int, steps: int, heats: Sequence[tuple[float, float]]
) -> list[int]:
    """Anneals once for each (hot, cold) pair, from the best so far. Leaves in `wall` what the best row serves."""
    rows = np.full((3, len(wall.positions)), NONE, np.int32)
    rows[0, : len(start)] = start
    rng, steps = new_rng(key), steps // len(heats)
    for hot, cold in heats:
        _anneal(problem, wall, rows, rng, steps, hot * problem.pod_move, (cold / hot) ** (1 / (steps + 1)))
    return [int(pod) for pod in rows[0]]


@kernel
def _anneal(
    problem: Problem, wall: WallArrays, rows: Array, rng: Array, steps: int, heat: float, cooling: float
) -> None:
    """The first and the last pass only judge the best row. A row that takes long to judge counts as several steps."""
    best, current, trial = rows[0], rows[1], rows[2]
    best_worth = current_worth = -math.inf
    step, is_last = 0, False
    while not is_last:
        is_first, is_last = step == 0, step > steps
        step += 1
        _copy(best if is_first or is_last else current, trial)
        if is_last:
            for order in range(len(wall.orders)):
                wall.orders[order].end = NONE
        elif not is_first and not change_row(problem, wall, trial, rng):
            continue
        in_reach = lay_out(problem, wall, trial)
        if wall.rolls:
            worth = worth_of_sequence(problem, wall, trial, in_reach)
        else:
            worth = worth_of_set(problem, wall, trial, in_reach)
        clear_away(problem, wall, trial)
        extra_steps = _work(problem, wall, trial, in_reach) // _WORK_PER_STEP
        step += extra_steps
        heat *= cooling ** (1 + extra_steps)
        if worth >= current_worth + heat * math.log(1 - uniform(rng)):
            current_worth = worth
            _copy(trial, current)
            if worth > best_worth + 1e-9:
                best_worth = worth
                _copy(trial, best)


@inline
def _work(problem: Problem, wall: WallArrays, pods: Array, in_reach: int) -> int:
    """In holdings and lines looked at."""
    holdings = 0
    for pod in pods:
        holdings += problem.pod_start[pod + 1] - problem.pod_start[max(pod, 0)]
    lines = problem.order_start[wall.released] + in_reach * len(problem.line_sku) // len(wall.orders)
    return int(holdings + 2 * lines + (0 if wall.rolls else in_reach**2 // 16))


@inline
def _copy(source: Array, target: Array) -> None:
    for position in range(len(source)):
        target[position] = source[position]
