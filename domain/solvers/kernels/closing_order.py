"""Planning a whole wave at one rolling station: annealing on the order in which its orders are finished.

To finish an order, its pods are brought one after another. While a pod is there, waiting orders that it can serve take
the free slots, so the visits follow from the order alone. It relies on each line having a pod that can serve it.
"""

import math
from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import NONE, fields
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import between, new_rng, uniform
from podwave.domain.solvers.problem import Array, Problem, count_orders

_ORDER = fields(rank=np.int32, lines_left=np.int32, start=np.int32, end=np.int32, turn=np.int32, is_seated=np.bool_)
_COUNTS = fields(visits=np.int64, free_slots=np.int64, admitted=np.int64, crowding=np.float64, work=np.int64)
_RUNS = 4
_HOT, _COLD = 0.4, 0.04  # in moves
_CROWDING_WEIGHT = 0.05  # among plans with as many visits, those that turn fewer lines away are nearer to a better one


class Wave(NamedTuple):
    """The problem's first `released` orders are in slots. The `present` pods are called already."""

    slots: int
    released: int
    present: Array
    line_pod: Array
    pod_start: Array  # runs of `pod_lines`
    pod_lines: Array
    is_served: Array  # by line
    orders: Array  # `start` and `end` are positions in `sequence`, and `turn` is the order of getting slots
    sequence: Array
    counts: Array


def plan_wave(
    problem: Problem, line_pod: Array, slots: int, released: int, present: Array, key: int, work: int
) -> Wave:
    """Looks at about `work` lines."""
    orders, lines = count_orders(problem), len(line_pod)
    starts = np.concatenate(([0], np.cumsum(np.bincount(line_pod, minlength=len(problem.move_cost)))))
    arrays = np.zeros(lines, np.bool_), np.zeros(orders, _ORDER), np.zeros(lines + len(present), np.int32)
    by_pod = np.argsort(line_pod, kind="stable")
    wave = Wave(slots, released, present, line_pod, starts, by_pod, *arrays, np.zeros(1, _COUNTS))
    rankings = np.tile(np.argsort(np.diff(problem.order_start), kind="stable"), (3, 1))
    _anneal(problem, wave, rankings, new_rng(key), work // _RUNS)
    return wave


@kernel
def _anneal(problem: Problem, wave: Wave, rankings: Array, rng: Array, work: int) -> None:
    """Stops early if no pod comes twice. Leaves the best plan in `wave`."""
    best, current, trial = rankings[0], rankings[1], rankings[2]
    counts, least = wave.counts[0], 0
    for pod in range(len(wave.pod_start) - 1):
        least += wave.pod_start[pod] < wave.pod_start[pod + 1]
    best_cost = current_cost = _play(problem, wave, best)
    while counts.work < _RUNS * work and best_cost >= least + 1e-9:
        _copy(current, trial)
        _shift(trial, between(rng, 0, len(trial)), between(rng, 0, len(trial)))
        heat = _HOT * (_COLD / _HOT) ** (counts.work % work / work)
        cost = _play(problem, wave, trial)
        if cost <= current_cost - heat * math.log(1 - uniform(rng)):
            current_cost = cost
            _copy(trial, current)
            if cost < best_cost:
                best_cost = cost
                _copy(trial, best)
    _play(problem, wave, best)


@inline
def _shift(ranking: Array, source: int, target: int) -> None:
    order, step = ranking[source], 1 if target > source else -1
    for position in range(source, target, step):
        ranking[position] = ranking[position + step]
    ranking[target] = order


@inline
def _copy(source: Array, target: Array) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@kernel
def _play(problem: Problem, wave: Wave, ranking: Array) -> float:
    counts = wave.counts[0]
    counts.visits, counts.admitted, counts.crowding, counts.free_slots = 0, 0, 0.0, wave.slots - wave.released
    for rank in range(len(ranking)):
        number = ranking[rank]
        order = wave.orders[number]
        order.rank, order.is_seated = rank, number < wave.released
        order.lines_left = problem.order_start[number + 1] - problem.order_start[number]
        counts.free_slots += order.is_seated and not order.lines_left
    for line in range(len(wave.is_served)):
        wave.is_served[line] = False
    for pod in wave.present:
        _visit(problem, wave, pod)
    rank = 0
    while rank < len(ranking):
        number = ranking[rank]
        if not wave.orders[number].lines_left:
            rank += 1
            continue
        if not wave.orders[number].is_seated and counts.free_slots > 0:
            _seat(wave, number)
        later = rank
        while not (wave.orders[number].is_seated and wave.orders[number].lines_left):  # make room first
            later += 1
            number = ranking[later]
        for line in range(problem.order_start[number], problem.order_start[number + 1]):
            if not wave.is_served[line]:
                _visit(problem, wave, wave.line_pod[line])
    counts.work += len(wave.is_served) + len(ranking) + 1
    return float(counts.visits + _CROWDING_WEIGHT * counts.crowding)


@inline
def _seat(wave: Wave, number: int) -> None:
    order, counts = wave.orders[number], wave.counts[0]
    order.is_seated, order.start, order.turn = True, counts.visits, counts.admitted
    counts.admitted += 1
    counts.free_slots -= 1


@inline
def _visit(problem: Problem, wave: Wave, pod: int) -> None:
    """Serves the wall, and then seats the waiting orders: first those that this pod finishes, then by rank."""
    counts, waiting = wave.counts[0], 0
    while True:
        first, first_rank, waiting = NONE, 2**40, 0
        for entry in range(wave.pod_start[pod], wave.pod_start[pod + 1]):
            line = wave.pod_lines[entry]
            order = wave.orders[problem.line_order[line]]
            if wave.is_served[line]:
                continue
            if order.is_seated:
                wave.is_served[line], order.end = True, counts.visits
                order.lines_left -= 1
                counts.free_slots += not order.lines_left
            else:
                waiting += 1
                rank = order.rank - len(wave.orders) * (order.lines_left == 1)
                if rank < first_rank:
                    first, first_rank = problem.line_order[line], rank
        counts.work += (wave.pod_start[pod + 1] - wave.pod_start[pod]) // 2
        if first == NONE or counts.free_slots <= 0:
            break
        _seat(wave, first)
    wave.sequence[counts.visits] = pod
    counts.visits += 1
    counts.crowding += waiting
