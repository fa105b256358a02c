"""Instances by the recipe of Zhang and Wu."""

import math
from collections import Counter
from random import Random
from typing import Any

SKUS_PER_POD = 8
_MOST_UNITS = 20
_DRAWS_FOR_A_STOCKED_SKU = 50


def generate(skus: int, pods: int, orders: int, capacity: int, seed: int = 0) -> dict[str, Any]:
    random = Random(seed)
    stock = {
        f"P{number:0{len(str(pods))}}": {
            _sku_name(sku, skus): random.randint(1, _MOST_UNITS)
            for sku in random.sample(range(skus), min(SKUS_PER_POD, skus))
        }
        for number in range(1, pods + 1)
    }
    left: Counter[str] = Counter()
    for held in stock.values():
        left.update(held)
    return {
        "capacity": capacity,
        "costs": {"pod_move": 1.0, "pick_line": 0.3, "pick_unit": 0.0},
        "pods": stock,
        "orders": {f"O{n:0{len(str(orders))}}": _order(random, skus, left) for n in range(1, orders + 1)},
    }


def _order(random: Random, skus: int, left: Counter[str]) -> dict[str, int]:
    """The model assumes that stock covers the orders, so a SKU that has run out is drawn again."""
    lines: dict[str, int] = {}
    for _ in range(min(skus, random.choices((1, 2, 3), (0.5, 0.25, 0.25))[0])):
        quantity = random.choices((1, 2), (0.9, 0.1))[0]
        for _ in range(_DRAWS_FOR_A_STOCKED_SKU):
            sku = _sku_name(_popular_sku(random, skus), skus)
            if sku not in lines and left[sku] >= quantity:
                break
        lines[sku] = quantity
        left[sku] -= quantity
    return lines


def _popular_sku(random: Random, skus: int) -> int:
    """Geometric with parameter 2 / skus, cut off at the last SKU."""
    ratio = 1 - min(2 / skus, 0.5)
    return min(skus - 1, int(math.log(1 - random.random() * (1 - ratio**skus)) / math.log(ratio)))


def _sku_name(number: int, skus: int) -> str:
    return f"S{number + 1:0{len(str(skus))}}"
