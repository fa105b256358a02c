"""What a set of pods is worth to a batch station: the best wall of orders that it can fill.

It takes the orders in reach greedily, the most gainful first. It relies on `lay_out` having opened the row.
"""

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.rows.row import WallArrays, place_lines, take
from podwave.domain.solvers.problem import Array, Problem


@inline
def worth_of_set(problem: Problem, wall: WallArrays, pods: Array, in_reach: int) -> float:
    """The prices of the chosen orders, less their pick lines and the pods that must be called."""
    total, seated = 0.0, 0
    for position in range(wall.called, len(pods)):
        if pods[position] != NONE:
            total -= problem.move_cost[pods[position]]
    if in_reach > problem.capacity:
        _sort_by_gain(problem, wall, in_reach)
    for number in range(in_reach):
        order = wall.in_reach[number]
        if seated < problem.capacity and place_lines(problem, wall, order, -1) == NONE:
            seated += 1
            wall.orders[order].end = 0
            total += wall.orders[order].price
            for line in range(problem.order_start[order], problem.order_start[order + 1]):
                total -= take(problem, wall, line)
    return total


@inline
def _sort_by_gain(problem: Problem, wall: WallArrays, in_reach: int) -> None:
    """A pick line's cost is shared among the orders in reach that want its SKU."""
    orders, gains = wall.in_reach, wall.gains
    for number in range(in_reach):
        for line in range(problem.order_start[orders[number]], problem.order_start[orders[number] + 1]):
            wall.skus[problem.line_sku[line]].wanted += 1
    for number in range(in_reach):
        order, place = orders[number], number
        gain = wall.orders[order].price
        for line in range(problem.order_start[order], problem.order_start[order + 1]):
            gain -= problem.pick_line / wall.skus[problem.line_sku[line]].wanted
        while place and gains[place - 1] < gain:
            gains[place], orders[place] = gains[place - 1], orders[place - 1]
            place -= 1
        gains[place], orders[place] = gain, order
