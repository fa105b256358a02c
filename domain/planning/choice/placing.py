"""Choosing the pod and the bins for waiting receipts, so that later orders need fewer pods.

A receipt's *gain* in a pod is the moves that it will save there. Its *price* is what it could expect elsewhere.
"""

from collections.abc import Callable, Iterable, Sequence
from heapq import nlargest, nsmallest
from itertools import islice

from podwave.domain.floor.moves import Placement
from podwave.domain.planning.choice import distances
from podwave.domain.state.put_away import Bin, Receipt
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse

# These bound the work of one choice.
_MOST_HOLDERS = 24  # a SKU that is in more pods is everywhere, and draws no other to it
_MOST_ORDERS = 10
_PODS_PER_RECEIPT, _ROOMIEST_PODS = 3, 12


class Placing:
    """Holds for one moment. The `pressing` receipt, if any, is one of the `receipts` and goes wherever it fits."""

    def __init__(self, warehouse: Warehouse, station: Station, receipts: Sequence[Receipt], pressing: Receipt | None):
        self._warehouse, self._station, self._receipts, self._pressing = warehouse, station, receipts, pressing
        self._gains = {receipt.receipt: _gains(warehouse, receipt) for receipt in receipts}
        share = warehouse.tuning.put_move_share
        self._prices = {name: max([0, *gains.values()]) - share for name, gains in self._gains.items()}

    def into(self, pod: str, *, must_take_one: bool = False) -> list[Placement]:
        """Those that do better there than elsewhere. Each gets the smallest bin that it fits."""
        free, skus = list(self._warehouse.bins.free.get(pod, ())), set()
        placements: list[Placement] = []
        surplus = {receipt.receipt: self._surplus(receipt, pod) for receipt in self._receipts}
        for receipt in sorted(self._receipts, key=lambda each: (each is not self._pressing, -surplus[each.receipt])):
            worth = surplus[receipt.receipt] - self._warehouse.tuning.same_sku_moves * (receipt.sku in skus)
            if (worth > 0 or (must_take_one and not placements)) and (own := _smallest_for(receipt, free)):
                free.remove(own)
                skus.add(receipt.sku)
                placements.append(Placement(receipt, own))
        return sorted(placements, key=lambda each: (each.receipt is not self._pressing, each.bin.face or ""))

    def best_pod(self, may_come: Callable[[str], bool]) -> tuple[str, list[Placement]] | None:
        """Of those that may come or are here, the one whose receipts gain most beyond what its move costs."""
        warehouse, moves = self._warehouse, self._warehouse.moves
        here = [
            move.pod for move in moves.picking_at(self._station.station) if not (move.is_leaving or move.is_stalled)
        ]
        pods = sorted({*filter(may_come, self._candidates(may_come))})
        prices = distances.move_costs(warehouse, pods, self._station)
        costs = {pod: price / (warehouse.rules.costs.pod_move or 1) for pod, price in zip(pods, prices, strict=True)}
        costs |= dict.fromkeys(here, 0.0)

        def worth(choice: tuple[str, list[Placement]]) -> tuple[bool, float, int]:
            pod, placements = choice
            surplus = sum(self._surplus(each.receipt, pod) for each in placements)
            return placements[0].receipt is self._pressing, surplus - costs[pod], len(warehouse.bins.free[pod])

        choices = ((pod, self.into(pod, must_take_one=True)) for pod in costs)
        return max((choice for choice in choices if choice[1]), key=worth, default=None)

    def _surplus(self, receipt: Receipt, pod: str) -> float:
        """A SKU is better spread over pods, so that stations do not queue for one."""
        twice = self._warehouse.tuning.same_sku_moves * (pod in self._warehouse.stock.pods_with(receipt.sku))
        return self._gains[receipt.receipt].get(pod, 0.0) - self._prices[receipt.receipt] - twice

    def _candidates(self, may_come: Callable[[str], bool]) -> Iterable[str]:
        """Each receipt's best, those with most room, the nearest, and one with a bin for the first receipt."""
        warehouse, free = self._warehouse, self._warehouse.bins.free
        for gains in self._gains.values():
            yield from nlargest(_PODS_PER_RECEIPT, sorted(gains), key=gains.__getitem__)
        bulk = (self._pressing or self._receipts[0]).bulk
        roomiest = sorted(free, key=lambda pod: (free[pod][-1].room < bulk, -len(free[pod]), pod))
        yield from islice(filter(may_come, roomiest), _ROOMIEST_PODS)
        if distances.is_mapped(warehouse, self._station):
            metres = ((distances.metres(warehouse, pod, self._station), pod) for pod in free)
            yield from (pod for _, pod in nsmallest(_ROOMIEST_PODS, (each for each in metres if each[0] is not None)))


def _smallest_for(receipt: Receipt, free: Sequence[Bin]) -> Bin | None:
    return next((each for each in free if each.room >= receipt.bulk), None)


def _gains(warehouse: Warehouse, receipt: Receipt) -> dict[str, float]:
    """By pod with a bin for it. A line saves a move when its order also wants something else from the pod."""
    tuning, free, own_pods = warehouse.tuning, warehouse.bins.free, warehouse.stock.pods_with(receipt.sku)
    gains: dict[str, float] = {}
    for order_id in sorted(warehouse.backlog.first_wanting(receipt.sku, _MOST_ORDERS)):
        others = (warehouse.stock.pods_with(line.sku) for line in warehouse.orders.lines_of(order_id)[:_MOST_ORDERS])
        pods = {pod for holders in others if len(holders) <= _MOST_HOLDERS for pod in holders.keys() & free.keys()}
        for pod in pods:
            gains[pod] = gains.get(pod, 0.0) + tuning.pending_companion_moves
    return {pod: gain for pod, gain in gains.items() if pod not in own_pods and free[pod][-1].room >= receipt.bulk}
