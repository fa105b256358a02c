"""What podwave says: the `data` of each command to the fleet and each notice to the WMS."""

from typing import ClassVar, Literal

from pydantic import AliasChoices, BaseModel, ConfigDict, Field

Outcome = Literal["picked", "cancelled", "short"]
Cause = Literal["short_pick", "pick", "put", "count", "adjustment", "move"]


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, serialize_by_alias=True)
    type: ClassVar[str]
    channel: ClassVar[str] = "notices"


class Command(Message):
    channel = "commands"


class SlottedOrder(BaseModel):
    order: str
    slot: int


class PickTask(BaseModel):
    pick: str
    order: str
    slot: int
    sku: str
    quantity: int
    bin: str | None = None
    lot: str | None = None
    face: str | None = None


class PutTask(BaseModel):
    put: str
    receipt: str
    bin: str
    sku: str
    quantity: int
    lot: str | None = None
    face: str | None = None


class SkuQuantity(BaseModel):
    sku: str
    quantity: int


class LotQuantity(BaseModel):
    sku: str
    lot: str
    quantity: int


class BatchRelease(Command):
    """Put these orders in these slots."""

    type = "batch.release"
    batch: str
    station: str
    orders: list[SlottedOrder]


class PodMove(Command):
    """Bring the pod to the station for these picks and puts, or for a requested `visit`. Higher priority goes first."""

    type = "pod.move"
    move: str
    pod: str
    station: str
    priority: int
    picks: list[PickTask]
    from_place: str | None = Field(
        None, serialization_alias="from", validation_alias=AliasChoices("from", "from_place")
    )
    faces: list[str] | None = None
    visit: str | None = None
    puts: list[PutTask] | None = None


class PicksAdd(Command):
    """More picks for an open move."""

    type = "picks.add"
    move: str
    picks: list[PickTask]


class PicksCancel(Command):
    """Do not make these picks."""

    type = "picks.cancel"
    move: str
    picks: list[str]


class PutsAdd(Command):
    """More puts for an open move."""

    type = "puts.add"
    move: str
    puts: list[PutTask]


class PutsCancel(Command):
    """Do not make these puts."""

    type = "puts.cancel"
    move: str
    puts: list[str]


class PodReturn(Command):
    """Take the pod back to storage, to `place` if that is given. Ahead of its arrival, this calls the move off.

    With `onward`, a pod.move for the same pod follows at once, so the robot need not set it down.
    """

    type = "pod.return"
    move: str
    pod: str
    station: str
    place: str | None = None
    onward: bool | None = None


class SlotFinished(Command):
    """All orders in the slot's tote have closed, and it gets no more. Take it away, and send slot.cleared."""

    type = "slot.finished"
    station: str
    slot: int


class ToteLine(BaseModel):
    order: str
    sku: str
    quantity: int
    lot: str | None = None


class ToteSent(Message):
    """All that was picked into the tote. More of the `open` orders will come in another.

    With `continued`, a further tote.sent lists more of the same tote.
    """

    type = "tote.sent"
    station: str
    slot: int
    tote: str | None = None
    contents: list[ToteLine]
    open: list[str]
    continued: bool | None = None


class OrderClosed(Message):
    """The order has ended. Without totes, its slot is free. With `continued`, order.continued lists further SKUs."""

    type = "order.closed"
    order: str
    outcome: Outcome
    picked: list[SkuQuantity]
    missing: list[SkuQuantity]
    station: str | None = None
    slot: int | None = None
    lots: list[LotQuantity] | None = None
    continued: bool | None = None


class OrderWaiting(Message):
    """Stock cannot cover the order, or no open station offers its `needs`. It stays pending."""

    type = "order.waiting"
    order: str
    missing: list[SkuQuantity]
    needs: list[str] | None = None
    continued: bool | None = None


class OrderContinued(Message):
    """The rest of the lists of the order's previous notice, which was too large for one record."""

    type = "order.continued"
    order: str
    picked: list[SkuQuantity]
    missing: list[SkuQuantity]
    lots: list[LotQuantity] | None = None
    continued: bool | None = None


class PickStray(Message):
    """These units left the bin, but are recalled, expired or not wanted by the order, which is not credited."""

    type = "pick.stray"
    pick: str
    order: str
    sku: str
    quantity: int
    lot: str | None = None


class OrderAffected(Message):
    """The order's slot holds goods of a lot that has since been blocked by name, or has expired."""

    type = "order.affected"
    order: str
    sku: str
    lot: str | None = None
    quantity: int
    reason: str
    station: str
    slot: int


class OrderRecalled(Message):
    """It has nothing picked, and is pending again: it was put on hold, or lost its station or all of its stock."""

    type = "order.recalled"
    order: str
    station: str
    slot: int


class OrderAtRisk(Message):
    """podwave expects the order to be late, or has no stock for it close to its due time."""

    type = "order.at_risk"
    order: str
    due: str


class GoodsStored(Message):
    """These units of the receipt are now stock."""

    type = "goods.stored"
    receipt: str
    pod: str
    bin: str
    sku: str
    quantity: int
    lot: str | None = None


class GoodsWaiting(Message):
    """No open bin that the receipt fits is empty, or its station is not open."""

    type = "goods.waiting"
    receipt: str


class StockChanged(Message):
    """A short pick made podwave write stock off. With --ledger, each other change of a bin is told too.

    `quantity` is what the bin then holds of the SKU and lot.
    """

    type = "stock.changed"
    pod: str
    bin: str | None = None
    sku: str
    lot: str | None = None
    delta: int
    quantity: int
    cause: Cause
    order: str | None = None


class StationUnreachable(Message):
    """The station's last moves have all failed, for more than one pod. It is tried again after --rest."""

    type = "station.unreachable"
    station: str
    reason: str | None = None


class PodSuspended(Message):
    """The pod's moves keep failing. It counts as blocked until pod.unblocked."""

    type = "pod.suspended"
    pod: str
    reason: str | None = None


class MoveStalled(Message):
    """Nothing has been heard of an open move for a while."""

    type = "move.stalled"
    move: str
    pod: str
    station: str


class EventRejected(Message):
    """An event was unreadable or impossible, and is kept as a dead letter."""

    type = "event.rejected"
    id: str | None = None
    reason: str
    position: str


class EventDoubted(Message):
    """An event was applied as it was sent, but is probably a mistake. One cause is told once an hour at most."""

    type = "event.doubted"
    id: str
    reason: str


class WorkerPong(Message):
    """All that came before the ping has been answered."""

    type = "worker.pong"
    ping: str


MESSAGES: tuple[type[Message], ...] = (
    BatchRelease,
    PodMove,
    PicksAdd,
    PicksCancel,
    PutsAdd,
    PutsCancel,
    PodReturn,
    SlotFinished,
    ToteSent,
    OrderClosed,
    OrderWaiting,
    OrderContinued,
    OrderRecalled,
    OrderAtRisk,
    OrderAffected,
    PickStray,
    GoodsStored,
    GoodsWaiting,
    StockChanged,
    PodSuspended,
    StationUnreachable,
    MoveStalled,
    EventRejected,
    EventDoubted,
    WorkerPong,
)
