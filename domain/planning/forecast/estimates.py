"""The one forecast. The notices, `explain`, the status page and the prices all read `Forecast.of`."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache, cached_property, partial

from podwave.domain.contract.times import to_us
from podwave.domain.planning.forecast import availability, pace, waits
from podwave.domain.planning.forecast.availability import AwayPods
from podwave.domain.planning.forecast.outlook import Outlook
from podwave.domain.planning.forecast.pace import Estimate
from podwave.domain.planning.forecast.waits import UNKNOWN_US, Wait
from podwave.domain.state.records import PLAIN, Order, Station, Tags
from podwave.domain.state.warehouse import Warehouse

_OPENING_US = to_us(120)  # stations open one by one, so more may follow within this time


class Forecast:
    """It holds for one moment, and works out only what it is asked."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self.away = AwayPods(warehouse)
        self._tote_limit_us = cache(partial(availability.tote_limit_us, warehouse))
        self._takers: dict[Tags, frozenset[Station]] = {}  # by tags
        self._outlooks: dict[frozenset[Station], Outlook] = {}
        self._walls: dict[str, dict[str, Estimate]] = {}  # by station and order

    def of(self, order: Order) -> Estimate:
        """Of an open order."""
        if order.station:
            return self._wall(order.station)[order.order_id]
        if not (lines := self._warehouse.backlog.lines_to_release(order.order_id)):
            return pace.unknown(waits.stock_is_lacking())
        if not (outlook := self.outlook(order.tags)):
            return pace.unknown(waits.no_station_is_working())
        in_turn = outlook.of(order.order_id, order.due_us, lines)
        return in_turn.no_sooner_than(self._alone(order, outlook)) if self._hindrance(order) else in_turn

    def hindered(self) -> Iterator[str]:
        """Those with a due time whose finish does not follow from their turn: on a wall, or short of a pod."""
        warehouse, backlog = self._warehouse, self._warehouse.backlog
        yield from warehouse.walls.with_due
        for sku in self.away.by_sku.keys() & backlog.wanted_skus():
            if self.away.wait_for(sku, max(backlog.line_quantities(sku))):
                yield from (order_id for order_id in backlog.wanting(sku) if warehouse.orders[order_id].due_us)

    def held_too_long(self) -> Iterator[str]:
        """Those whose `not_before` may leave them too little time. A site can hold thousands that have plenty."""
        warehouse = self._warehouse
        line_us = max((pace.line_us(warehouse, station) for station in self._working), default=0)
        for order in map(warehouse.orders.__getitem__, warehouse.backlog.starting_later):
            work_us = warehouse.head.travel_us + warehouse.backlog.lines_to_release(order.order_id) * line_us
            if (order.starts_us or 0) + work_us >= availability.due_of(order):
                yield order.order_id

    def deadline_us(self, order: Order) -> float:
        """By when it must be finished: its due time, or sooner if its stock would expire or its tote must leave."""
        deadline_us = min(availability.due_of(order), self._expiry_us(order))
        if order.group and availability.is_shared(self._warehouse, order):
            # A tote that is overdue still keeps finished orders waiting, so it is never given up.
            return min(deadline_us, max(self._tote_limit_us(order.station, order.slot), self._warehouse.now_us + 1))
        return deadline_us

    def slack_us(self, order: Order) -> float:
        """How long the floor could do other things, and still safely finish it by its deadline."""
        if (deadline_us := self.deadline_us(order)) == math.inf:
            return math.inf
        estimate = self.of(order)
        # Work that expires is not added up by the minute, so it is taken to come last.
        if not order.station and deadline_us != order.due_us and (outlook := self.outlook(order.tags)):
            estimate = estimate.no_sooner_than(outlook.behind_all(len(self._warehouse.orders.lines_of(order.order_id))))
        return deadline_us - estimate.safe_us

    def until_at_risk_us(self, order: Order) -> float:
        """Nothing or less if it is at risk now. An order whose start cannot be foreseen is so from --due-margin on."""
        warehouse, due_us = self._warehouse, availability.due_of(order)
        if order.due_us is None:
            return math.inf
        margin_ends_us = warehouse.now_us + to_us(warehouse.rules.due_margin_s)
        if (expected_us := self.of(order).expected_us) == UNKNOWN_US:
            return due_us - max(margin_ends_us, order.starts_us or 0)
        if expected_us >= due_us > margin_ends_us and not order.is_at_risk and self._may_yet_get_a_station(order):
            return min(due_us - margin_ends_us, self.opening_ends_us - warehouse.now_us)
        return due_us - max(expected_us, warehouse.now_us + self.notice_us)

    @property
    def notice_us(self) -> int:
        """The least warning of a late order. The review after the next could come too late."""
        return 2 * to_us(self._warehouse.rules.interval_s)

    @property
    def opening_ends_us(self) -> float:
        """Until then, more stations may open, so order.at_risk is held back for orders that they could save."""
        opened_us = self._warehouse.head.station_opened_us
        return -math.inf if opened_us is None else opened_us + _OPENING_US

    def _may_yet_get_a_station(self, order: Order) -> bool:
        if order.station or self.opening_ends_us <= self._warehouse.now_us:
            return False
        outlook = self.outlook(order.tags)
        return outlook is not None and self._alone(order, outlook).expected_us < availability.due_of(order)

    def tight_orders(self, station: Station) -> list[Order]:
        """Those on its wall that can still be on time, but have no slack. The earliest deadline is first."""
        warehouse = self._warehouse
        if not (warehouse.walls.has_due_times() or station.sizes or warehouse.stock.dated_skus()):
            return []
        wall = (order for order in self._by_deadline(station.station) if warehouse.now_us < self.deadline_us(order))
        return [order for order in wall if self.slack_us(order) <= 0 and self.of(order).expected_us < UNKNOWN_US]

    def outlook(self, tags: Tags = PLAIN) -> Outlook | None:
        """Of the working stations that can take orders with these tags, if there are any."""
        if (takers := self.takers_of(tags)) and takers not in self._outlooks:
            kinds = [each for theirs, kinds in self._kinds.items() if theirs and theirs <= takers for each in kinds]
            self._outlooks[takers] = Outlook(self._warehouse, sorted(takers), kinds)
        return self._outlooks.get(takers)

    def takers_of(self, tags: Tags) -> frozenset[Station]:
        if tags not in self._takers:
            self._takers[tags] = frozenset(station for station in self._working if station.can_take(tags))
        return self._takers[tags]

    @cached_property
    def _working(self) -> list[Station]:
        return availability.working_stations(self._warehouse)

    @cached_property
    def _kinds(self) -> dict[frozenset[Station], list[Tags]]:
        """The tags of the pending orders, by the stations that can meet them."""
        backlog, kinds = self._warehouse.backlog, dict[frozenset[Station], list[Tags]]()
        for tags in sorted({*backlog.queue.lanes, *backlog.due_work}):
            kinds.setdefault(self.takers_of(tags), []).append(tags)
        return kinds

    def _hindrance(self, order: Order) -> Wait | None:
        for_a_pod = self.away.of_order(order.order_id)
        if order.starts_us is not None and (for_a_pod is None or for_a_pod.until_us < order.starts_us):
            return waits.until(order.starts_us, "by its not_before")
        return for_a_pod

    def _alone(self, order: Order, outlook: Outlook) -> Estimate:
        """If a station had nothing else to do."""
        work_us = self._warehouse.backlog.lines_to_release(order.order_id) * outlook.station_line_us
        found = filter(None, (self._hindrance(order), outlook.common_break))
        return pace.estimate(self._warehouse, work_us, wait=max(found, key=lambda each: each.until_us, default=None))

    def _expiry_us(self, order: Order) -> float:
        """When stock that expires leaves too little for all who want one of its SKUs."""
        stock = self._warehouse.stock
        if not stock.dated_skus():
            return math.inf
        if order.station:
            lines = self._warehouse.orders.lines_of(order.order_id)
            times_us = [stock.lasts_until_us(line.sku, 0) for line in lines if line.needed]
        else:
            ticket = self._warehouse.backlog.queue.tickets.get(order.order_id)
            times_us = [ticket and ticket.expires_us]
        return min(filter(None, times_us), default=math.inf) - stock.shelf_life_us

    def _by_deadline(self, station: str) -> list[Order]:
        walls = self._warehouse.walls
        return sorted(
            walls.orders_at(station), key=lambda each: (self.deadline_us(each), walls.lines_left(each.order_id))
        )

    def _wall(self, name: str) -> dict[str, Estimate]:
        if name not in self._walls:
            self._walls[name] = self._by_totes(dict(self._estimates_at(self._warehouse.walls.station(name))))
        return self._walls[name]

    def _by_totes(self, estimates: dict[str, Estimate]) -> dict[str, Estimate]:
        """An order in a shared tote is finished when the tote is."""
        sharing = [order for order in map(self._warehouse.orders.__getitem__, estimates) if order.group]
        by_slot: dict[int | None, Estimate] = {}
        for order in sharing:
            own = estimates[order.order_id]
            by_slot[order.slot] = own.no_sooner_than(by_slot.get(order.slot, own))
        return estimates | {order.order_id: by_slot[order.slot] for order in sharing}

    def _estimates_at(self, station: Station) -> Iterator[tuple[str, Estimate]]:
        """The picks that are open come first, pod by pod. The lines that have no pod yet follow by their deadlines."""
        warehouse = self._warehouse
        line_us, own_wait = pace.line_us(warehouse, station), availability.station_wait(warehouse, station)
        called: dict[str, Estimate] = {}
        called_lines: Counter[str] = Counter()
        work_us = 0.0
        for move in warehouse.moves.picking_at(station.station):
            picks = warehouse.moves.picks_of(move.move)
            called_lines.update(order_id for order_id, _ in {(pick.order_id, pick.sku) for pick in picks})
            if move.is_stalled:
                estimate = pace.unknown(waits.pod_is_busy(move, warehouse.now_us))
            else:
                work_us += len(picks) * station.pick_us
                arrives_us = move.arrived_us or move.called_us + warehouse.head.travel_us
                estimate = pace.estimate(warehouse, work_us, travel_us=max(0, arrives_us - warehouse.now_us))
            called |= {pick.order_id: called.get(pick.order_id, estimate).no_sooner_than(estimate) for pick in picks}
        for order in self._by_deadline(station.station):
            estimate = called.get(order.order_id, Estimate(warehouse.now_us, warehouse.now_us))
            if (lines := warehouse.walls.lines_left(order.order_id) - called_lines[order.order_id]) > 0:
                work_us += lines * line_us
                wait = max(
                    filter(None, (own_wait, self._hindrance(order))), key=lambda each: each.until_us, default=None
                )
                estimate = estimate.no_sooner_than(pace.estimate(warehouse, work_us, wait=wait))
            if order.order_id in warehouse.walls.lacking_stock:
                estimate = pace.unknown(waits.stock_is_lacking())
            yield order.order_id, estimate
