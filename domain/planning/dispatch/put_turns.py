"""When a station puts goods away: on pods that come anyway, and else on moves that picking can spare."""

from collections.abc import Sequence
from itertools import islice

from podwave.domain.contract.times import to_us
from podwave.domain.floor.lots import fault_of_receipt
from podwave.domain.floor.moves import Placement
from podwave.domain.floor.open_lines import is_idle
from podwave.domain.planning.choice.placing import Placing
from podwave.domain.planning.dispatch import visit_turns
from podwave.domain.planning.forecast import pace, waits
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.state.put_away import Receipt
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
    if warehouse.walls.slots_at(station.station) and (
        (picking_can_call and not pressing) or _moves_without_picks(warehouse, station) >= visit_turns.share(station)
    ):
        return waits.picking_goes_first(station, latest_start_us(warehouse, station, _oldest(warehouse, station)))
    turns = Turns(warehouse)

    def may_come(pod: str) -> bool:
        return is_idle(warehouse, pod) and not visit_turns.rush_for_the_pod(warehouse, turns, pod, 0)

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
