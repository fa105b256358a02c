"""One warehouse's state: its records, and the look-ups that follow from them.

Every change goes through `save`, and loading goes through the same `restore`, so a reloaded warehouse
equals the one that was stored. Only the order of dictionaries differs: sort before deciding anything.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from podwave.domain.contract.messages import Message
from podwave.domain.contract.rules import Rules
from podwave.domain.state.backlog import Backlog
from podwave.domain.state.records import (
    Batch,
    Head,
    Line,
    Move,
    Order,
    Pick,
    PlannedCall,
    Pod,
    Record,
    Station,
    Stock,
    StockChange,
)
from podwave.domain.state.stockroom import Stockroom, tally

_KEY_FIELDS = {Line: 2, PlannedCall: 2}  # other records are keyed by their first field


class Said(NamedTuple):
    serial: int
    time_us: int
    message: Message


class RoundReport(NamedTuple):
    backlog: int
    released: int
    cost: float  # planned for the batches released at batch stations


@dataclass
class Unsettled:
    """What an event has disturbed. Empty again before the next one."""

    skus: set[str] = field(default_factory=set)
    orders: set[str] = field(default_factory=set)
    stations: set[str] = field(default_factory=set)


class Warehouse:
    def __init__(self, name: str) -> None:
        self.name = name
        self.head = Head()
        self.rules = Rules()
        self.stockroom = Stockroom()
        self.stock_changes: dict[int, dict[int, StockChange]] = {}  # place, serial
        self.stations: dict[str, Station] = {}
        self.orders: dict[str, Order] = {}
        self.lines: dict[str, dict[str, Line]] = {}  # order, SKU
        self.picks: dict[str, Pick] = {}
        self.open_moves: dict[str, Move] = {}
        self.planned_calls: dict[str, dict[int, str | None]] = {}  # station, position

        self.backlog = Backlog(self.stockroom, self.lines, self.rules)
        self.walls: dict[str, dict[int, str]] = {}  # station, slot: order
        self.queues: dict[str, dict[str, Order]] = {}  # rolling station: the pending orders that it means to take
        self.claims: dict[str, dict[str, int]] = {}  # SKU, released order: units needed
        self.to_pick: dict[str, int] = {}  # released order: units that it needs and can have
        self.move_of_pod: dict[str, str] = {}
        self.picks_of_move: dict[str, dict[str, Pick]] = {}
        self.picks_of_sku: dict[str, dict[str, Pick]] = {}
        self.alarms: dict[tuple[str, str], int] = {}  # (kind, id): when

        self.unsettled = Unsettled()
        self.unsaved: dict[type, dict[Any, Any]] = {}
        self.said: list[Said] = []
        self.rounds: list[RoundReport] = []
        self._history: list[Order | Pick] = []

    @property
    def now_us(self) -> int:
        return self.head.now_us

    def follow(self, rules: Rules) -> None:
        if rules != self.rules:
            self.rules = rules
            self.backlog.follow(rules)

    def say(self, message: Message) -> None:
        self.head.messages += 1
        self.said.append(Said(self.head.messages, self.now_us, message))

    def save(self, record: Record) -> None:
        kind = type(record)
        self.unsaved.setdefault(kind, {})[record[: _KEY_FIELDS.get(kind, 1)]] = record
        _RESTORE[kind](self, record)

    def restore(self, record: Record) -> None:
        _RESTORE[type(record)](self, record)

    def forget_history(self) -> None:
        """Drop what has ended, once it is stored. The store brings back whatever a later event names."""
        for record in self._history:
            if isinstance(record, Pick):
                self.picks.pop(record.pick, None)
            else:
                self.orders.pop(record.order_id, None)
                self.lines.pop(record.order_id, None)
        self._history.clear()
        self.stock_changes.clear()
        self.stockroom.emptied.clear()

    def lines_of(self, order_id: str) -> list[Line]:
        return sorted(line for line in self.lines.get(order_id, {}).values() if line.quantity)

    def wall(self, station: str) -> list[Order]:
        """The orders at a station, earliest released first."""
        orders = (self.orders[order_id] for order_id in self.walls.get(station, {}).values())
        return sorted(orders, key=lambda order: order.release_serial or 0)

    def moves_at(self, station: str) -> list[Move]:
        """A station's open moves, in the order in which its picker is likely to get to them."""
        moves = (move for move in self.open_moves.values() if move.station == station)
        return sorted(moves, key=lambda move: (move.arrived_us is None, move.arrived_us, move.serial))

    def calls_of(self, station: str) -> dict[int, str]:
        """The pods that a rolling station means to call, in turn, by their positions."""
        calls = sorted(self.planned_calls.get(station, {}).items())
        return {position: pod for position, pod in calls if pod is not None}

    def open_picks(self, sku: str) -> list[Pick]:
        return list(self.picks_of_sku.get(sku, {}).values())

    def _put_stock(self, stock: Stock) -> None:
        self.stockroom.put_stock(stock)

    def _put_stock_change(self, change: StockChange) -> None:
        self.stock_changes.setdefault(change.place, {})[change.serial] = change

    def _put_pod(self, pod: Pod) -> None:
        self.stockroom.put_pod(pod)
        self._set_alarm("rest", pod.pod, pod.rests_until_us)

    def _put_station(self, station: Station) -> None:
        self.stations[station.station] = station

    def _put_planned_call(self, call: PlannedCall) -> None:
        self.planned_calls.setdefault(call.station, {})[call.position] = call.pod

    def _put_order(self, order: Order) -> None:
        old = self.orders.get(order.order_id)
        self.orders[order.order_id] = order
        self.backlog.put_order(order)
        if old is None or old.status != order.status:
            for line in self.lines.get(order.order_id, {}).values():
                self._count_line(line, old, -1)
                self._count_line(line, order, 1)
        if old and old.station and old.slot and self.walls.get(old.station, {}).get(old.slot) == old.order_id:
            del self.walls[old.station][old.slot]
        if order.status == "released" and order.station and order.slot:
            self.walls.setdefault(order.station, {})[order.slot] = order.order_id
        if old and old.planned_station:
            _file(self.queues, old.planned_station, old.order_id, None)
        if order.planned_station and order.status == "pending":
            _file(self.queues, order.planned_station, order.order_id, order)
        if order.closed_us is not None:
            self._history.append(order)
        self._set_alarm("hold", order.order_id, order.gives_up_us)

    def _put_line(self, line: Line) -> None:
        lines = self.lines.setdefault(line.order_id, {})
        order = self.orders.get(line.order_id)
        if old := lines.get(line.sku):
            self._count_line(old, order, -1)
        lines[line.sku] = line
        self._count_line(line, order, 1)

    def _count_line(self, line: Line, order: Order | None, sign: int) -> None:
        if order is None or not line.needed:
            return
        if order.status == "pending":
            (self.backlog.want if sign > 0 else self.backlog.unwant)(line)
        elif order.status == "released":
            self.stockroom.promise(line.sku, sign * line.needed)
            tally(self.to_pick, line.order_id, sign * (line.needed - line.uncovered))
            _file(self.claims, line.sku, line.order_id, line.needed if sign > 0 else None)

    def _put_move(self, move: Move) -> None:
        is_open = move.status == "open"
        if is_open:
            self.open_moves[move.move] = move
            self.move_of_pod[move.pod] = move.move
        elif self.open_moves.pop(move.move, None) and self.move_of_pod.get(move.pod) == move.move:
            del self.move_of_pod[move.pod]
        self._set_alarm("stall", move.move, move.stalls_us if is_open else None)

    def _put_pick(self, pick: Pick) -> None:
        self.picks[pick.pick] = pick
        still_open = pick if pick.status == "open" else None
        _file(self.picks_of_move, pick.move, pick.pick, still_open)
        _file(self.picks_of_sku, pick.sku, pick.pick, still_open)
        if not still_open:
            self._history.append(pick)

    def _set_alarm(self, kind: str, subject: str, time_us: int | None) -> None:
        if time_us is None:
            self.alarms.pop((kind, subject), None)
        else:
            self.alarms[kind, subject] = time_us


def _file(index: dict[str, dict[str, Any]], group: str, key: str, value: object) -> None:
    """Enter a value in a two-level index, or take it out with None. Empty groups go."""
    if value is not None:
        index.setdefault(group, {})[key] = value
    elif group in index:
        index[group].pop(key, None)
        if not index[group]:
            del index[group]


_RESTORE: dict[type, Callable[[Warehouse, Any], None]] = {
    Stock: Warehouse._put_stock,
    StockChange: Warehouse._put_stock_change,
    Pod: Warehouse._put_pod,
    Station: Warehouse._put_station,
    PlannedCall: Warehouse._put_planned_call,
    Order: Warehouse._put_order,
    Line: Warehouse._put_line,
    Move: Warehouse._put_move,
    Pick: Warehouse._put_pick,
    Batch: lambda warehouse, batch: None,  # kept for operators; no decision reads it
}
