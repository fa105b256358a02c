"""What podwave is told: the `data` of each event that it reads."""

import hashlib
import json
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AliasChoices, AliasGenerator, BaseModel, ConfigDict, Field, model_validator

from podwave.domain.contract.values import (
    MAX_ORDER_LINES,
    MAX_QUANTITY,
    Count,
    Due,
    Expiry,
    Id,
    Metres,
    NewDue,
    Note,
    Quantity,
    Signed,
    Size,
    SlotSize,
    Start,
    Tags,
    spellings_of,
)


class Impossible(Exception):
    """A well-formed event that cannot be true of this warehouse."""


class Unknown(Impossible):
    """It answers a command that has not been given, or not yet."""


class Fields(BaseModel):
    """Each is also read in camelCase and in PascalCase."""

    model_config = ConfigDict(
        frozen=True,
        serialize_by_alias=True,
        alias_generator=AliasGenerator(
            validation_alias=lambda name: AliasChoices(*spellings_of(name)),
            serialization_alias=lambda name: spellings_of(name)[0],
        ),
    )


class Event(Fields):
    type: ClassVar[str]
    false_counts: ClassVar[frozenset[str]] = frozenset()  # elsewhere, false is a way to leave a field out

    def as_json(self) -> str:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True).decode()  # quicker than model_dump_json

    def says_the_same_as(self, stored: str) -> bool:
        """An earlier release may have written the same event with fewer fields."""
        if stored == self.as_json():
            return True
        known = self.model_validate_json(stored)
        return all(value == vars(known)[name] or not (value or vars(known)[name]) for name, value in vars(self).items())


class BinOpened(Event):
    """A bin that podwave may fill whenever it is empty."""

    type = "bin.opened"
    pod: Id
    bin: Id
    face: Id | None = None
    size: Size | None = None


class BinClosed(Event):
    """No more is put there. What it holds is still picked."""

    type = "bin.closed"
    pod: Id
    bin: Id


class GoodsReceived(Event):
    """One bin load waits at the station, and is not stock until it is put. It fits a bin of at least its `size`."""

    type = "goods.received"
    receipt: Id
    station: Id
    sku: Id
    quantity: Quantity
    lot: Id | None = None
    expires: Expiry = None
    size: Size | None = None


class GoodsWithdrawn(Event):
    """What is left of the receipt is not to be put away, whether it is waiting or not yet heard of."""

    type = "goods.withdrawn"
    receipt: Id


class PutConfirmed(Event):
    """What went into the bin, or into this other `bin` of the pod. With 0, the bin counts as in use until counted.

    `lot` and `expires` are what the label says, if that differs from the receipt. With `no_more` there is no rest.
    """

    type = "put.confirmed"
    put: Id
    quantity: Count
    bin: Id | None = None
    lot: Id | None = None
    expires: Expiry = None
    no_more: bool | None = None


class OrderLine(Fields):
    sku: Id
    quantity: Count


class OrderContents(Event):
    order: Id
    lines: Annotated[list[OrderLine], Field(min_length=1, max_length=MAX_ORDER_LINES, fail_fast=True)]
    due: Due = None
    priority: Signed = 0
    not_before: Start = None
    reserve: bool | None = None
    partial: bool | None = None
    needs: Tags | None = None
    size: SlotSize | None = None
    group: Id | None = None

    def quantities(self) -> dict[str, int]:
        summed: dict[str, int] = {}
        for line in self.lines:
            if line.quantity:
                summed[line.sku] = summed.get(line.sku, 0) + line.quantity
        return summed

    def digest(self) -> str:
        """Equal for equal orders, however their lines are split and sorted."""
        newer_terms: list[object] = (
            [self.not_before or None, bool(self.reserve)] if self.not_before or self.reserve else []
        )
        newer_terms += [bool(self.partial), sorted(set(self.needs or ()))] if self.partial or self.needs else []
        newer_terms += [self.size, self.group] if self.size or self.group else []
        contents = json.dumps([sorted(self.quantities().items()), self.due, self.priority, *newer_terms])
        return hashlib.blake2b(contents.encode(), digest_size=12).hexdigest()

    @model_validator(mode="after")
    def _sums_are_in_range(self) -> Self:
        largest = max(self.quantities().values(), default=0)
        if not largest:
            raise ValueError("every line has a quantity of 0: to end an order, send order.cancelled")
        if largest > MAX_QUANTITY:
            raise ValueError(f"the lines of one SKU add up to a quantity over {MAX_QUANTITY}")
        return self


class OrderCreated(OrderContents):
    """A new order. A SKU listed twice is summed, and a line of 0 is left out. Higher priority goes first.

    With `partial` it goes for what there is. It goes only to a station that offers all of its `needs`, and to
    a slot of at least its `size`. Orders of one `group` may share a slot while their sizes together fit.
    """

    type = "order.created"


