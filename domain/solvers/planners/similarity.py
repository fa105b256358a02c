"""The paper's comparison method: group orders that are alike, then choose pods as the greedy does.

Two orders are as alike as the Jaccard index of their SKUs, weighted by the cost of a pick line, plus that of
the pods that hold those SKUs, weighted by the cost of a pod move. A batch starts from the largest order left,
and grows by the order that is most like its members on average.
"""

import numpy as np

from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.kernels.random_numbers import stream
from podwave.domain.solvers.planners import Options, Watch
from podwave.domain.solvers.problem import Array, Problem, Solution, count_orders


class _Sets:
    """A set of things for each order, with the orders that have each thing."""

    def __init__(self, things: list[Array]) -> None:
        self._things = things
        self._sizes = np.array([len(own) for own in things])
        every = np.concatenate(things)
        owners = np.repeat(np.arange(len(things), dtype=np.int32), self._sizes)[np.argsort(every, kind="stable")]
        self._owners = np.split(owners, np.cumsum(np.bincount(every)))

    def alike(self, order: int) -> tuple[Array, Array]:
        """The orders that share anything with this one, and their Jaccard indexes."""
        sharing = np.concatenate([self._owners[thing] for thing in self._things[order]])
        others, shared = np.unique(sharing, return_counts=True)
        return others, shared / (self._sizes[order] + self._sizes[others] - shared)


def solve(problem: Problem, options: Options, watch: Watch) -> Solution:
    count, key = count_orders(problem), stream("similarity", options.seed)
    skus = np.split(problem.line_sku, problem.order_start[1:-1])
    holders = np.split(problem.holding_pod, problem.sku_start[1:-1])
    pods = [np.unique(np.concatenate([holders[sku] for sku in own])) for own in skus]
    measures = [(problem.pick_line, _Sets(skus)), (problem.pod_move, _Sets(pods))]
    turn = np.lexsort((np.random.default_rng(key).random(count), -np.diff(problem.order_start)))
    order_batch, likeness = np.full(count, -1), np.zeros(count)
    largest_left = (order for order in turn.tolist() if order_batch[order] < 0)

    candidates = turn[:0]
    for placed in range(count):
        if placed % problem.capacity == 0 or watch.interrupted():
            likeness[candidates] = 0
            candidates = turn[:0]
        order = candidates[np.argmax(likeness[candidates])] if len(candidates) else next(largest_left)
        order_batch[order] = placed // problem.capacity
        if not watch.interrupted():
            for weight, sets in measures:
                others, index = sets.alike(order)
                likeness[others] += weight * index
                candidates = np.union1d(candidates, others)
        candidates = candidates[order_batch[candidates] < 0]
    return cover_batches(problem, order_batch, key)
