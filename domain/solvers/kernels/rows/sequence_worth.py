"""What a sequence of pods is worth to a rolling station: which orders it serves, and how soon.

It plays the sequence through. Orders on the wall keep their slots until their last pod, and a pending order is served
if a slot is free from its first pod to its last. It relies on `lay_out` having opened the row.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.rows.row import WallArrays, first_with_stock, place_lines, take
from podwave.domain.solvers.problem import Array, Problem


@inline
def worth_of_sequence(problem: Problem, wall: WallArrays, pods: Array, in_reach: int) -> float:
    """The discounted prices of what gets served, less its pick lines. Notes each pending order's stay."""
    discount = 1.0
    for position in range(len(wall.positions)):
        discount *= wall.pod_discount[pods[position] if position >= wall.called else NONE]
        place = wall.positions[position]
        place.discount = discount
        place.free_slots, place.first_order = problem.capacity, NONE
    total = 0.0
    for order in range(wall.released):
        total += _serve_released(problem, wall, order)
    for number in range(in_reach):
        order, end = wall.in_reach[number], 0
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
            total += wall.positions[position].discount * (state.line_price - take(problem, wall, line))
    for position in range(end):
        wall.positions[position].free_slots -= 1
    return total + (wall.positions[end].discount * state.price if end < length else 0.0)


@inline
def _file(wall: WallArrays, order: int, end: int) -> None:
    """Under the position at which it could end, unless another station would be quicker."""
    if end < len(wall.positions) and wall.positions[end].discount > wall.orders[order].rival:
        wall.orders[order].next, wall.positions[end].first_order = wall.positions[end].first_order, order


@inline
def _serve_pending(problem: Problem, wall: WallArrays, order: int, end: int) -> float:
    earliest = end
    while earliest and wall.positions[earliest - 1].free_slots > 0:
        earliest -= 1
    unplaced = place_lines(problem, wall, order, (2 << end) - (1 << earliest))
    if unplaced != NONE:  # try again when that SKU next comes by
        _file(wall, order, trailing_zeros(wall.skus[problem.line_sku[unplaced]].held & -(2 << end)))
        return 0.0
    state = wall.orders[order]
    state.start, state.end, gain = end, end, state.price
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        state.start = min(state.start, wall.line_position[line])
        gain -= take(problem, wall, line)
    for position in range(state.start, end):
        wall.positions[position].free_slots -= 1
    return float(gain * (wall.positions[end].discount - state.rival))