class OrderUpdated(OrderContents):
    """New contents for a pending order. With `after_release`, also for one in its slot."""

    type = "order.updated"
    false_counts = frozenset({"partial", "reserve"})
    after_release: bool | None = None


class OrderAmended(Event):
    """Changes just the terms that it gives, of a pending or a released order. A `due` of "never" removes it.

    A `not_before` in the future recalls a released order with nothing picked, and is rejected for any other.
    """

    type = "order.amended"
    false_counts = frozenset({"partial"})
    order: Id
    due: NewDue = None
    priority: Signed | None = None
    not_before: Start = None
    partial: bool | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if all(value is None for value in (self.due, self.priority, self.not_before, self.partial)):
            raise ValueError("needs at least one of due, priority, not_before and partial")
        return self


class OrderCancelled(Event):
    """The order is no longer wanted, whether pending, released or not yet heard of."""

    type = "order.cancelled"
    order: Id


class StockEvent(Event):
    pod: Id
    sku: Id
    bin: Id | None = None
    lot: Id | None = None
    expires: Expiry = None
    face: Id | None = None


class StockCounted(StockEvent):
    """What a bin held at the event's time."""

    type = "stock.counted"
    quantity: Count


class StockAdjusted(StockEvent):
    """Replenishment or loss."""

    type = "stock.adjusted"
    delta: Signed


class Part(Fields):
    """An object within an event's data."""

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, fields: Any) -> Any:
        """As in an event's own fields."""
        if not isinstance(fields, dict):
            return fields
        return {name: value for name, value in fields.items() if value != "" and value is not False}


class Source(Part):
    pod: Id
    bin: Id | None = None


class Destination(Source):
    face: Id | None = None


class StockMoved(Event):
    """Both adjustments of a transfer at once, so that no order sees the goods gone. They keep their expiry."""

    type = "stock.moved"
    sku: Id
    quantity: Quantity
    lot: Id | None = None
    from_: Source
    to: Destination


class CountedStock(Part):
    sku: Id
    quantity: Count
    bin: Id | None = None
    lot: Id | None = None
    expires: Expiry = None
    face: Id | None = None


class PodCounted(Event):
    """All that the pod, or that `bin` of it, held at the event's time. What is not listed counts as 0."""

    type = "pod.counted"
    pod: Id
    bin: Id | None = None
    stock: Annotated[list[CountedStock], Field(max_length=MAX_ORDER_LINES, fail_fast=True)]

    @cached_property
    def counts(self) -> list[StockCounted]:
        """Entries for one bin, SKU and lot are added up, and keep the earliest of their dates."""
        merged: dict[tuple[str | None, ...], dict[str, Any]] = {}
        for entry in self.stock:
            fields = vars(entry) | {"pod": self.pod, "bin": entry.bin or self.bin}
            if first := merged.get(key := (fields["bin"], entry.sku, entry.lot)):
                fields["quantity"] += first["quantity"]
                fields["expires"] = min(filter(None, (first["expires"], entry.expires)), default=None)
                fields["face"] = first["face"] or entry.face
            merged[key] = fields
        return [StockCounted.model_construct(**fields) for fields in merged.values()]

    @model_validator(mode="after")
    def _stays_in_its_bin(self) -> Self:
        for number, entry in enumerate(self.stock):
            if self.bin and entry.bin not in (None, self.bin):
                raise ValueError(f"stock[{number}] is in bin {entry.bin!r}, but the count is of bin {self.bin!r}")
        return self


class LotDated(Event):
    """Sets the lot's expiry in every bin, and for what comes later."""

    type = "lot.dated"
    sku: Id
    lot: Id
    expires: Expiry

    @model_validator(mode="after")
    def _has_a_date(self) -> Self:
        if self.expires is None:
            raise ValueError('expires must be a date from 1971 to 9998, or "never"')
        return self


class SkuDescribed(Event):
    """What the picker's screen calls the SKU, and which scans it accepts. It replaces an earlier description."""

    type = "sku.described"
    sku: Id
    name: Note | None = None
    barcodes: Tags | None = None


class StockBlocked(Event):
    """Stock that matches all of the given `sku`, `lot`, `pod` and `bin` is unusable, also if it comes later."""

    type = "stock.blocked"
    block: Id
    sku: Id | None = None
    lot: Id | None = None
    pod: Id | None = None
    bin: Id | None = None
    reason: Note | None = None

    @model_validator(mode="after")
    def _names_some_stock(self) -> Self:
        if not (self.sku or self.lot or self.pod or self.bin):
            raise ValueError("needs at least one of sku, lot, pod and bin")
        return self


class StockUnblocked(Event):
    """Lifts this block alone."""

    type = "stock.unblocked"
    block: Id


class VisitRequested(Event):
    """Bring the pod to the station for put-away or a count, also if it is blocked."""

    type = "visit.requested"
    visit: Id
    pod: Id
    station: Id
    face: Id | None = None
    priority: Signed = 0


