"""Which orders will be late, of those that do not count as at risk already."""

from podwave.domain.contract.times import to_us
from podwave.domain.planning.forecast import stations
from podwave.domain.planning.forecast.outlook import Outlook, Outlooks
from podwave.domain.planning.forecast.pods import AwayPods
from podwave.domain.planning.forecast.waits import UNKNOWN_US
from podwave.domain.state.records import PLAIN, Order, Station
from podwave.domain.state.warehouse import Warehouse

_PICKS_TO_KNOW_THE_PACE = 50  # at each station; until then the floor may be up to twice as quick as it seems


class Lateness:
    """Holds for one moment. An order whose start cannot be foreseen counts as late from --due-margin on."""

    def __init__(self, warehouse: Warehouse, outlooks: Outlooks) -> None:
        self._warehouse, self._outlooks, self._away = warehouse, outlooks, AwayPods(warehouse)
        self._margin_us = to_us(warehouse.rules.due_margin_s)
        floor = {station for outlook in outlooks.with_due_times().values() for station in outlook.stations}
        picks = sum(station.picks for station in floor) / max(1, len(floor))
        self._trust = (1 + min(1, picks / _PICKS_TO_KNOW_THE_PACE)) / 2
        self.late: set[str] = set()
        self.spare_us: list[float] = []  # after each of these, more orders could be late even if no event came
        if warehouse.backlog.has_due_times():
            self._check_those_that_cannot_start()
        for outlook in outlooks.with_due_times().values():
            self._check_the_backlog(outlook)
        for station in warehouse.walls.stations() if warehouse.walls.has_due_times() else ():
            self._check_the_wall(station)

    def _judge(self, order: Order, start_us: float, work_us: float) -> bool:
        """Returns whether the order can be on time."""
        finish_us = self._warehouse.now_us + self._margin_us if start_us == UNKNOWN_US else start_us + work_us
        spare_us = stations.due_of(order) - finish_us
        if spare_us <= 0:
            self.late.add(order.order_id)
        else:
            self.spare_us.append(spare_us)
        return spare_us > 0

    def _check_those_that_cannot_start(self) -> None:
        warehouse, backlog = self._warehouse, self._warehouse.backlog
        for _, order_id in backlog.uncovered_by_due():
            if self._judge(warehouse.orders[order_id], UNKNOWN_US, 0):
                break
        longest = max((max(each.pending.sizes, default=1) for each in self._outlooks[PLAIN].deadlines), default=1)
        for allowed_us, order_id in backlog.by_time_allowed():
            if allowed_us > self._work_us(longest, PLAIN):
                break
            if allowed_us <= self._work_of_us(warehouse.orders[order_id]):
                self.late.add(order_id)
        for order_id in {order_id for sku in self._away.by_sku for order_id in backlog.wanting(sku)}:
            order = warehouse.orders[order_id]
            if order.due_us and not order.is_at_risk and (wait := self._away.wait_of(order_id)):
                self._judge(order, wait.until_us, self._work_of_us(warehouse.orders[order_id]))

    def _work_of_us(self, order: Order) -> float:
        return self._work_us(len(self._warehouse.orders.lines_of(order.order_id)), order.needs)

    def _work_us(self, lines: int, needs: str) -> float:
        return self._warehouse.head.travel_us + self._trust * lines * self._outlooks[needs].station_line_us

    def _check_the_backlog(self, outlook: Outlook) -> None:
        warehouse = self._warehouse
        now_us, travel_us = warehouse.now_us, warehouse.head.travel_us
        line_us, station_line_us = self._trust * outlook.floor_line_us, self._trust * outlook.station_line_us
        delay_us = travel_us if outlook.is_working else max(travel_us, self._margin_us)
        for minute in outlook.due_work.between(None, now_us):
            if minute.lines > minute.lines_at_risk:
                self.late.update(each.order_id for each in minute.orders.values() if each.due_us <= now_us)
        lines = 0.0
        for deadline in outlook.deadlines:
            pending, left_us = deadline.pending, deadline.due_us - now_us - delay_us
            lines += deadline.lines
            excess = max(0.0, lines - left_us / line_us) if line_us else deadline.lines * (left_us <= 0)
            lines -= min(excess, deadline.lines)  # what will be late does not hold later orders up
            if pending.lines == pending.lines_at_risk:
                continue
            excess -= pending.lines_at_risk
            longest_us = max(pending.sizes) * station_line_us
            if excess > 0 or longest_us > left_us:
                # Those that the planner will leave to the last: of low priority, and large.
                for each in sorted(pending.orders.values(), key=lambda one: (one.priority, -one.lines, one.order_id)):
                    if not each.is_at_risk and (excess > 0 or each.lines * station_line_us > left_us):
                        self.late.add(each.order_id)
                        excess -= each.lines
            spare_us = left_us - max((lines - pending.lines_at_risk) * line_us, longest_us)
            self.spare_us.append(spare_us if spare_us > 0 else max(0, left_us) / 8)

    def _check_the_wall(self, station: Station) -> None:
        warehouse, walls = self._warehouse, self._warehouse.walls
        orders = [order for order in walls.orders_at(station.station) if order.due_us and not order.is_at_risk]
        turn_us, line_us = stations.free_us(warehouse, station), self._trust * stations.line_us(warehouse, station)
        stalled = {pick.order_id for move in warehouse.moves.held_up() for pick in warehouse.moves.picks_of(move.move)}
        for order in sorted(orders, key=lambda order: (order.due_us, walls.lines_left(order.order_id))):
            wait, work_us = self._away.wait_of(order.order_id), walls.lines_left(order.order_id) * line_us
            lacks_stock = any(line.uncovered for line in warehouse.orders.lines_of(order.order_id))
            start_us = (
                UNKNOWN_US if lacks_stock or order.order_id in stalled else max(turn_us, wait.until_us if wait else 0)
            )
            if self._judge(order, start_us, work_us):
                turn_us += work_us
