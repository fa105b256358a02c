"""A layout of stock rows in which SKUs that are ordered together share pods."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from podwave.domain.solvers.kernels.assignment import NONE
from podwave.domain.solvers.kernels.random_numbers import new_rng
from podwave.domain.solvers.kernels.swaps import Shelves, swap_rows
from podwave.domain.solvers.problem import Array

# These bound the memory: pairs in one order for each of its lines, and pairs that are kept for each SKU.
_REACH, _MOST_COMPANIONS = 12, 60
_HOT, _COLD = 2.0, 0.3  # in the mean weight of a pair
STEPS_PER_SLICE = 20_000

Row = tuple[str, str | None]  # its pod, and its SKU unless it is empty


def pair_weight(lines: Any) -> Any:
    """Of two SKUs in an order of so many lines. In a large order, any two are together more by chance."""
    return (lines - 1) ** -0.5


class Layout:
    """`spot_of[n]` is the row into whose pod and bin row `n` goes."""

    def __init__(self, rows: Sequence[Row], key: int) -> None:
        self._skus: dict[str, int] = {}
        pods: dict[str, int] = {}
        self._row_sku = _numbers(
            [NONE if sku is None else self._skus.setdefault(sku, len(self._skus)) for _, sku in rows]
        )
        row_pod = _numbers([pods.setdefault(pod, len(pods)) for pod, _ in rows])
        self._first_rows = _numbers(np.argsort(row_pod, kind="stable"))  # by spot
        self._spot_pod, self._spot_row = row_pod[self._first_rows], self._first_rows.copy()
        self._rng = new_rng(key)

    @property
    def spot_of(self) -> list[int]:
        return [int(row) for row in self._first_rows[np.argsort(self._spot_row)]]

    def learn(self, orders: Sequence[Collection[str]], progress: Callable[[], float]) -> None:
        """Search on from the present layout, until `progress` reaches 1. It is called before each slice of steps."""
        owner, other, weight = _pairs(orders, self._skus)
        if not len(weight):
            return
        stocked = np.flatnonzero(self._row_sku != NONE)
        shelves = Shelves(
            pod_start=_starts(self._spot_pod, int(self._spot_pod[-1]) + 1),
            spot_pod=self._spot_pod,
            spot_row=self._spot_row,
            row_spot=_numbers(np.argsort(self._spot_row)),
            row_sku=self._row_sku,
            sku_start=_starts(self._row_sku[stocked], len(self._skus)),
            sku_rows=_numbers(stocked[np.argsort(self._row_sku[stocked], kind="stable")]),
            pair_start=_starts(owner, len(self._skus)),
            pair_sku=_numbers(other),
            pair_weight=weight,
            has_sku=np.zeros(int(self._spot_pod[-1]) + 1, np.bool_),
        )
        usual = float(weight.mean())
        while (fraction := progress()) < 1:
            swap_rows(shelves, self._rng, STEPS_PER_SLICE, usual * _HOT * (_COLD / _HOT) ** fraction)


def _pairs(orders: Sequence[Collection[str]], skus: dict[str, int]) -> tuple[Array, Array, Array]:
    """Each pair both ways round, sorted, with its weight."""
    lines = [[skus[sku] for sku in order if sku in skus] for order in orders]
    sizes = np.array([len(own) for own in lines], np.int64)
    line_sku = np.array([sku for own in lines for sku in own], np.int64)
    line_order = np.repeat(np.arange(len(lines)), sizes)
    keys, weights = [], []
    for gap in range(1, _REACH + 1):
        first = np.flatnonzero(line_order[gap:] == line_order[:-gap])
        one, two = line_sku[first], line_sku[first + gap]
        keys.append(np.minimum(one, two) << 32 | np.maximum(one, two))
        weights.append(pair_weight(sizes[line_order[first]]).astype(np.float32))
    key, position = np.unique(np.concatenate(keys), return_inverse=True)
    weight = np.bincount(position, np.concatenate(weights), len(key))
    del keys, weights, position
    kept = _is_among_the_heaviest(key >> 32, weight) | _is_among_the_heaviest(key & 0xFFFFFFFF, weight)
    key, weight = key[kept], weight[kept]
    both = np.concatenate((key, (key & 0xFFFFFFFF) << 32 | key >> 32))
    turn = np.argsort(both)
    return both[turn] >> 32, both[turn] & 0xFFFFFFFF, np.concatenate((weight, weight))[turn]


def _is_among_the_heaviest(owner: Array, weight: Array) -> Array:
    turn = np.lexsort((-weight, owner))
    kept = np.zeros(len(owner), np.bool_)
    kept[turn] = np.arange(len(owner)) - np.searchsorted(owner[turn], owner[turn]) < _MOST_COMPANIONS
    return kept


def _numbers(values: Sequence[int] | Array) -> Array:
    return np.array(values, dtype=np.int32)


def _starts(owners: Array, count: int) -> Array:
    return _numbers(np.concatenate(([0], np.cumsum(np.bincount(owners, minlength=count)))))
