"""The facts that make up a warehouse. Each record is immutable and is one row of one table."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple


class OrderStatus(StrEnum):
    PENDING = "pending"
    RELEASED = "released"
    PICKED = "picked"
    SHORT = "short"
    CANCELLED = "cancelled"
    CANCELLED_AHEAD = "foretold"  # cancelled before it was created
    HANDED_OVER = "handed_over"  # left to the operator after a restore


class MoveStatus(StrEnum):
    OPEN = "open"
    RETURNED = "returned"
    FAILED = "failed"


class PickStatus(StrEnum):
    """Also of a put."""

    OPEN = "open"
    CONFIRMED = "confirmed"
    CANCELLED = "cancelled"
    STRAY = "stray"
    WRITTEN_OFF = "written_off"  # given up after a restore: its confirmation only takes the stock down


class NextBatch(StrEnum):
    """How far a batch station has planned ahead."""

    UNPLANNED = "unplanned"
    DRAFT = "draft"  # in case the present batch ends before there is time for the final plan
    FINAL = "final"  # other stations leave its orders alone


NO_BIN = NO_LOT = WHOLE_POD = ""
NEVER_US = -1  # earlier than any event
FIRST_GUESS_PICK_US, FIRST_GUESS_CLEAR_US = 12_000_000, 15_000_000

Point = tuple[int, int]  # in millimetres
StockKey = tuple[str, str, str, str]  # pod, bin, SKU, lot
Tags = tuple[str, ...]  # sorted: what an order needs of its station, or what a station offers
PLAIN: Tags = ()


def as_tags(tags: Iterable[str] | None) -> Tags:
    return tuple(sorted(set(tags))) if tags else PLAIN


def _point(x_mm: int | None, y_mm: int | None) -> Point | None:
    return None if x_mm is None or y_mm is None else (x_mm, y_mm)


@dataclass
class Head:
    """A warehouse's clock, its fleet's pace, and the last number given to each kind of thing."""

    now_us: int = NEVER_US
    events: int = 0
    stock_rows: int = 0
    stock_changes: int = 0
    orders: int = 0
    releases: int = 0
    batches: int = 0
    moves: int = 0
    picks: int = 0
    messages: int = 0
    latest_event_us: int = NEVER_US  # by the senders' clocks
    shut_since_us: int | None = NEVER_US  # None while a station is open
    shut_for_us: int = 0  # in all, before that
    travel_us: int = 60_000_000  # from a pod's call to its arrival: a guess at first, then learned
    arrivals: int = 0
    robots_seen: int = 0  # the most that were lately at the stations or taking pods back, at one time
    puts: int = 0
    is_upgraded: bool = False  # set by a migration, until all open work has been checked against the new rules
    robots: int | None = None  # as the fleet has counted them
    robots_counted_us: int = NEVER_US
    station_opened_us: int | None = None  # when a station with slots last did

    @property
    def open_clock_us(self) -> int:
        """A clock that stands still while no station is open."""
        return (self.now_us if self.shut_since_us is None else self.shut_since_us) - self.shut_for_us


class Stock(NamedTuple):
    """One lot of one SKU in one bin of one pod."""

    serial: int
    pod: str
    bin: str
    sku: str
    quantity: int = 0
    deficit: int = 0  # how far the books are below zero; a late replenishment may explain it
    counted_us: int = NEVER_US
    changed_us: int = NEVER_US
    closed_us: int | None = None  # since when it has been empty; it is history then
    lot: str = NO_LOT
    expires_us: int | None = None  # the date that holds: its own, or else its lot's
    face: str | None = None
    own_expires_us: int | None = None  # the date that was given for this bin
    dated_us: int = NEVER_US  # the time of the latest event that gave one

    @property
    def key(self) -> StockKey:
        return self.pod, self.bin, self.sku, self.lot

    def with_balance(self, balance: int, counted_us: int, changed_us: int, now_us: int) -> "Stock":
        """The slices are quicker than `_replace`, and intake is mostly this."""
        quantity, deficit = (balance, 0) if balance > 0 else (0, -balance)
        return Stock._make(
            (*self[:4], quantity, deficit, counted_us, changed_us, None if balance else now_us, *self[9:])
        )


class Lot(NamedTuple):
    """What is known of a lot's expiry, in any bin. It outlives the stock, since goods can come back."""

    lot: str
    sku: str
    bin_dates: Mapping[int, int] = {}  # for each date, the number of bins for which it was given
    expires_us: int | None = None  # by lot.dated
    dated_us: int = NEVER_US  # the time of that event

    @property
    def bins_by_date(self) -> Counter[int]:
        return Counter(self.bin_dates)

    @property
    def earliest_us(self) -> int | None:
        return min(filter(None, [*self.bins_by_date, self.expires_us]), default=None)

    def with_bin_dates(self, bins_by_date: Counter[int]) -> "Lot":
        return self._replace(bin_dates=dict(sorted((+bins_by_date).items())))


