"""One warehouse's state: it hands each record to the parts that index it.

Every change goes through `save`, and loading goes through the same `restore`, so a reloaded warehouse
equals the one that was stored. Only the order of dictionaries differs: sort before deciding anything.
"""

from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import contextmanager
from typing import Any, NamedTuple

from podwave.domain.contract.messages import Message
from podwave.domain.contract.rules import Rules
from podwave.domain.contract.times import to_us
from podwave.domain.state.backlog import Backlog
from podwave.domain.state.doubts import DoubtBook
from podwave.domain.state.history import History
from podwave.domain.state.indexes import Alarms
from podwave.domain.state.lots import SlotContents
from podwave.domain.state.moves import Traffic
from podwave.domain.state.orders import OrderBook
from podwave.domain.state.places import FloorMap
from podwave.domain.state.plan import Plan, Schedule, Search
from podwave.domain.state.put_away import Bin, Bins, Put, Receipt, Receipts
from podwave.domain.state.records import (
    Batch,
    Block,
    Description,
    Doubt,
    Goods,
    Head,
    Line,
    Lot,
    Move,
    MoveStatus,
    Order,
    OrderStatus,
    Pick,
    Place,
    PlannedCall,
    Pod,
    PodCount,
    Position,
    Station,
    Stock,
    StockChange,
    Visit,
)
from podwave.domain.state.stations import Walls
from podwave.domain.state.stock import Stockroom
from podwave.domain.state.totes import Tote, ToteGoods, Totes
from podwave.domain.state.unsettled import NOTE_CHANGE, Unsettled
from podwave.domain.state.visits import VisitBook
from podwave.domain.tuning import TUNING, Tuning

Record = tuple[Any, ...]  # of one of the kinds in `_RESTORE`
_KEY_FIELDS = {
    Bin: 2,
    Line: 2,
    Lot: 2,
    PodCount: 2,
    PlannedCall: 2,
    Tote: 2,
}  # other records are keyed by their first field


class Said(NamedTuple):
    serial: int
    time_us: int
    message: Message


class RoundReport(NamedTuple):
    station: str | None
    backlog: int
    released: int
    cost: float  # planned for the batches released at batch stations


class Warehouse:
    def __init__(self, name: str, tuning: Tuning = TUNING) -> None:
        self.name = name
        self.tuning = tuning
        self.head = Head()
        self.schedule = Schedule()
        self.search: Search | None = None  # the last that this process has set up, until it is used
        self.rules = Rules()
        self.history = History()
        self.stock = Stockroom(self.history)
        self.descriptions: dict[str, Description] = {}  # by SKU
        self.bins = Bins(self.stock, self.history)
        self.receipts = Receipts(self.history)
        self.orders = OrderBook(self.history)
        self.backlog = Backlog(self.stock, self.orders)
        self.totes = Totes()
        self.walls = Walls(self.totes)
        self.in_slots = SlotContents()
        self.moves = Traffic(self.history)
        self.visits = VisitBook(self.history)
        self.map = FloorMap()
        self.plan = Plan()
        self.doubts = DoubtBook()
        self.alarms = Alarms()
        self.unsettled = Unsettled()
        # What the worker collects after each event.
        self.unsaved: dict[type, dict[Any, Any]] = {}
        self.fetched: list[tuple[int, Record]] = []  # history that the store has brought back, with its version
        self.said: list[Said] = []
        self.rounds: list[RoundReport] = []

    @property
    def now_us(self) -> int:
        return self.head.now_us

    @property
    def expired_until_us(self) -> int:
        """Stock that expires by then has too little shelf life left."""
        return self.head.now_us + to_us(self.rules.shelf_life_s)

    @contextmanager
    def seen_at(self, time_us: int) -> Iterator[None]:
        """For a reader of the forecast. The clock moves only with events, and the last may be long ago."""
        now_us, self.head.now_us = self.now_us, max(self.now_us, time_us)
        try:
            yield
        finally:
            self.head.now_us = now_us

    def say(self, message: Message) -> None:
        self.head.messages += 1
        self.said.append(Said(self.head.messages, self.now_us, message))

    def save(self, record: Record) -> None:
        kind = type(record)
        self.unsaved.setdefault(kind, {})[record[: _KEY_FIELDS.get(kind, 1)]] = record
        if note_change := NOTE_CHANGE.get(kind):
            note_change(self, record)
        _RESTORE[kind](self, record)

    def restore(self, record: Record) -> None:
        _RESTORE[type(record)](self, record)

    def holds(self, record: Record) -> bool:
        """Whether memory has this row from the store, as it is or as it has since become."""
        is_held = _IS_HELD.get(type(record))
        return is_held is not None and is_held(self, record)

    def wake(self, stations: Iterable[str]) -> None:
        """What they wait for has changed."""
        self.unsettled.stations.update(stations)

    def expire_stock(self) -> Set[str]:
        """Expiry follows from the clock and the rules, so no record holds it. Returns the SKUs that it has changed."""
        return self.stock.expire(self.head.now_us, to_us(self.rules.shelf_life_s))

    def forget_history(self) -> None:
        """Drop what has ended, once it is stored. The store brings back whatever a later event names."""
        self.history.forget()
        self.stock.forget_history()
        self.orders.forget_history()
        self.moves.forget_history()
        self.visits.forget_history()
        self.bins.forget_history()
        self.receipts.forget_history()
        self.doubts.forget_history(self.now_us)

    def _file_stock(self, stock: Stock) -> None:
        self.stock.file_stock(stock)
        if stock.pod in self.bins.by_pod:
            self.bins.note_change(stock.pod)

    def _file_block(self, block: Block) -> None:
        old = self.stock.blocks.in_memory(block.block) or Block(block.block)
        self.stock.file_block(block)
        self.bins.note_block(old, block)

    def _file_pod(self, pod: Pod) -> None:
        self.stock.file_pod(pod)
        self.bins.note_change(pod.pod)
        self.alarms.set("rest", pod.pod, pod.rests_until_us)

    def _file_station(self, station: Station) -> None:
        old = self.walls.station(station.station)
        if (station.rests_until_us, station.wakes_us) != (old.rests_until_us, old.wakes_us):
            self.alarms.set("retry", station.station, station.rests_until_us)
            self.alarms.set("wake", station.station, station.wakes_us)
        self.walls.file_station(station)

    def _file_order(self, order: Order) -> None:
        old = self.orders.file_order(order)
        self.backlog.file_order(order)
        self.walls.file_order(old, order)
        self.plan.file_order(old, order)
        self.alarms.set("hold", order.order_id, order.gives_up_us)
        if order.starts_us is not None or (old and old.starts_us is not None):
            self.alarms.set("start", order.order_id, order.starts_us)
        if order.stock_wait.next_look_us is not None or (old and old.stock_wait.next_look_us is not None):
            is_pending = order.status == OrderStatus.PENDING
            self.alarms.set("stock_wait", order.order_id, order.stock_wait.next_look_us if is_pending else None)
        if old is None or old.status != order.status:
            for line in self.orders.lines_by_sku(order.order_id).values():
                self._count_line(line, old, -1)
                self._count_line(line, order, 1)

    def _file_line(self, line: Line) -> None:
        order = self.orders.get(line.order_id)
        if old := self.orders.file_line(line):
            self._count_line(old, order, -1)
        self._count_line(line, order, 1)

    def _count_line(self, line: Line, order: Order | None, sign: int) -> None:
        if order is None or not (line.needed or line.forgone):
            return
        if order.status == OrderStatus.PENDING:
            (self.backlog.want if sign > 0 else self.backlog.unwant)(line)
        elif order.status == OrderStatus.RELEASED:
            self.stock.promise(line.sku, sign * line.needed)
            self.walls.count_line(line, sign)

    def _file_move(self, move: Move) -> None:
        self.moves.file_move(move)
        self.alarms.set("stall", move.move, move.stalls_us if move.status == MoveStatus.OPEN else None)


