"""What a sequence of pods is worth to a rolling station: which orders it serves, and how soon.

It plays the sequence through. Orders on the wall keep their slots until their last pod, and a pending order is served
if a slot is free from its first pod to its last. It relies on `lay_out` having opened the row.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.rows.row import WallArrays, first_with_stock, place_lines, take
from podwave.domain.solvers.problem import Array, Problem


def risk(spare: Any) -> Any:
    """Of being late, for an order that is finished with so much time to spare: 1 with none, a quarter with one unit."""
    return 1 / (1 + np.maximum(spare, 0.0)) ** 2


_risk = inline(risk)


@inline
def worth_of_sequence(problem: Problem, wall: WallArrays, pods: Array, in_reach: int) -> float:
    """The discounted prices of what gets served, less its pick lines. Notes each pending order's stay."""
    discount, time, total = 1.0, 0.0, 0.0
    for position in range(len(wall.positions)):
        pod = wall.pods[pods[position] if position >= wall.called else NONE]
        discount, time = discount * pod.discount, time + pod.time
        place = wall.positions[position]
        place.discount, place.time = discount, time
        place.free_slots, place.first_order = problem.capacity - place.kept_slots, NONE
        place.is_wanted = position < wall.called
    for order in range(wall.released):
        total += _serve_released(problem, wall, order)
    for number in range(in_reach):
        # The last to be filed is tried first. That matters where one pod's orders cannot follow each other in a slot.
        order, end = wall.in_reach[in_reach - 1 - number if wall.clearing else number], 0
        for line in range(problem.order_start[order], problem.order_start[order + 1]):
            end = max(end, trailing_zeros(wall.skus[problem.line_sku[line]].held))
        _file(wall, order, end)
    # Earliest end first fits the most stays on a wall.
    for position in range(len(wall.positions)):
        order = wall.positions[position].first_order
        while order != NONE:
            following = wall.orders[order].next
            total += _serve_pending(problem, wall, order, position)
            order = following
    return total


@inline
def _serve_released(problem: Problem, wall: WallArrays, order: int) -> float:
    state, length, total = wall.orders[order], len(wall.positions), 0.0
    end = state.held_to
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        position = first_with_stock(problem, wall, line, wall.skus[problem.line_sku[line]].held)
        wall.line_position[line] = position
        end = max(end, length if position == NONE else position)
        if position != NONE:
            wall.positions[position].is_wanted = True
            total += wall.positions[position].discount * (state.line_price - take(problem, wall, line))
    _take_a_slot(wall, order, 0, end)
    if end < length:
        total += wall.positions[end].discount * state.price + _lateness_saved(wall, order, end)
    return total


@inline
def _take_a_slot(wall: WallArrays, order: int, start: int, end: int) -> None:
    if not wall.orders[order].shares_a_slot:
        for position in range(start, min(end + wall.clearing, len(wall.positions))):
            wall.positions[position].free_slots -= 1


@inline
def _lateness_saved(wall: WallArrays, order: int, end: int) -> float:
    """It is not discounted, so an order that has time can wait for a pod that is coming anyway."""
    state = wall.orders[order]
    if not state.risk_later:
        return 0.0
    return float(state.late_price * max(0.0, state.risk_later - _risk(state.time_left - wall.positions[end].time)))


@inline
def _file(wall: WallArrays, order: int, end: int) -> None:
    """Under the position at which it could end, unless another station would be quicker."""
    if end < len(wall.positions) and wall.positions[end].discount > wall.orders[order].rival:
        wall.orders[order].next, wall.positions[end].first_order = wall.positions[end].first_order, order


@inline
def _serve_pending(problem: Problem, wall: WallArrays, order: int, end: int) -> float:
    earliest = 0 if wall.orders[order].shares_a_slot else end
    # Without totes, an order that one pod serves can follow another in its slot while that pod stands there.
    if wall.clearing and not wall.orders[order].shares_a_slot and wall.positions[end].free_slots <= 0:
        return 0.0
    while earliest and wall.positions[earliest - 1].free_slots > 0:
        earliest -= 1
    # A pod is called only for an order that has a slot by then, so the first order to want it needs its slot sooner.
    in_time = (2 << end) - (1 << earliest)
    last = min(end + 1, earliest + wall.lead) if earliest else 0
    for position in range(earliest, last):
        in_time ^= (not wall.positions[position].is_wanted) << position
    unplaced = place_lines(problem, wall, order, in_time)
    if unplaced != NONE:  # try again when that SKU next comes by
        _file(wall, order, trailing_zeros(wall.skus[problem.line_sku[unplaced]].held & -(2 << end)))
        return 0.0
    state = wall.orders[order]
    state.start, state.end, gain = end, end, state.price
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        state.start = min(state.start, wall.line_position[line])
        gain -= take(problem, wall, line)
    if not wall.positions[state.start].is_wanted:
        state.start = max(earliest, state.start - wall.lead)
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        wall.positions[wall.line_position[line]].is_wanted = True
    _take_a_slot(wall, order, state.start, end)
    return float(gain * (wall.positions[end].discount - state.rival) + _lateness_saved(wall, order, end))
