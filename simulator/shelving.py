"""Laying SKUs out on pods, for a site that has none yet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Shelving:
    bins_per_pod: int = 30
    pods_per_sku: int = 2
    skus: int = 0  # the whole range, if it is larger than what the files name

    def pods_for(self, skus: int) -> int:
        return max(self.pods_per_sku, math.ceil(max(skus, self.skus) * self.pods_per_sku / self.bins_per_pod))

    def lay_out(self, units: Mapping[str, int], seed: int, *, split: bool) -> dict[str, dict[str, int]]:
        """At random, with each SKU in several pods. Its units are `split` among them, or else each has them all."""
        random = Random(seed)
        pods: dict[str, dict[str, int]] = {f"P{number + 1}": {} for number in range(self.pods_for(len(units)))}
        deck: list[str] = []
        for sku in random.sample(sorted(units), len(units)):
            if len(deck) < self.pods_per_sku:
                deck = random.sample(list(pods), len(pods))  # dealt like cards, so that the pods fill evenly
            for copy in range(self.pods_per_sku):
                pods[deck.pop()][sku] = (units[sku] + copy) // self.pods_per_sku if split else units[sku]
        return pods
