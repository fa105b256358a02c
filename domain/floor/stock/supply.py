"""What a pod can give of a SKU now: usable stock that no open pick has, and that is not held back by an earlier lot."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Set
from heapq import heappop, heappush

from podwave.domain.contract.times import to_us
from podwave.domain.state.indexes import tally
from podwave.domain.state.records import Stock, StockKey
from podwave.domain.state.warehouse import Warehouse


def expiry_us(stock: Stock) -> float:
    """Stock without an expiry comes last."""
    return math.inf if stock.expires_us is None else stock.expires_us


class Supply:
    """Of one SKU in one pod. Taking all of an early lot can open the way to a later one."""

    def __init__(self, warehouse: Warehouse, pod: str, sku: str) -> None:
        asked: Counter[StockKey] = Counter()
        for pick in warehouse.moves.picks_for(sku):
            asked[pick.stock_key] += pick.quantity
        self._fefo_us = to_us(warehouse.rules.fefo_s)
        elsewhere = (each for each in warehouse.stock.by_expiry(sku) if each.pod != pod)
        latest_us = next((expiry_us(each) for each in elsewhere if each.quantity > asked[each.key]), math.inf)
        self.left = {
            stock: stock.quantity - asked[stock.key]
            for stock in warehouse.stock.usable_in(pod, sku)
            if stock.quantity > asked[stock.key] and expiry_us(stock) <= latest_us + self._fefo_us
        }

    def units(self) -> int:
        return sum(self.left.values())

    def choices(self) -> list[Stock]:
        """From which the next pick may take."""
        latest_us = min(map(expiry_us, self.left), default=0) + self._fefo_us
        return [stock for stock in self.left if expiry_us(stock) <= latest_us]

    def best_first(self, faces: Set[str | None], quantity: int) -> Iterator[Stock]:
        """The bins for one line, each of which is emptied before the next is asked for. `faces` may grow meanwhile.

        A face that is shown anyway comes first. One bin that has it all is one reach; failing that, the fullest.
        """
        by_expiry = sorted(self.left, key=expiry_us)
        allowed: dict[str | None, list[tuple[int, float, Stock]]] = {}  # a heap for each face
        later = deque(by_expiry)
        for earliest in by_expiry:
            while earliest in self.left:
                while later and expiry_us(later[0]) <= expiry_us(earliest) + self._fefo_us:
                    stock = later.popleft()
                    rank = -min(self.left[stock], quantity), expiry_us(stock), stock
                    heappush(allowed.setdefault(stock.face, []), rank)
                face = min(
                    (face for face in allowed if allowed[face]), key=lambda face: (face not in faces, allowed[face][0])
                )
                yield heappop(allowed[face])[2]

    def take(self, stock: Stock, most: int) -> int:
        taken = min(most, self.left[stock])
        tally(self.left, stock, -taken)
        return taken


def free_units(warehouse: Warehouse, pod: str, sku: str) -> int:
    held = warehouse.stock.pods_with(sku).get(pod, 0)
    if held and sku in warehouse.stock.dated_skus():
        return Supply(warehouse, pod, sku).units()
    if held and warehouse.moves.of_pod(pod):
        return held - sum(pick.quantity for pick in warehouse.moves.picks_for(sku) if pick.pod == pod)
    return held


def holders(warehouse: Warehouse, sku: str) -> Mapping[str, int]:
    """The pods whose turn it is, with their units."""
    held = warehouse.stock.pods_with(sku)
    if sku not in warehouse.stock.dated_skus():
        return held
    return {pod: units for pod in held if (units := free_units(warehouse, pod, sku))}
