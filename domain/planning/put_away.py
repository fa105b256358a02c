"""When a station puts goods away, and into which pods and bins, so that later orders need fewer pods.

A receipt's *gain* in a pod is the moves that it will save there. Its *price* is what it could expect elsewhere.
"""

from collections.abc import Callable, Iterable, Sequence
from heapq import nlargest, nsmallest
from itertools import islice

from podwave.domain.contract.times import to_us
from podwave.domain.floor.lots import fault_of_receipt
from podwave.domain.floor.moves import Placement
from podwave.domain.floor.open_lines import is_idle
from podwave.domain.planning import visits
from podwave.domain.planning.choice import distances
from podwave.domain.planning.forecast import pace, waits
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.state.put_away import Bin, Receipt
from podwave.domain.state.records import NEVER_US, Station
from podwave.domain.state.warehouse import Warehouse

_MOST_RECEIPTS = 100  # bounds the work of one choice


def is_wanted(warehouse: Warehouse, receipt: Receipt) -> bool:
    """Whether an order waits for its SKU and could use it, and would still wait after the open puts."""
    if (missing := _missing_units(warehouse, receipt.sku)) <= 0 or fault_of_receipt(warehouse, receipt):
        return False
    coming = (each for each in warehouse.receipts.being_put(receipt.sku) if not fault_of_receipt(warehouse, each))
    return missing > sum(each.left for each in coming)


def _missing_units(warehouse: Warehouse, sku: str) -> int:
    lines = (warehouse.orders.lines_by_sku(order_id)[sku] for order_id in warehouse.walls.short_of(sku))
    return warehouse.backlog.wanted_units(sku) + sum(line.forgone for line in lines) - warehouse.stock.spare(sku)


def _makes_way_until_us(warehouse: Warehouse, receipt: Receipt) -> int:
    """A load that the orders for its SKU cannot use lets the rest of its delivery be reported first."""
    until_us = receipt.received_us + to_us(warehouse.rules.interval_s)
    is_unfit = until_us > warehouse.now_us and fault_of_receipt(warehouse, receipt)
    return until_us if is_unfit and _missing_units(warehouse, receipt.sku) > 0 else NEVER_US


def latest_start_us(warehouse: Warehouse, station: Station, receipt: Receipt) -> float:
    """Early enough for --put-within, even if all that waits there went first."""
    put_us = pace.put_us(warehouse, station) * (2 if station.slots else 1)  # picking has the other half
    waiting = len(warehouse.receipts.waiting_at(station.station))
    work_us = pace.estimate(warehouse, (waiting + station.pods) * put_us).safe_us - warehouse.now_us
    return receipt.received_us + to_us(warehouse.rules.put_within_s) - work_us


def _in_turn(warehouse: Warehouse, station: Station) -> tuple[list[Receipt], Receipt | None]:
    """Those for which a bin is free, and the one among them that must go next, if any must."""
    largest = warehouse.bins.largest_free()
    if not station.is_open or largest < 0:
        return [], None
    fitting = [each for each in warehouse.receipts.waiting_at(station.station) if each.bulk <= largest]
    fitting = [each for each in fitting if _makes_way_until_us(warehouse, each) == NEVER_US]
    is_late = bool(fitting) and latest_start_us(warehouse, station, fitting[0]) <= warehouse.now_us
    wanted = list(islice((each for each in fitting if is_wanted(warehouse, each)), _MOST_RECEIPTS))
    if is_late:  # much younger ones would take up the oldest one's time
        until_us = fitting[0].received_us + (warehouse.now_us - fitting[0].received_us) / 4
        fitting = [each for each in fitting if each.received_us <= until_us]
    receipts = list(dict.fromkeys([*wanted, *fitting[:_MOST_RECEIPTS]]))
    return receipts, receipts[0] if wanted or is_late else None


def on_the_way(warehouse: Warehouse, station: Station, pod: str) -> list[Placement]:
    """For a pod that is here or is being called, and so costs no move."""
    if pod not in warehouse.bins.free or not warehouse.receipts.waiting_at(station.station):
        return []
    receipts, pressing = _in_turn(warehouse, station)
    if not receipts or Forecast(warehouse).tight_orders(station):
        return []
    return Placing(warehouse, station, receipts, pressing).into(pod)


def next_puts(warehouse: Warehouse, station: Station, *, picking_can_call: bool) -> tuple[str, list[Placement]] | Wait:
    """With orders on its wall, a station gives puts half of its moves at most, as it does visits."""
    receipts, pressing = _in_turn(warehouse, station)
    if not receipts and station.is_open:
        times_us = (_makes_way_until_us(warehouse, each) for each in warehouse.receipts.waiting_at(station.station))
        if (until_us := min((time_us for time_us in times_us if time_us != NEVER_US), default=None)) is not None:
            return waits.goods_are_unfit(until_us)
    if not receipts:
        return waits.no_bin_is_free() if station.is_open else waits.station_is_closed(station)
    if tight := Forecast(warehouse).tight_orders(station):
        return waits.order_presses(tight[0], f"the picker at {station.station}")
    if warehouse.walls.on_wall(station.station) and (
        (picking_can_call and not pressing) or _moves_without_picks(warehouse, station) >= visits.share(station)
    ):
        return waits.picking_goes_first(station, latest_start_us(warehouse, station, _oldest(warehouse, station)))
    turns = Turns(warehouse)

    def may_come(pod: str) -> bool:
        return is_idle(warehouse, pod) and not visits.rush_for_the_pod(warehouse, turns, pod, 0)

    return Placing(warehouse, station, receipts, pressing).best_pod(may_come) or waits.bins_are_away()


def _oldest(warehouse: Warehouse, station: Station) -> Receipt:
    """Of those for which a bin is free."""
    largest = warehouse.bins.largest_free()
    return next(each for each in warehouse.receipts.waiting_at(station.station) if each.bulk <= largest)


def _moves_without_picks(warehouse: Warehouse, station: Station) -> int:
    return sum(not warehouse.moves.picks_of(move.move) for move in warehouse.moves.at(station.station))


def are_urgent(warehouse: Warehouse, station: Station, placements: Sequence[Placement]) -> bool:
    receipts = [each.receipt for each in placements]
    return any(
        is_wanted(warehouse, each) or latest_start_us(warehouse, station, each) <= warehouse.now_us for each in receipts
    )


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
