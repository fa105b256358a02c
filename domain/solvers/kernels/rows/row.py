"""A station's wall with a row of pods in front of it, and the scratch arrays for trying out what they can serve.

A set of positions in the row is the bits of one integer, which is why a row is at most LONGEST_ROW long. Each
`lay_out` must be followed by `clear_away` with the same row.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from podwave.domain.solvers.kernels.assignment import NONE, fields
from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.problem import Array, Problem, count_orders

LONGEST_ROW = 60

_ORDER = fields(
    price=np.float64,
    line_price=np.float64,  # on the wall: what each of its lines is worth by itself
    rival=np.float64,  # the discount at which another station means to serve it
    late_price=np.float64,
    time_left=np.float64,  # until its deadline, in the unit of `risk`
    risk_later=np.float64,  # if this row does not finish it
    shares_a_slot=np.bool_,  # so it needs none of its own
    held_to=np.int32,  # on the wall: the position of its last open pick
    start=np.int32,
    end=np.int32,  # NONE unless the row serves it
    next=np.int32,
)
_SKU = fields(held=np.int64, picked=np.int64, picked_already=np.int64, wanted=np.int64)
_POD = fields(
    discount=np.float64,  # how much less all that comes after it counts
    time=np.float64,  # that it takes
)
_POSITION = fields(
    discount=np.float64,
    time=np.float64,
    is_wanted=np.bool_,
    kept_slots=np.int32,  # by shared totes, and by those that have yet to be taken away
    free_slots=np.int32,
    first_order=np.int32,
)


class WallArrays(NamedTuple):
    """The problem's first `released` orders are in slots. The row's first `called` pods are open moves."""

    rolls: bool
    released: int
    called: int
    lead: int  # in a sequence, a pod is called this many pods before its turn
    clearing: int  # a slot stays taken for this many pods after its order ends
    orders: Array
    skus: Array
    positions: Array
    holding_at: Array  # by SKU and position
    left: Array  # by holding
    line_position: Array
    line_enough: Array
    lead_start: Array  # by SKU, runs of `lead_orders`
    lead_orders: Array  # each pending order stands under its first SKU
    in_reach: Array  # the pending orders all of whose SKUs the row holds
    gains: Array  # of those
    pods: Array  # for a sequence; the last entry is for a called pod, or none


def new_wall(
    problem: Problem, *, rolls: bool, released: int, called: int, lead: int = 0, clearing: int = 0, length: int
) -> WallArrays:
    skus, orders = len(problem.sku_start) - 1, count_orders(problem)
    largest_holding = np.zeros(skus, np.int64)
    np.maximum.at(largest_holding, problem.holding_sku, problem.holding_quantity)
    lead_skus = problem.line_sku[problem.order_start[released:-1]]
    return WallArrays(
        rolls=rolls,
        released=released,
        called=called,
        lead=lead,
        clearing=clearing,
        orders=np.zeros(orders, _ORDER),
        skus=np.zeros(skus, _SKU),
        positions=np.zeros(length, _POSITION),
        holding_at=np.zeros((skus, length), np.int32),
        left=problem.holding_quantity.copy(),
        line_position=np.zeros(len(problem.line_sku), np.int32),
        # A line that no pod holds in full counts as served by the fullest.
        line_enough=np.maximum(1, np.minimum(problem.line_quantity, largest_holding[problem.line_sku])),
        lead_start=np.concatenate(([0], np.cumsum(np.bincount(lead_skus, minlength=skus)))),
        lead_orders=released + np.argsort(lead_skus, kind="stable"),
        in_reach=np.zeros(orders, np.int32),
        gains=np.zeros(orders),
        pods=np.zeros(len(problem.pod_start), _POD),
    )


@inline
def _entries(problem: Problem, pod: int) -> range:
    return range(problem.pod_start[max(pod, 0)], problem.pod_start[pod + 1])  # empty for NONE


@inline
def lay_out(problem: Problem, wall: WallArrays, pods: Array) -> int:
    """Note which SKUs the row holds, and where. Returns how many pending orders are in reach."""
    for position in range(len(pods)):
        for entry in _entries(problem, pods[position]):
            holding = problem.pod_holdings[entry]
            sku = wall.skus[problem.holding_sku[holding]]
            sku.held |= 1 << position
            sku.picked, sku.wanted = sku.picked_already, 0
            wall.holding_at[problem.holding_sku[holding], position] = holding
            wall.left[holding] = problem.holding_quantity[holding]
    count = 0
    for position in range(len(pods)):
        for entry in _entries(problem, pods[position]):
            number = problem.holding_sku[problem.pod_holdings[entry]]
            if trailing_zeros(wall.skus[number].held) != position:
                continue
            for lead in range(wall.lead_start[number], wall.lead_start[number + 1]):
                if _is_in_reach(problem, wall, wall.lead_orders[lead]):
                    wall.in_reach[count] = wall.lead_orders[lead]
                    count += 1
    return count


@inline
def _is_in_reach(problem: Problem, wall: WallArrays, order: int) -> bool:
    line, end = problem.order_start[order] + 1, problem.order_start[order + 1]
    while line < end and wall.skus[problem.line_sku[line]].held:
        line += 1
    return bool(line == end)


@inline
def clear_away(problem: Problem, wall: WallArrays, pods: Array) -> None:
    for pod in pods:
        for entry in _entries(problem, pod):
            wall.skus[problem.holding_sku[problem.pod_holdings[entry]]].held = 0


@inline
def first_with_stock(problem: Problem, wall: WallArrays, line: int, positions: int) -> int:
    while positions:
        position = trailing_zeros(positions)
        if wall.left[wall.holding_at[problem.line_sku[line], position]] >= wall.line_enough[line]:
            return int(position)
        positions &= positions - 1
    return NONE


@inline
def place_lines(problem: Problem, wall: WallArrays, order: int, positions: int) -> int:
    """Note a position for each line, if possible one where its SKU is picked anyway. Returns a line that has none."""
    for line in range(problem.order_start[order], problem.order_start[order + 1]):
        sku = wall.skus[problem.line_sku[line]]
        position = first_with_stock(problem, wall, line, sku.held & sku.picked & positions)
        if position == NONE:
            position = first_with_stock(problem, wall, line, sku.held & positions)
        if position == NONE:
            return line
        wall.line_position[line] = position
    return NONE


@inline
def take(problem: Problem, wall: WallArrays, line: int) -> float:
    """Returns the cost, which is nothing if the SKU is picked there anyway."""
    sku, position = wall.skus[problem.line_sku[line]], wall.line_position[line]
    wall.left[wall.holding_at[problem.line_sku[line], position]] -= wall.line_enough[line]
    is_new = not sku.picked >> position & 1
    sku.picked |= 1 << position
    return problem.pick_line * is_new
