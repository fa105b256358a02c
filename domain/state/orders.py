"""The open orders with their lines, and those closed ones that the step in hand has named."""

from collections.abc import Mapping

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import Spellings
from podwave.domain.state.records import Line, Order


class OrderBook:
    def __init__(self, history: History) -> None:
        self._history = history
        self._orders: dict[str, Order] = {}
        self._lines: dict[str, dict[str, Line]] = {}  # order, SKU
        self._closed: list[str] = []
        self.at_risk: set[str] = set()  # open ones
        self.names = Spellings()  # of the open orders

    def holds(self, order_id: str) -> bool:
        """Whether it is in memory."""
        return order_id in self._orders

    def in_memory(self, order_id: str) -> Order | None:
        return self._orders.get(order_id)

    def __getitem__(self, order_id: str) -> Order:
        if order_id not in self._orders:
            self._history.ask(Lookup.ORDER, order_id)
        return self._orders[order_id]

    def get(self, order_id: str) -> Order | None:
        if order_id not in self._orders:
            self._history.ask(Lookup.ORDER, order_id)
        return self._orders.get(order_id)

    def lines_by_sku(self, order_id: str) -> Mapping[str, Line]:
        """With the lines that an update has dropped, whose quantity is 0. A closed order's come with it."""
        return self._lines.get(order_id, {})

    def lines_of(self, order_id: str) -> list[Line]:
        return sorted([line for line in self._lines.get(order_id, {}).values() if line.quantity])

    def file_order(self, order: Order) -> Order | None:
        """Returns the record that it replaces."""
        old = self._orders.get(order.order_id)
        self._orders[order.order_id] = order
        if order.closed_us is not None:
            self._closed.append(order.order_id)
        (self.at_risk.add if order.is_at_risk and order.closed_us is None else self.at_risk.discard)(order.order_id)
        if (is_open := order.closed_us is None) != (old is not None and old.closed_us is None):
            (self.names.add if is_open else self.names.remove)(order.order_id)
        return old

    def file_line(self, line: Line) -> Line | None:
        """Returns the record that it replaces."""
        lines = self._lines.setdefault(line.order_id, {})
        old = lines.get(line.sku)
        lines[line.sku] = line
        return old

    def forget_history(self) -> None:
        for order_id in self._closed:
            self._orders.pop(order_id, None)
            self._lines.pop(order_id, None)
        self._closed.clear()
