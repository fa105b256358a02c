"""Searching among pods rather than orders: simulated annealing on the row of pods in front of one wall."""

import math
from collections.abc import Sequence

import numpy as np

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import between, new_rng, uniform
from podwave.domain.solvers.kernels.row import Wall, clear_away, lay_out
from podwave.domain.solvers.kernels.ruin import any_line_for
from podwave.domain.solvers.kernels.sequence_worth import worth_of_sequence
from podwave.domain.solvers.kernels.set_worth import worth_of_set
from podwave.domain.solvers.problem import Array, Problem

_LINES_BROUGHT = 3
_WORK_PER_STEP = 600


def best_row(
    problem: Problem, wall: Wall, start: Sequence[int], key: int, steps: int, heats: Sequence[tuple[float, float]]
) -> list[int]:
    """Anneals once for each (hot, cold) pair, from the best so far. Leaves in `wall` what the best row serves."""
    rows = np.full((3, len(wall.positions)), NONE, np.int32)
    rows[0, : len(start)] = start
    rng, steps = new_rng(key), steps // len(heats)
    for hot, cold in heats:
        _anneal(problem, wall, rows, rng, steps, hot * problem.pod_move, (cold / hot) ** (1 / (steps + 1)))
    return [int(pod) for pod in rows[0]]


@kernel
def _anneal(problem: Problem, wall: Wall, rows: Array, rng: Array, steps: int, heat: float, cooling: float) -> None:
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
        elif not is_first and not _change(problem, wall, trial, rng):
            continue
        in_reach = lay_out(problem, wall, trial)
        worth = (
            worth_of_sequence(problem, wall, in_reach) if wall.rolls else worth_of_set(problem, wall, trial, in_reach)
        )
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
def _work(problem: Problem, wall: Wall, pods: Array, in_reach: int) -> int:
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


@inline
def _change(problem: Problem, wall: Wall, pods: Array, rng: Array) -> bool:
    """Move or drop a pod, swap it for a similar one, or bring in those that an order lacks."""
    kind, position = uniform(rng), _some_position(wall, pods, rng, False)
    if kind < 0.3 and wall.rolls:
        _move(pods, position, between(rng, wall.called, len(pods)))
        return True
    if kind < 0.1:
        pods[position] = NONE
        return True
    pod = pods[position]
    line = between(rng, 0, len(problem.line_sku)) if pod == NONE else any_line_for(problem, rng, pod)
    if kind < (0.5 if wall.rolls else 0.3):
        return _bring(problem, wall, pods, rng, line, position)
    order = problem.line_order[line] if kind < 0.65 else between(rng, 0, len(wall.orders))
    if kind > 0.93 and wall.released:
        order = between(rng, 0, wall.released)
    first, end = problem.order_start[order], problem.order_start[order + 1]
    changed = False
    for turn in range(min(end - first, _LINES_BROUGHT)):
        line = first + turn if end - first <= _LINES_BROUGHT else between(rng, first, end)
        if not _is_held(problem, pods, problem.line_sku[line]) or uniform(rng) < 0.05:
            changed |= _bring(problem, wall, pods, rng, line, _some_position(wall, pods, rng, uniform(rng) < 0.35))
    return changed


@inline
def _some_position(wall: Wall, pods: Array, rng: Array, spare: bool) -> int:
    """If there is one, an empty position if `spare`, and otherwise one with a pod. A sequence can spare its last."""
    position = between(rng, wall.called, len(pods))
    if wall.rolls:
        return len(pods) - 1 if spare else position
    for _ in range(len(pods)):
        if (pods[position] == NONE) == spare:
            break
        position = position + 1 if position + 1 < len(pods) else wall.called
    return position


@inline
def _is_held(problem: Problem, pods: Array, sku: int) -> bool:
    held = False
    for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        for pod in pods:
            held |= pod == problem.holding_pod[holding]
    return held


@inline
def _bring(problem: Problem, wall: Wall, pods: Array, rng: Array, line: int, position: int) -> bool:
    """Replace the pod at `position` by the better stocked of two that hold the line's SKU."""
    first, end = problem.sku_start[problem.line_sku[line]], problem.sku_start[problem.line_sku[line] + 1]
    if first == end:
        return False
    pod, other = problem.holding_pod[between(rng, first, end)], problem.holding_pod[between(rng, first, end)]
    if problem.pod_start[other + 1] - problem.pod_start[other] > problem.pod_start[pod + 1] - problem.pod_start[pod]:
        pod = other
    for present in pods:
        if present == pod:
            return False
    pods[position] = pod
    if wall.rolls and uniform(rng) < 0.7:
        _move(pods, position, between(rng, wall.called, len(pods)))
    return True


@inline
def _move(pods: Array, source: int, target: int) -> None:
    pod, step = pods[source], 1 if target > source else -1
    for position in range(source, target, step):
        pods[position] = pods[position + step]
    pods[target] = pod