class VisitFinished(Event):
    """Returns the pod, or withdraws the request."""

    type = "visit.finished"
    visit: Id


class PodBlocked(Event):
    """The pod's stock may not be used."""

    type = "pod.blocked"
    pod: Id


class PodUnblocked(Event):
    """The pod's stock may be used again. This also ends a suspension."""

    type = "pod.unblocked"
    pod: Id


class Located(Event):
    """`x` and `y` are in metres."""

    x: Metres | None = None
    y: Metres | None = None

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("x and y must be given together")
        return self


class PlaceOpened(Event):
    """A storage place to which podwave may send pods. `x` and `y` are in metres."""

    type = "place.opened"
    place: Id
    x: Metres
    y: Metres


class PlaceClosed(Event):
    """No more pods are sent there. One that stands there stays until it is next called."""

    type = "place.closed"
    place: Id


class PodPlaced(Located):
    """The pod was set down on `place`, or else at `x` and `y`, whatever podwave asked for."""

    type = "pod.placed"
    pod: Id
    place: Id | None = None

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if self.place is None and self.x is None:
            raise ValueError("needs either place, or x and y")
        return self


class StationOpened(Located):
    """A station takes work, with these settings. `pods` is the most open moves that it may have.

    With 0 `slots` it is only for requested visits and put-away.
    A `dedicated` one takes only orders that need something. With `totes`, a slot into which something was picked stays
    taken until slot.cleared. `sizes` has one number for each slot.
    """

    type = "station.opened"
    station: Id
    slots: Count
    pods: Quantity = 4
    refill: Literal["batch", "rolling"] = "batch"
    offers: Tags | None = None
    dedicated: bool | None = None
    totes: bool | None = None
    sizes: Annotated[list[SlotSize], Field(max_length=MAX_ORDER_LINES, fail_fast=True)] | None = None

    @model_validator(mode="after")
    def _sizes_suit_the_slots(self) -> Self:
        if self.sizes is not None and not self.totes:
            raise ValueError("sizes needs totes: true")
        if self.sizes is not None and len(self.sizes) != self.slots:
            raise ValueError(f"sizes has {len(self.sizes)} numbers, but there are {self.slots} slots")
        return self


class StationClosed(Event):
    """The station gets no more work. It finishes what it has, unless it is evacuated."""

    type = "station.closed"
    station: Id
    evacuate: bool = False


class StationPaused(Event):
    """A break. The station's pods are returned and it gets no work, but it keeps its wall. `until` is a forecast."""

    type = "station.paused"
    station: Id
    until: Due = None


class StationResumed(Event):
    """Ends the break, as station.opened does."""

    type = "station.resumed"
    station: Id


class SlotCleared(Event):
    """The tote, whose label is `tote`, has left, and an empty one stands there. Its open orders go on in that."""

    type = "slot.cleared"
    station: Id
    slot: Quantity
    tote: Id | None = None


class FleetCounted(Event):
    """How many robots now carry podwave's pods. No more moves than that are open at a time."""

    type = "fleet.counted"
    robots: Count


class PodArrived(Event):
    """The pod is at the station or in its queue."""

    type = "pod.arrived"
    move: Id


class MoveFailed(Event):
    """The fleet gave the move up."""

    type = "move.failed"
    move: Id
    reason: Note | None = None


class PickConfirmed(Event):
    """What the picker took. Less than an open pick asked for means that the bin is empty.

    With `more_in_bin` it is not, and the rest is asked for again. With `lot`, the goods came from that lot of the bin.
    """

    type = "pick.confirmed"
    pick: Id
    quantity: Count
    lot: Id | None = None
    more_in_bin: bool | None = None


class PlanningRequested(Event):
    """Plan now, and release part-filled batches too."""

    type = "planning.requested"


class WorkerPing(Event):
    """Asks for a worker.pong once all that came before has been answered."""

    type = "worker.ping"


def by_type(*models: type[Event]) -> dict[str, type[Any]]:
    return {model.type: model for model in models}


EVENTS = by_type(
    OrderCreated,
    OrderUpdated,
    OrderAmended,
    OrderCancelled,
    StockCounted,
    StockAdjusted,
    StockMoved,
    PodCounted,
    LotDated,
    SkuDescribed,
    StockBlocked,
    StockUnblocked,
    VisitRequested,
    VisitFinished,
    PodBlocked,
    PodUnblocked,
    PlaceOpened,
    PlaceClosed,
    PodPlaced,
    StationOpened,
    StationClosed,
    StationPaused,
    StationResumed,
    SlotCleared,
    FleetCounted,
    PodArrived,
    MoveFailed,
    PickConfirmed,
    BinOpened,
    BinClosed,
    GoodsReceived,
    GoodsWithdrawn,
    PutConfirmed,
    PlanningRequested,
    WorkerPing,
)
