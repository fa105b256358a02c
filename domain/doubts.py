"""Noticing events that are possible, but probably mistakes. They are applied as sent, and the sender is told.

Only what is open or in stock counts as known, so that every worker, and a replay, has the same doubts.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple
from unicodedata import normalize

from podwave.domain.contract import events
from podwave.domain.contract.messages import EventDoubted
from podwave.domain.contract.own_events import Doubted
from podwave.domain.contract.times import NEVER, format_time
from podwave.domain.contract.values import MAX_NOTE_CHARS, NO_EXPIRY_US
from podwave.domain.floor import put_away
from podwave.domain.floor.lots import fault_of_receipt
from podwave.domain.floor.stock import key_of, lots_only, source_of
from podwave.domain.state.indexes import folded
from podwave.domain.state.put_away import Receipt
from podwave.domain.state.records import Doubt, PickStatus, Stock
from podwave.domain.state.warehouse import Warehouse

_MOST_PER_EVENT = 10


class Suspicion(NamedTuple):
    cause: tuple[str, ...]  # the same for each event that has this mistake
    reason: str


class Inquiry:
    """Looks at events before they are applied, and collects what it finds."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self.found: list[Suspicion] = []

    def look_at(self, event: events.Event) -> None:
        if check := _CHECKS.get(type(event)):
            check(self, event)

    def note_field(self, kind: str, path: str, advice: str) -> None:
        self._suspect(f"{path!r} is not a field of {kind}, and was ignored: {advice}", "field", kind, path)

    def _suspect(self, reason: str, *cause: str) -> None:
        self.found.append(Suspicion(cause, reason))

    def compare(self, what: str, name: str, known: Collection[str]) -> None:
        """`known` are the ids that have the same folded form."""
        for other in known:
            if other != name:
                twin = min(set(known) - {name})
                shown = ascii if normalize("NFKC", name) == normalize("NFKC", twin) else repr  # or they look alike
                pair = f"{what} {shown(name)} differs from {shown(twin)}"
                reason = f"{pair} only in case, padding or Unicode form, and counts as another {what}"
                self.found.append(Suspicion(("id", what, folded(name)), reason))
                return

    def compare_with_all(self, what: str, name: str, names: Iterable[str]) -> None:
        self.compare(what, name, [other for other in names if folded(other) == folded(name)])

    def _compare_bins(self, name: str, names: Iterable[str]) -> None:
        """A pod may have thousands, so they are gone through only if some pod has another spelling."""
        if any(other != name for other in self._warehouse.stock.bin_names.like(name)):
            self.compare_with_all("bin", name, names)

    def take_untold(self, event_id: str) -> list[Doubted]:
        untold: dict[str, Doubted] = {}
        for cause, reason in self.found:
            digest = hashlib.blake2b(repr(cause).encode(), digest_size=12).hexdigest()
            if len(untold) < _MOST_PER_EVENT and not self._warehouse.doubts.was_told(digest, self._warehouse.now_us):
                untold.setdefault(digest, Doubted(id=event_id, cause=digest, reason=reason[:MAX_NOTE_CHARS]))
        self.found.clear()
        return list(untold.values())

    def _order(self, event: events.OrderContents | events.OrderCancelled) -> None:
        self.compare("order", event.order, self._warehouse.orders.names.like(event.order))
        for line in vars(event).get("lines", ()):
            self.compare("sku", line.sku, self._warehouse.stock.sku_names.like(line.sku))
        for tag in vars(event).get("needs") or ():
            self.compare_with_all(
                "tag", tag, {each for station in self._warehouse.walls.stations() for each in set(station.offers)}
            )

    def _pod(self, event: Any) -> None:
        self.compare("pod", event.pod, self._warehouse.stock.pod_names.like(event.pod))
        if self._warehouse.map:
            self.compare("pod", event.pod, self._warehouse.map.pod_names.like(event.pod))

    def _stock(self, event: events.StockCounted | events.StockAdjusted) -> None:
        self._pod(event)
        self._entry(event)
        if event.lot and event.expires:
            self._dates([event])

    def _pod_count(self, event: events.PodCounted) -> None:
        self._pod(event)
        if event.bin:
            shelf = self._warehouse.stock.shelf(event.pod)
            self._compare_bins(event.bin, (stock.bin for bins in shelf.values() for stock in bins))
        by_lot: dict[tuple[str, str], list[events.StockEvent]] = {}
        for entry in event.counts:
            self._entry(entry)
            if entry.lot and entry.expires:
                by_lot.setdefault((entry.sku, entry.lot), []).append(entry)
        for entries in by_lot.values():
            self._dates(entries)

    def _entry(self, event: events.StockCounted | events.StockAdjusted) -> None:
        stockroom, sku = self._warehouse.stock, event.sku
        self.compare("sku", sku, stockroom.sku_names.like(sku))
        if event.lot:
            self.compare("lot", event.lot, stockroom.lots.like(sku, event.lot))
        if not (bins := stockroom.shelf(event.pod).get(sku)):
            return
        if event.bin:
            self._compare_bins(event.bin, (stock.bin for stock in bins))
        may_be_a_loss = isinstance(event, events.StockCounted) or event.delta < 0
        is_known = event.lot or _units(stockroom.in_memory(key_of(event)))
        if may_be_a_loss and not is_known and (lots := lots_only(self._warehouse, event.pod, event.bin, sku)):
            reason = f"it has no lot, but pod {event.pod!r} holds {sku!r} there in lots only, such as {lots[0]!r}"
            self._suspect(f"{reason}: it is booked as stock without a lot", "no lot", sku)

    def _dates(self, entries: Sequence[events.StockEvent]) -> None:
        """Of one lot. A count replaces its bin's date, and so may leave the lot with just one."""
        stockroom, sku, name = self._warehouse.stock, entries[0].sku, entries[0].lot or ""
        lot = stockroom.lots.get(sku, name)
        counted = (stockroom.find(key_of(entry)) for entry in entries if type(entry) is events.StockCounted)
        kept = lot.bins_by_date - Counter(stock.own_expires_us or 0 for stock in counted if stock)
        dates_us = sorted(filter(None, {*kept, lot.expires_us, *(entry.expires for entry in entries)}))
        if len(dates_us) > 1:
            first, last = (NEVER if each == NO_EXPIRY_US else format_time(each) for each in (dates_us[0], dates_us[-1]))
            reason = f"lot {name!r} of {sku!r} has two dates, {first} and {last}: lot.dated would settle it"
            self.found.append(Suspicion(("dates", sku, name), reason))

    def _lot(self, event: events.LotDated) -> None:
        stockroom = self._warehouse.stock
        self.compare("sku", event.sku, stockroom.sku_names.like(event.sku))
        self.compare("lot", event.lot, stockroom.lots.like(event.sku, event.lot))

    def _transfer(self, event: events.StockMoved) -> None:
        stockroom, key = self._warehouse.stock, source_of(self._warehouse, event)
        for end in event.from_, event.to:
            self._pod(end)
            self._entry(events.StockAdjusted.model_construct(**vars(end), sku=event.sku, lot=event.lot, delta=0))
        if key[3] and not event.lot:
            self._suspect(f"it has no lot, but the bin holds only lot {key[3]!r}, which is moved", "no lot", event.sku)
        if (held := _units(stockroom.in_memory(key))) < event.quantity:
            reason = f"pod {event.from_.pod!r} holds only {held} of {event.sku!r} there: count both bins"
            self._suspect(reason, "moved more", *key)

    def _pick(self, event: events.PickConfirmed) -> None:
        if not (pick := self._warehouse.moves.pick(event.pick)):
            return
        before = len(self.found)
        if event.lot:
            self.compare("lot", event.lot, self._warehouse.stock.lots.like(pick.sku, event.lot))
        key = pick.pod, pick.bin, pick.sku, event.lot or pick.lot
        held = _units(self._warehouse.stock.in_memory(key))
        # Stock without a lot is stock whose lot nobody knew, so it may well be the one that the picker has read.
        if pick.status is PickStatus.OPEN and pick.lot and held < event.quantity and len(self.found) == before:
            where = f"bin {pick.bin!r} of pod {pick.pod!r}" if pick.bin else f"pod {pick.pod!r}"
            reason = f"{event.quantity} of lot {key[3]!r} of {pick.sku!r} were picked, but {where} holds {held} of it"
            self._suspect(
                f"{reason}: check the goods of order {pick.order_id!r}, and count the bin", "picked lot", *key
            )

    def _block(self, event: events.StockUnblocked) -> None:
        active = self._warehouse.stock.blocks.active.values()
        self.compare_with_all("block", event.block, (name for blocks in active for name in blocks))

    def _place(self, event: events.PlaceOpened | events.PlaceClosed | events.PodPlaced) -> None:
        if event.place:
            self.compare("place", event.place, self._warehouse.map.place_names.like(event.place))

    def _placing(self, event: events.PodPlaced) -> None:
        self._pod(event)
        self._place(event)

    def _station(self, event: Any) -> None:
        walls, before = self._warehouse.walls, len(self.found)
        known = [each.station for each in walls.stations() if each.pods]
        self.compare_with_all("station", event.station, known)
        if type(event) is events.StationOpened and event.dedicated and not event.offers:
            reason = f"station {event.station!r} is dedicated but offers nothing, so it can take no order"
            self.found.append(Suspicion(("offers nothing", event.station), reason))
        # A site may begin by saying that its stations are closed. That cannot have been meant for another.
        needs_one = known if type(event) is events.StationClosed else type(event) is not events.StationOpened
        if needs_one and event.station not in known and len(self.found) == before:
            self.found.append(Suspicion(("never opened", event.station), f"station {event.station!r} was never opened"))

    def _slot(self, event: events.SlotCleared) -> None:
        self._station(event)
        station = self._warehouse.walls.station(event.station)
        if not station.pods or event.slot in self._warehouse.totes.at(event.station):
            return
        if not station.has_totes:
            reason = f"station {event.station!r} was opened without totes: true, so podwave knows of no tote there"
            self._suspect(reason, "no totes", event.station)
        elif event.slot > station.slots:
            self._suspect(f"station {event.station!r} has no slot {event.slot}", "no slot", event.station)

    def _visit(self, event: events.VisitRequested | events.VisitFinished) -> None:
        self.compare("visit", event.visit, self._warehouse.visits.names.like(event.visit))
        if type(event) is events.VisitRequested:
            self._pod(event)
            self._station(event)

    def _bin(self, event: events.BinOpened | events.BinClosed) -> None:
        self._pod(event)
        held = (stock.bin for bins in self._warehouse.stock.shelf(event.pod).values() for stock in bins)
        self._compare_bins(event.bin, chain(held, self._warehouse.bins.by_pod.get(event.pod, ())))

    def _receipt(self, event: events.GoodsReceived | events.GoodsWithdrawn) -> None:
        stockroom = self._warehouse.stock
        self.compare("receipt", event.receipt, self._warehouse.receipts.names.like(event.receipt))
        if type(event) is events.GoodsReceived:
            self._station(event)
            self.compare("sku", event.sku, stockroom.sku_names.like(event.sku))
            self.compare("lot", event.lot or "", stockroom.lots.like(event.sku, event.lot) if event.lot else ())
            self._fitness(put_away.described(self._warehouse, Receipt(event.receipt), event, self._warehouse.now_us))
        elif (receipt := self._warehouse.receipts.get(event.receipt)) and receipt.stored:
            puts = (put for put in self._warehouse.bins.puts_of(receipt) if put.stored)
            where = ", ".join(f"{put.stored} in bin {put.bin!r} of pod {put.pod!r}" for put in puts)
            reason = f"{receipt.stored} of receipt {event.receipt!r} are stored already, and stay in stock"
            self._suspect(f"{reason}{': ' * bool(where)}{where}", "withdrawn late", event.receipt)

    def _fitness(self, receipt: Receipt) -> None:
        if fault := fault_of_receipt(self._warehouse, receipt):
            reason = f"no order can use the {receipt.sku!r} of receipt {receipt.receipt!r}: {fault}"
            self._suspect(reason, "unfit receipt", receipt.receipt, receipt.lot)

    def _put(self, event: events.PutConfirmed) -> None:
        warehouse, before = self._warehouse, len(self.found)
        if not (put := warehouse.bins.find_put(event.put)) or not event.quantity:
            return
        goods, bins = put_away.as_adjustment(warehouse, put, event), warehouse.bins.by_pod.get(put.pod, {})
        name, where = goods.bin or "", f"bin {goods.bin!r} of pod {put.pod!r}"
        self._compare_bins(name, bins)
        held = [
            stock
            for own in warehouse.stock.shelf(put.pod).values()
            for stock in own
            if stock.bin == name and stock.quantity
        ]
        promised = [other for other in warehouse.bins.puts_on(put.pod) if other.bin == name and other != put]
        if held or promised:
            what = (
                f"already holds {held[0].quantity} of {held[0].sku!r}"
                if held
                else f"is meant for put {promised[0].put}"
            )
            self._suspect(
                f"{where} {what}, and the goods are booked on top: count the bin", "bin in use", put.pod, name
            )
        elif len(self.found) == before and not warehouse.bins.get(put.pod, name).is_open:
            self._suspect(
                f"{where} is {'closed' if name in bins else 'unknown'}, but the goods are booked there",
                "no bin",
                put.pod,
                name,
            )
        if event.quantity > put.quantity:
            self._suspect(
                f"{event.quantity} were put, but {put.quantity} were asked for: count {where}", "put more", put.put
            )
        if event.lot:
            self.compare("lot", event.lot, warehouse.stock.lots.like(goods.sku, event.lot))
        if event.lot or event.expires:
            self._fitness(warehouse.receipts[put.receipt]._replace(lot=goods.lot or "", expires_us=goods.expires))
        if goods.lot and goods.expires:
            self._dates([goods])


