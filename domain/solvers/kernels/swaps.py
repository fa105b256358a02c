"""Improving a layout by swapping two stock rows, under simulated annealing.

Two SKUs *meet* if they share a pod. The search raises the sum of the weights of the pairs that meet. Meeting twice
counts once, so a SKU's rows go to different company.
"""

import math
from typing import NamedTuple

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import between, uniform
from podwave.domain.solvers.problem import Array


class Shelves(NamedTuple):
    """A *spot* is where one row stands. Each `x_start` array delimits runs."""

    pod_start: Array  # runs of spots
    spot_pod: Array
    spot_row: Array
    row_spot: Array
    row_sku: Array  # NONE for a row that no order wants
    sku_start: Array  # runs of `sku_rows`
    sku_rows: Array
    pair_start: Array  # by SKU, runs of the next two, in the order of the other SKU
    pair_sku: Array
    pair_weight: Array
    has_sku: Array  # by pod; scratch


@kernel
def swap_rows(shelves: Shelves, rng: Array, steps: int, heat: float) -> float:
    """Each step tries to bring a row to a pod of one of its SKU's companions. Returns the gain."""
    total = 0.0
    for _ in range(steps):
        row = shelves.sku_rows[between(rng, 0, len(shelves.sku_rows))]
        sku = shelves.row_sku[row]
        if shelves.pair_start[sku] == shelves.pair_start[sku + 1]:
            continue
        companion = shelves.pair_sku[between(rng, shelves.pair_start[sku], shelves.pair_start[sku + 1])]
        target = shelves.sku_rows[between(rng, shelves.sku_start[companion], shelves.sku_start[companion + 1])]
        pod = shelves.spot_pod[shelves.row_spot[target]]
        spot = between(rng, shelves.pod_start[pod], shelves.pod_start[pod + 1])
        other, own_spot = shelves.spot_row[spot], shelves.row_spot[row]
        if shelves.spot_pod[own_spot] == pod:
            continue
        gain = _gain(shelves, row, other) + _gain(shelves, other, row)
        if gain > heat * math.log(1 - uniform(rng)):
            shelves.spot_row[spot], shelves.spot_row[own_spot] = row, other
            shelves.row_spot[row], shelves.row_spot[other] = spot, own_spot
            total += gain
    return total


@inline
def _gain(shelves: Shelves, row: int, other: int) -> float:
    """For the row's SKU, if it takes the other's spot. It may not join a pod that has it already."""
    sku, gain = shelves.row_sku[row], -math.inf
    if sku == NONE:
        return 0.0
    pod = shelves.spot_pod[shelves.row_spot[other]]
    _mark_its_other_pods(shelves, row, True)
    if not shelves.has_sku[pod]:
        gain = _company(shelves, sku, pod, other) - _company(shelves, sku, shelves.spot_pod[shelves.row_spot[row]], row)
    _mark_its_other_pods(shelves, row, False)
    return gain


@inline
def _mark_its_other_pods(shelves: Shelves, row: int, mark: bool) -> None:
    sku = shelves.row_sku[row]
    for entry in range(shelves.sku_start[sku], shelves.sku_start[sku + 1]):
        if shelves.sku_rows[entry] != row:
            shelves.has_sku[shelves.spot_pod[shelves.row_spot[shelves.sku_rows[entry]]]] = mark


@inline
def _company(shelves: Shelves, sku: int, pod: int, without: int) -> float:
    """The weights of the SKUs in the pod that it meets in none of its other pods."""
    total = 0.0
    for spot in range(shelves.pod_start[pod], shelves.pod_start[pod + 1]):
        other = shelves.row_sku[shelves.spot_row[spot]]
        weight = 0.0 if shelves.spot_row[spot] == without else _weight(shelves, sku, other)
        if weight == 0:
            continue
        for entry in range(shelves.sku_start[other], shelves.sku_start[other + 1]):
            if shelves.has_sku[shelves.spot_pod[shelves.row_spot[shelves.sku_rows[entry]]]]:
                weight = 0.0
        total += weight
    return total


@inline
def _weight(shelves: Shelves, sku: int, other: int) -> float:
    low, high = shelves.pair_start[sku], shelves.pair_start[sku + 1]
    while low < high:
        middle = (low + high) // 2
        if shelves.pair_sku[middle] == other:
            return float(shelves.pair_weight[middle])
        low, high = (middle + 1, high) if shelves.pair_sku[middle] < other else (low, middle)
    return 0.0