class Description(NamedTuple):
    """Of a SKU, for the picker. No decision reads it."""

    sku: str
    changed_us: int = NEVER_US
    name: str | None = None
    barcodes: tuple[str, ...] = ()


class StockChange(NamedTuple):
    """A pick or an adjustment, kept so that it can be applied on top of a count that arrives late."""

    serial: int
    stock_serial: int
    time_us: int
    delta: int


class PodCount(NamedTuple):
    """The last count of a whole pod, or of one bin. It also holds for stock that had no row then."""

    pod: str
    bin: str  # WHOLE_POD, or the bin
    counted_us: int


class Block(NamedTuple):
    """Stock that matches all of the given SKU, lot, pod and bin is unusable."""

    block: str
    is_active: bool = False
    changed_us: int = NEVER_US
    sku: str | None = None
    lot: str | None = None
    pod: str | None = None
    bin: str | None = None
    reason: str | None = None

    @property
    def closed_us(self) -> int | None:
        return None if self.is_active else self.changed_us


class Visit(NamedTuple):
    """A request for a pod. One that was finished before it was requested has no pod or station."""

    visit: str
    serial: int  # of the event that requested it
    pod: str
    station: str
    face: str | None
    priority: int
    requested_us: int
    closed_us: int | None = None


class Pod(NamedTuple):
    pod: str
    blocked: bool = False
    changed_us: int = NEVER_US
    rests_until_us: int | None = None
    failures: int = 0  # of its moves, in a row
    suspended: bool = False  # blocked by podwave, because of those


class Station(NamedTuple):
    station: str
    is_open: bool = False
    slots: int = 0
    pods: int = 0
    refill: str = "batch"
    changed_us: int = NEVER_US
    pick_us: int = FIRST_GUESS_PICK_US  # how long its picker takes for a pick: a guess at first, then learned
    picks: int = 0
    picked_us: int = NEVER_US
    x_mm: int | None = None
    y_mm: int | None = None
    last_round: int = 0  # the round in which it was last planned
    has_whole_wave: bool = False  # whether its plan goes to the end of the backlog
    called_without_picks: bool = False  # whether its last call was for a requested visit or for put-away alone
    failed_pods: tuple[str, ...] = ()  # those of its last few moves, while they all fail
    is_unreachable: bool = False  # whether those failures are put down to the station
    rests_until_us: int | None = None
    offers: Tags = PLAIN
    is_dedicated: bool = False
    planned_us: int | None = None  # when a search last planned it
    next_batch: NextBatch = NextBatch.UNPLANNED
    last_move: int = 0  # the serial of its latest
    # What keeps it from calling a pod, and so must wake it.
    awaited_pods: tuple[str, ...] = ()
    claimed_pods: tuple[str, ...] = ()  # those among them for which it keeps a move free
    awaits_robot: bool = False
    awaits_change: bool = False
    wakes_us: int | None = None
    # Totes and breaks.
    has_totes: bool = False
    sizes: tuple[float, ...] = ()  # of its slots, if they have any
    clear_us: int = FIRST_GUESS_CLEAR_US  # how long a finished tote stays: a guess at first, then learned
    is_paused: bool = False
    paused_until_us: int | None = None
    pause_changed_us: int = NEVER_US

    def size_of(self, slot: int) -> float:
        return self.sizes[slot - 1] if slot <= len(self.sizes) else math.inf

    @property
    def largest_slot(self) -> float:
        return max(self.sizes, default=math.inf)

    @property
    def takes_orders(self) -> bool:
        return self.is_open and self.slots > 0 and not self.is_paused

    def can_take(self, tags: Tags) -> bool:
        return not self.is_dedicated if tags == PLAIN else set(tags).issubset(self.offers)

    @property
    def takes_whole_walls(self) -> bool:
        return self.refill == "batch"

    @property
    def point(self) -> Point | None:
        return _point(self.x_mm, self.y_mm)


class Place(NamedTuple):
    """Where a pod can be stored."""

    place: str
    is_open: bool = False
    changed_us: int = NEVER_US
    x_mm: int | None = None
    y_mm: int | None = None

    @property
    def point(self) -> Point | None:
        return _point(self.x_mm, self.y_mm)


class Position(NamedTuple):
    """Where a pod stands, or is bound for. It is given by a place or by coordinates, or is not known."""

    pod: str
    changed_us: int = NEVER_US  # when the fleet last reported on it, by the fleet's clock
    place: str | None = None
    is_bound: bool = False  # podwave has sent it there, and has not heard that it is set down
    is_lifted: bool = False  # the coordinates are where it stood last, and no longer keep other pods away
    x_mm: int | None = None
    y_mm: int | None = None

    @property
    def point(self) -> Point | None:
        return _point(self.x_mm, self.y_mm)


class Planned(NamedTuple):
    """What the planner means to do with a pending order. It may still change."""

    batch: int | None = None  # in the batch stations' plan
    station: str | None = None
    start: int | None = None  # the positions of its first and last pod in a rolling station's sequence
    end: int | None = None