def _units(stock: Stock | None) -> int:
    return stock.quantity if stock else 0


def on_doubted(warehouse: Warehouse, event: Doubted, time_us: int) -> None:
    warehouse.save(Doubt(event.cause, warehouse.now_us))
    warehouse.say(EventDoubted(id=event.id, reason=event.reason))


_CHECKS: dict[type, Callable[[Inquiry, Any], None]] = {
    events.OrderCreated: Inquiry._order,
    events.OrderUpdated: Inquiry._order,
    events.OrderCancelled: Inquiry._order,
    events.StockCounted: Inquiry._stock,
    events.StockAdjusted: Inquiry._stock,
    events.StockMoved: Inquiry._transfer,
    events.PodCounted: Inquiry._pod_count,
    events.LotDated: Inquiry._lot,
    events.StockUnblocked: Inquiry._block,
    events.PickConfirmed: Inquiry._pick,
    events.PodBlocked: Inquiry._pod,
    events.PodUnblocked: Inquiry._pod,
    events.PodPlaced: Inquiry._placing,
    events.PlaceOpened: Inquiry._place,
    events.PlaceClosed: Inquiry._place,
    events.StationOpened: Inquiry._station,
    events.StationClosed: Inquiry._station,
    events.StationPaused: Inquiry._station,
    events.StationResumed: Inquiry._station,
    events.SlotCleared: Inquiry._slot,
    events.BinOpened: Inquiry._bin,
    events.BinClosed: Inquiry._bin,
    events.GoodsReceived: Inquiry._receipt,
    events.GoodsWithdrawn: Inquiry._receipt,
    events.PutConfirmed: Inquiry._put,
    events.VisitRequested: Inquiry._visit,
    events.VisitFinished: Inquiry._visit,
}
