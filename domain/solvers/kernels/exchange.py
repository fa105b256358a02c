"""Covering one batch with fewer pods, by dropping and exchanging whole pods.

It keeps one pod fewer than the best cover has, and exchanges pods until the demand is met again. A SKU that stays short
weighs more at each step, which leads the search out of dead ends. It relies on the first pods covering the demand.
"""

from typing import NamedTuple

import numpy as np

from podwave.domain.solvers.kernels.assignment import NONE, fields
from podwave.domain.solvers.kernels.jit import inline, kernel
from podwave.domain.solvers.kernels.random_numbers import between, new_rng
from podwave.domain.solvers.problem import Array, Problem

_POD = fields(worth=np.int64, changed_step=np.int64, is_chosen=np.bool_, is_best=np.bool_)
_SKU = fields(missing=np.int64, weight=np.int64, usual_units=np.int64, most_units=np.int64, short_position=np.int64)
_COUNTS = fields(step=np.int64, short=np.int64, chosen=np.int64, best=np.int64, work=np.int64, added=np.int64)
_WHOLE = 16  # a shortage is counted in these parts of a usual holding, and any shortage as at least half of one


class Exchange(NamedTuple):
    """A pod's `worth` is the weighted shortage that it prevents if it is chosen, or would end if it is not."""

    counts: Array
    units: Array  # by holding: what the batch could use of it
    pods: Array
    skus: Array  # `missing` is below 0 where there is more than enough
    short: Array  # the SKUs that are short
    rng: Array


def new_exchange(problem: Problem, demand: Array, available: Array, first_pods: Array, key: int) -> Exchange:
    """`demand` is by SKU, and `available` by holding."""
    units = np.minimum(available, demand[problem.holding_sku])
    pods, skus, counts = np.zeros(len(problem.move_cost), _POD), np.zeros(len(demand), _SKU), np.zeros(1, _COUNTS)
    pods["is_chosen"][first_pods] = pods["is_best"][first_pods] = True
    counts["chosen"] = counts["best"] = pods["is_chosen"].sum()
    supply = np.bincount(problem.holding_sku, units * pods["is_chosen"][problem.holding_pod], len(demand))
    holders = np.bincount(problem.holding_sku, units > 0, len(demand))
    skus["missing"], skus["weight"] = demand - supply, 1
    skus["usual_units"] = np.maximum(1, np.bincount(problem.holding_sku, units, len(demand)) // np.maximum(1, holders))
    np.maximum.at(skus["most_units"], problem.holding_sku, units)
    exchange = Exchange(counts, units, pods, skus, np.zeros(len(demand), np.int32), new_rng(key))
    _weigh_all(problem, exchange)
    return exchange


@kernel
def _weigh_all(problem: Problem, exchange: Exchange) -> None:
    for sku in range(len(exchange.skus)):
        _weigh(problem, exchange, sku, 1)


@kernel
def exchange_pods(problem: Problem, exchange: Exchange, work: int) -> None:
    """Goes on until it has looked at about `work` more holdings and pods."""
    counts, pods = exchange.counts[0], exchange.pods
    end = counts.work + work
    while counts.work < end and counts.best > 1:
        counts.step += 1
        if not counts.short:
            counts.best = counts.chosen
            for pod in range(len(pods)):
                pods[pod].is_best = pods[pod].is_chosen
        if counts.chosen >= max(1, counts.best - 1):
            _flip(problem, exchange, _least_missed(exchange))
        if counts.short and counts.chosen < counts.best - 1:
            counts.added = _best_holder(problem, exchange, exchange.short[between(exchange.rng, 0, counts.short)])
            _flip(problem, exchange, counts.added)
        for position in range(counts.short):
            _weigh(problem, exchange, exchange.short[position], 1)
            exchange.skus[exchange.short[position]].weight += 1


@inline
def _least_missed(exchange: Exchange) -> int:
    """Among equals the one that has been chosen longest, and the one that was just added only if it is alone."""
    best, best_rank = NONE, (True, 2**62, 0)
    for number in range(len(exchange.pods)):
        pod = exchange.pods[number]
        rank = (number == exchange.counts[0].added, pod.worth, pod.changed_step)
        if pod.is_chosen and rank < best_rank:
            best, best_rank = number, rank
    exchange.counts[0].work += len(exchange.pods) // 2
    return best


@inline
def _best_holder(problem: Problem, exchange: Exchange, sku: int) -> int:
    """The one that was just dropped comes back only if no other has the SKU."""
    best, best_rank = NONE, (True, 1, 0)
    for holding in range(problem.sku_start[sku], problem.sku_start[sku + 1]):
        pod = exchange.pods[problem.holding_pod[holding]]
        rank = (pod.changed_step == exchange.counts[0].step, -pod.worth, pod.changed_step)
        if exchange.units[holding] and not pod.is_chosen and rank < best_rank:
            best, best_rank = problem.holding_pod[holding], rank
    return best


@inline
def _flip(problem: Problem, exchange: Exchange, number: int) -> None:
    """The pod's own worth stays: what it prevented is what it would now end."""
    pod, counts = exchange.pods[number], exchange.counts[0]
    worth, sign = pod.worth, -1 if pod.is_chosen else 1
    for entry in range(problem.pod_start[number], problem.pod_start[number + 1]):
        holding = problem.pod_holdings[entry]
        sku_number = problem.holding_sku[holding]
        sku = exchange.skus[sku_number]
        was_short = sku.missing > 0
        _weigh(problem, exchange, sku_number, -sku.weight)
        sku.missing -= sign * exchange.units[holding]
        _weigh(problem, exchange, sku_number, sku.weight)
        if sku.missing > 0 and not was_short:
            exchange.short[counts.short], sku.short_position = sku_number, counts.short
            counts.short += 1
        elif was_short and sku.missing <= 0:
            counts.short -= 1
            last = exchange.short[counts.short]
            exchange.short[sku.short_position], exchange.skus[last].short_position = last, sku.short_position
    pod.worth, pod.is_chosen, pod.changed_step = worth, not pod.is_chosen, counts.step
    counts.chosen += sign


@inline
def _weigh(problem: Problem, exchange: Exchange, number: int, weight: int) -> None:
    """Add the SKU's part to the worth of each pod that holds it."""
    sku = exchange.skus[number]
    exchange.counts[0].work += 1
    if sku.missing + sku.most_units <= 0:
        return
    now = _shortage(sku.missing, sku.usual_units)
    for holding in range(problem.sku_start[number], problem.sku_start[number + 1]):
        pod = exchange.pods[problem.holding_pod[holding]]
        if pod.is_chosen:
            pod.worth += weight * (_shortage(sku.missing + exchange.units[holding], sku.usual_units) - now)
        elif now:
            pod.worth += weight * (now - _shortage(sku.missing - exchange.units[holding], sku.usual_units))
    exchange.counts[0].work += problem.sku_start[number + 1] - problem.sku_start[number]


@inline
def _shortage(missing: int, usual_units: int) -> int:
    return (_WHOLE + _WHOLE * missing // usual_units) // 2 if missing > 0 else 0
