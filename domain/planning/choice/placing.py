"""Choosing the pod and the bins for waiting receipts: many to a move, and each SKU spread over many pods."""

from collections.abc import Callable, Iterable, Sequence
from heapq import nsmallest
from itertools import islice

from podwave.domain.floor.moves import Placement
from podwave.domain.planning.choice import distances
from podwave.domain.state.records import Station
from podwave.domain.state.stock.put_records import Bin, Receipt
from podwave.domain.state.warehouse import Warehouse

_PODS_WEIGHED = 12  # of the roomiest, and of the nearest


class Placing:
    """Holds for one moment. The `pressing` receipt, if any, is one of the `receipts` and goes wherever it fits."""

    def __init__(self, warehouse: Warehouse, station: Station, receipts: Sequence[Receipt], pressing: Receipt | None):
        self._warehouse, self._station, self._receipts, self._pressing = warehouse, station, receipts, pressing

    def into(self, pod: str) -> list[Placement]:
        """SKUs that the pod lacks go first, since a pod with more SKUs serves more orders.

        Each receipt gets the smallest bin that it fits.
        """
        free, skus = list(self._warehouse.bins.free.get(pod, ())), set(self._warehouse.stock.shelf(pod))
        turns: list[tuple[bool, bool, int, Receipt]] = []
        for receipt in self._receipts:
            turns.append((receipt is not self._pressing, receipt.sku in skus, len(turns), receipt))
            skus.add(receipt.sku)
        placements = []
        for *_, receipt in sorted(turns):
            if own := _smallest_for(receipt, free):
                free.remove(own)
                placements.append(Placement(receipt, own))
        return sorted(placements, key=lambda each: (each.receipt is not self._pressing, each.bin.face or ""))

    def best_pod(self, may_come: Callable[[str], bool]) -> tuple[str, list[Placement]] | None:
        """Of those that may come or are here, the one with the least cost for each receipt that it takes."""
        warehouse, moves = self._warehouse, self._warehouse.moves.picking_at(self._station.station)
        pods = sorted({*filter(may_come, self._candidates(may_come))})
        costs = dict(zip(pods, distances.visit_costs(warehouse, pods, self._station), strict=True))
        costs |= {move.pod: 0.0 for move in moves if not (move.is_leaving or move.is_stalled)}

        def turn(choice: tuple[str, list[Placement]]) -> tuple[bool, float, int]:
            pod, placements = choice
            held = warehouse.stock.shelf(pod)
            new_skus = len({each.receipt.sku for each in placements} - held.keys())
            return placements[0].receipt is not self._pressing, costs[pod] / len(placements), -new_skus

        choices = ((pod, self.into(pod)) for pod in costs)
        return min((choice for choice in choices if choice[1]), key=turn, default=None)

    def _candidates(self, may_come: Callable[[str], bool]) -> Iterable[str]:
        """Those with most room, among them one with a bin for the first receipt, and the nearest."""
        warehouse, free = self._warehouse, self._warehouse.bins.free
        bulk = (self._pressing or self._receipts[0]).bulk
        roomiest = sorted(free, key=lambda pod: (free[pod][-1].room < bulk, -len(free[pod]), pod))
        yield from islice(filter(may_come, roomiest), _PODS_WEIGHED)
        if distances.is_mapped(warehouse, self._station):
            metres = ((distances.metres(warehouse, pod, self._station), pod) for pod in free)
            yield from (pod for _, pod in nsmallest(_PODS_WEIGHED, (each for each in metres if each[0] is not None)))


def _smallest_for(receipt: Receipt, free: Sequence[Bin]) -> Bin | None:
    return next((each for each in free if each.room >= receipt.bulk), None)
