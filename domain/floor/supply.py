"""Sharing a SKU among the released orders, and what a pod can still give of it."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Set
from heapq import heappop, heappush

from podwave.domain.contract.times import to_us
from podwave.domain.floor import moves
from podwave.domain.state.indexes import tally
from podwave.domain.state.records import Line, Stock, StockKey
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


def reallocate(warehouse: Warehouse, sku: str) -> None:
    promised = warehouse.walls.promised_to(sku)
    turn = {order_id: warehouse.orders[order_id].release_serial or 0 for order_id in promised}
    left = warehouse.stock.usable(sku)
    shares = {}
    for order_id in sorted(turn, key=turn.__getitem__):
        line = warehouse.orders.lines_by_sku(order_id)[sku]
        shares[order_id] = min(line.needed, left)
        left -= shares[order_id]
        _note_uncovered(warehouse, line, line.needed - shares[order_id])

    drawn: Counter[StockKey] = Counter()
    unbacked = []
    for pick in sorted(warehouse.moves.picks_for(sku), key=lambda pick: (turn.get(pick.order_id, 0), pick.serial)):
        stock = warehouse.stock.find(pick.stock_key)
        free = stock.quantity - drawn[pick.stock_key] if stock and warehouse.stock.is_usable(stock) else 0
        if pick.quantity <= min(shares.get(pick.order_id, 0), free):
            shares[pick.order_id] -= pick.quantity
            drawn[pick.stock_key] += pick.quantity
        else:
            unbacked.append(pick)
    moves.cancel_picks(warehouse, unbacked)

    for order_id, uncalled in shares.items():
        if uncalled:
            warehouse.wake([warehouse.orders[order_id].station or ""])


def _note_uncovered(warehouse: Warehouse, line: Line, uncovered: int) -> None:
    if uncovered == line.uncovered:
        return
    # A further loss starts the hold again: the newly missing units deserve the full wait too.
    since_us = warehouse.now_us if uncovered > line.uncovered else line.uncovered_us
    warehouse.save(line._replace(uncovered=uncovered, uncovered_us=since_us if uncovered else None))
