"""The ways in which the search among pods changes a row.

Each move edits the row in place and says whether it changed anything. None touches the pods that are called already.
To add one, write its function, give it a line in `_SHARES`, and call it from `change_row`.
"""

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.kernels.random_numbers import between, uniform, weighted
from podwave.domain.solvers.kernels.rows.row import WallArrays
from podwave.domain.solvers.kernels.ruin import any_line_for
from podwave.domain.solvers.problem import Array, Problem

_SHIFT, _DROP, _EXCHANGE, _SERVE_A_NEIGHBOUR, _SERVE_ANY_ORDER, _SERVE_THE_WALL = range(6)
_SHARES = {  # of the steps at a batch station, and at a rolling one
    _SHIFT: (0.0, 0.3),
    _DROP: (0.1, 0.0),
    _EXCHANGE: (0.2, 0.2),
    _SERVE_A_NEIGHBOUR: (0.35, 0.15),
    _SERVE_ANY_ORDER: (0.35, 0.28),
    _SERVE_THE_WALL: (0.0, 0.07),
}
_BATCH_SHARES, _ROLLING_SHARES = zip(*_SHARES.values(), strict=True)

_LINES_BROUGHT = 12
_SECOND_HOLDER_CHANCE = 0.05  # of bringing a pod for a SKU that the row holds already
_SPARE_POSITION_CHANCE = 0.35
_SHIFT_NEW_POD_CHANCE = 0.7


@inline
def change_row(problem: Problem, wall: WallArrays, pods: Array, rng: Array) -> bool:
    move = weighted(rng, _ROLLING_SHARES if wall.rolls else _BATCH_SHARES)
    position = _some_position(wall, pods, rng, False)
    if move == _SHIFT:
        return _shift(wall, pods, rng, position)
    if move == _DROP:
        pods[position] = NONE
        return True
    line = _line_near(problem, rng, pods[position])
    if move == _EXCHANGE:
        return _bring(problem, wall, pods, rng, line, position)
    order = problem.line_order[line] if move == _SERVE_A_NEIGHBOUR else between(rng, 0, len(wall.orders))
    if move == _SERVE_THE_WALL and wall.released:
        order = between(rng, 0, wall.released)
    return _serve(problem, wall, pods, rng, order)


@inline
def _line_near(problem: Problem, rng: Array, pod: int) -> int:
    return between(rng, 0, len(problem.line_sku)) if pod == NONE else any_line_for(problem, rng, pod)


@inline
def _shift(wall: WallArrays, pods: Array, rng: Array, source: int) -> bool:
    """Take a pod to another position in the sequence."""
    pod, target = pods[source], between(rng, wall.called, len(pods))
    step = 1 if target > source else -1
    for position in range(source, target, step):
        pods[position] = pods[position + step]
    pods[target] = pod
    return True


@inline
def _serve(problem: Problem, wall: WallArrays, pods: Array, rng: Array, order: int) -> bool:
    """Bring pods for a few of the SKUs that the order wants and the row lacks."""
    first, end = problem.order_start[order], problem.order_start[order + 1]
    changed = False
    for turn in range(min(end - first, _LINES_BROUGHT)):
        line = first + turn if end - first <= _LINES_BROUGHT else between(rng, first, end)
        if not _is_held(problem, pods, problem.line_sku[line]) or uniform(rng) < _SECOND_HOLDER_CHANCE:
            position = _some_position(wall, pods, rng, uniform(rng) < _SPARE_POSITION_CHANCE)
            changed |= _bring(problem, wall, pods, rng, line, position)
    return changed


@inline
def _some_position(wall: WallArrays, pods: Array, rng: Array, spare: bool) -> int:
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
def _bring(problem: Problem, wall: WallArrays, pods: Array, rng: Array, line: int, position: int) -> bool:
    """Replace the pod at `position` by one of two that hold the line's SKU: the better stocked for its cost."""
    first, end = problem.sku_start[problem.line_sku[line]], problem.sku_start[problem.line_sku[line] + 1]
    if first == end:
        return False
    pod, other = problem.holding_pod[between(rng, first, end)], problem.holding_pod[between(rng, first, end)]
    if _stock_per_cost(problem, other) > _stock_per_cost(problem, pod):
        pod = other
    for present in pods:
        if present == pod:
            return False
    pods[position] = pod
    if wall.rolls and uniform(rng) < _SHIFT_NEW_POD_CHANCE:
        _shift(wall, pods, rng, position)
    return True


@inline
def _stock_per_cost(problem: Problem, pod: int) -> float:
    return float((problem.pod_start[pod + 1] - problem.pod_start[pod]) / (problem.move_cost[pod] + 1e-9))
