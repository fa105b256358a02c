"""The paper's greedy in plain Python: the tests' oracle and the benchmark's baseline.

It breaks ties with the same random numbers as the compiled greedy, so the two must give the same batches.
"""

import math
from collections import Counter, defaultdict

from podwave.domain.solvers.kernels.random_numbers import SPAN, stream
from podwave.domain.solvers.problem import Problem

_BITS = 2**64 - 1


def draw(key: int, position: int) -> int:
    bits = (key + (position + 1) * 0x9E3779B97F4A7C15) & _BITS
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _BITS
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _BITS
    return (bits ^ (bits >> 31)) >> 11


def best_of(things, rank, key: int) -> int:
    """The highest in rank; among equals, one at random."""
    ranks = {thing: rank(thing) for thing in things}
    top = max(ranks.values())
    return max((thing for thing in ranks if ranks[thing] == top), key=lambda thing: draw(key, thing))


class Run:
    def __init__(self, problem: Problem, seed: int, number: int) -> None:
        self.problem = problem
        self.order_key, self.pod_key, self.coin_key = (draw(draw(stream("greedy", seed), number), n) for n in range(3))
        self.orders, self.wanting = defaultdict(dict), defaultdict(set)
        self.stock, self.holders = defaultdict(dict), defaultdict(list)
        lines = problem.line_order.tolist(), problem.line_sku.tolist(), problem.line_quantity.tolist()
        for order, sku, quantity in zip(*lines, strict=True):
            self.orders[order][sku] = quantity
            self.wanting[sku].add(order)
        holdings = problem.holding_pod.tolist(), problem.holding_sku.tolist(), problem.holding_quantity.tolist()
        for pod, sku, quantity in zip(*holdings, strict=True):
            self.stock[pod][sku] = quantity
            self.holders[sku].append(pod)
        self.left = set(self.orders)
        self.batches, self.cost = [], 0.0
        while self.left:
            self.fill_a_batch()

    def fill_a_batch(self) -> None:
        batch, self.pods, self.picked, self.in_reach = [], set(), set(), Counter()
        order = best_of(self.left, lambda order: len(self.orders[order]), self.order_key)
        while order is not None:
            batch.append(order)
            self.add(order)
            order = self.next_order(self.problem.capacity - len(batch))
        self.batches.append(sorted(batch))
        moves = len({pod for pod, _ in self.picked})
        self.cost += self.problem.pod_move * moves + self.problem.pick_line * len(self.picked)

    def add(self, order: int) -> None:
        lines = self.orders[order]
        self.left.remove(order)
        for sku in lines:
            self.wanting[sku].remove(order)
        while unmet := [sku for sku, quantity in lines.items() if quantity > self.in_reach[sku]]:
            self.add_a_pod({sku: lines[sku] - self.in_reach[sku] for sku in unmet})
        for sku, quantity in lines.items():
            self.take(sku, quantity)

    def add_a_pod(self, missing: dict[int, int]) -> None:
        def rank(pod: int) -> tuple[int, int, int]:
            held = self.stock[pod]
            met = sum(held.get(sku, 0) >= units for sku, units in missing.items())
            helped = 0 if met else sum(held.get(sku, 0) > 0 for sku in missing)
            return met, helped, sum(1 for sku, units in held.items() if units and self.wanting[sku])

        pods = {pod for sku in missing for pod in self.holders[sku] if self.stock[pod][sku]} - self.pods
        pod = best_of(pods, rank, self.pod_key)
        self.pods.add(pod)
        self.in_reach.update(self.stock[pod])

    def take(self, sku: int, quantity: int) -> None:
        self.in_reach[sku] -= quantity
        while quantity:
            held = {pod: self.stock[pod][sku] for pod in self.holders[sku] if pod in self.pods and self.stock[pod][sku]}
            ranks = {pod: (units >= quantity, (pod, sku) in self.picked, units) for pod, units in held.items()}
            pod = max(ranks, key=ranks.get)
            self.stock[pod][sku] -= min(quantity, held[pod])
            quantity -= min(quantity, held[pod])
            self.picked.add((pod, sku))

    def next_order(self, room: int) -> int | None:
        near = {order for sku in self.in_reach for order in self.wanting[sku]} if room else ()
        met = {order: sum(units <= self.in_reach[sku] for sku, units in self.orders[order].items()) for order in near}
        candidates = [order for order in near if met[order] == len(self.orders[order])]
        if not candidates:
            most = max(met.values(), default=0)
            if not most or draw(self.coin_key, len(self.orders) - len(self.left)) >= SPAN * (1 - math.exp(-room)):
                return None
            candidates = [order for order in near if met[order] == most]
        skus = {sku for _, sku in self.picked}
        return best_of(candidates, lambda o: (len(self.orders[o]), len(skus & self.orders[o].keys())), self.order_key)