_RESTORE: dict[type, Callable[[Warehouse, Any], None]] = {
    Stock: Warehouse._file_stock,
    StockChange: lambda warehouse, change: warehouse.stock.file_change(change),
    Lot: lambda warehouse, lot: warehouse.stock.lots.file(lot),
    Description: lambda warehouse, each: warehouse.descriptions.update({each.sku: each}),
    PodCount: lambda warehouse, count: warehouse.stock.file_pod_count(count),
    Pod: Warehouse._file_pod,
    Block: Warehouse._file_block,
    Bin: lambda warehouse, record: warehouse.bins.file_bin(record),
    Put: lambda warehouse, put: warehouse.bins.file_put(put),
    Receipt: lambda warehouse, receipt: warehouse.receipts.file(receipt),
    Visit: lambda warehouse, visit: warehouse.visits.file(visit),
    Station: Warehouse._file_station,
    PlannedCall: lambda warehouse, call: warehouse.plan.file_call(call),
    Place: lambda warehouse, place: warehouse.map.file_place(place),
    Position: lambda warehouse, position: warehouse.map.file_position(position),
    Order: Warehouse._file_order,
    Line: Warehouse._file_line,
    Move: Warehouse._file_move,
    Pick: lambda warehouse, pick: warehouse.moves.file_pick(pick),
    Goods: lambda warehouse, goods: warehouse.in_slots.file(goods),
    Tote: lambda warehouse, tote: warehouse.totes.file(tote),
    ToteGoods: lambda warehouse, goods: warehouse.totes.file_goods(goods),
    Doubt: lambda warehouse, doubt: warehouse.doubts.file(doubt),
    Batch: lambda warehouse, batch: None,  # kept for operators; no decision reads it
}
_IS_HELD: dict[type, Callable[[Warehouse, Any], bool]] = {  # for the kinds that end, and can then still change
    Order: lambda warehouse, order: warehouse.orders.holds(order.order_id),
    Line: lambda warehouse, line: line.sku in warehouse.orders.lines_by_sku(line.order_id),
    Pick: lambda warehouse, pick: warehouse.moves.holds(pick.pick),
    Put: lambda warehouse, put: warehouse.bins.holds(put.put),
    Receipt: lambda warehouse, receipt: warehouse.receipts.holds(receipt.receipt),
    Visit: lambda warehouse, visit: warehouse.visits.holds(visit.visit),
    Block: lambda warehouse, block: warehouse.stock.blocks.in_memory(block.block) is not None,
    Lot: lambda warehouse, lot: warehouse.stock.lots.holds(lot.sku, lot.lot),
    Stock: lambda warehouse, stock: warehouse.stock.in_memory(stock.key) is not None,
}