class Told(NamedTuple):
    """The notices about an order that the WMS has had. Each is sent only once."""

    waiting: bool = False
    at_risk: bool = False
    no_station: bool = False


class StockWait(NamedTuple):
    """How far a partial order is in its wait for stock."""

    next_look_us: int | None = None
    takes_less: bool = False  # it has waited long enough, and goes for what there is
    is_rushed: bool = False  # the same, since its due time presses


class Order(NamedTuple):
    order_id: str
    serial: int
    status: OrderStatus
    accepted_us: int
    revised_us: int  # the time of its latest contents, or of its closing, by the senders' clocks
    # What the WMS asked for.
    priority: int = 0
    due_us: int | None = None
    not_before_us: int | None = None
    reserve: bool = False
    partial: bool = False
    tags: Tags = PLAIN  # what its station must offer
    size: float | None = None
    group: str | None = None  # orders of one group may share a tote
    created_digest: str | None = None  # of its order.created, by which a repeat is known
    amended_us: tuple[int, ...] = ()  # when order.amended last set its due time, priority, not_before and partial
    # While it is pending.
    starts_us: int | None = None  # its `not_before`, until that time has come
    waiting_from_us: int = 0  # on the head's open clock
    stock_wait: StockWait = StockWait()
    planned: Planned = Planned()
    # From its release on.
    release_serial: int | None = None
    released_us: int | None = None
    batch: str | None = None
    station: str | None = None
    slot: int | None = None
    gives_up_us: int | None = None  # when it closes short, unless stock turns up
    closed_us: int | None = None
    # What others know of it.
    is_at_risk: bool = False  # by the last review
    told: Told = Told()

    @property
    def bulk(self) -> float:
        return self.size or 1.0

    def with_plan(self, **changes: Any) -> "Order":
        return self._replace(planned=self.planned._replace(**changes))

    def having_told(self, **notices: bool) -> "Order":
        return self._replace(told=self.told._replace(**notices))

    @property
    def ready_us(self) -> int:
        """When it could first be released."""
        return max(self.accepted_us, self.not_before_us or 0)


class Line(NamedTuple):
    order_id: str
    number: int
    sku: str
    quantity: int  # 0 once an update has dropped the line
    picked: int = 0
    uncovered: int = 0  # the part that no stock is left for, after earlier released orders
    uncovered_us: int | None = None
    planned_pod: str | None = None
    lots: Mapping[str, int] | None = None  # the picked units by lot
    forgone: int = 0  # the part that a partial order was released without

    @property
    def picked_by_lot(self) -> dict[str, int]:
        return dict(self.lots or {})

    @property
    def needed(self) -> int:
        return self.quantity - self.picked - self.forgone


class Batch(NamedTuple):
    batch: str
    station: str
    released_us: int


class Move(NamedTuple):
    move: str
    serial: int
    pod: str
    station: str
    priority: int
    called_us: int
    stalls_us: int | None  # None once reported as stalled
    status: MoveStatus = MoveStatus.OPEN
    arrived_us: int | None = None
    closed_us: int | None = None
    visit: str | None = None  # if it was requested, and so has no picks
    face: str | None = None  # of its latest confirmed pick
    stalled_us: int | None = None  # when it was last reported as stalled
    is_leaving: bool = False  # other work waits for its pod or its place, so it gets no more picks
    reason: str | None = None  # for which the fleet gave it up

    @property
    def is_stalled(self) -> bool:
        return self.stalls_us is None

    @property
    def progress(self) -> str:
        state = "is on its way" if self.arrived_us is None else "has arrived"
        return f"{state}, and has stalled" if self.is_stalled else state


class Pick(NamedTuple):
    pick: str
    serial: int
    move: str
    order_id: str
    pod: str
    bin: str
    sku: str
    quantity: int
    status: PickStatus = PickStatus.OPEN
    picked: int | None = None
    closed_us: int | None = None
    station: str | None = None
    slot: int | None = None
    asked_after_us: int = NEVER_US  # the latest event that was known when it was asked for
    lot: str = NO_LOT
    face: str | None = None

    @property
    def stock_key(self) -> StockKey:
        return self.pod, self.bin, self.sku, self.lot


class Goods(NamedTuple):
    """What one pick has put into an order's slot, if it has a lot or a date and so could turn out unfit."""

    pick: str
    order_id: str
    pod: str
    bin: str
    sku: str
    lot: str
    quantity: int
    expires_us: int | None
    closed_us: int | None = None  # when the order closed, or the WMS was told

    @property
    def key(self) -> StockKey:
        return self.pod, self.bin, self.sku, self.lot


class Doubt(NamedTuple):
    """A likely mistake of which a sender was told."""

    cause: str
    told_us: int


class PlannedCall(NamedTuple):
    """One position in the sequence of pods that a rolling station means to call."""

    station: str
    position: int
    pod: str | None
