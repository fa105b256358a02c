"""By when an order must start, and so whose turn it is. The searches choose by cost only within a *tier*."""

import heapq
import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cached_property, partial
from itertools import chain, groupby
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.orders.queue import Lane, Ticket
from podwave.domain.state.records import Order, Station
from podwave.domain.state.schedule import Phase
from podwave.domain.state.warehouse import Warehouse

_ON_TIME_PER_OVERDUE = 3  # so some late orders are always in sight, and none waits for ever


class Hurry(IntEnum):
    """How an order stands to its due time. One that is late already makes way for those that can still be saved."""

    LAST_CALL = 0  # within --due-margin, with no time to spare
    NEAR = 1  # within --due-margin, before or after
    PRESSING = 2  # further off, but with no time to spare
    EASY = 3


class Tier(NamedTuple):
    is_held_up: bool  # nobody knows when one of its pods will be free
    hurry: Hurry
    minus_priority: int
    is_young: bool  # its latest start has not come; that matters only among easy orders
    has_resting_pod: bool


class Urgency:
    """Holds for one moment. It goes through the orders that some station could take; `at` narrows that to one."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse, self._now_us = warehouse, warehouse.now_us
        self._margin_us = to_us(warehouse.rules.due_margin_s)
        self.is_on_request = warehouse.schedule.phase is Phase.ON_REQUEST
        self.forecast = Forecast(warehouse)

    @cached_property
    def _lanes(self) -> dict[str, Lane]:
        lanes, every = self._warehouse.backlog.queue.lanes, self._warehouse.walls.stations()
        return {
            needs: lanes[needs]
            for needs in sorted(lanes)
            if any(each.is_open and each.slots and each.can_take(needs) for each in every)
        }

    def at(self, station: Station) -> "Urgency":
        """A station leaves to others what they can take too, while orders that depend on it have no time to spare."""
        own = {needs: lane for needs, lane in self._lanes.items() if station.can_take(needs)}
        for tight in [needs for needs in own if len(own) > 1 and self._has_no_slack(needs)]:
            few = self.forecast.takers_of(tight)
            own = {needs: lane for needs, lane in own.items() if not few < self.forecast.takers_of(needs)}
        if len(own) == len(self._lanes):
            return self
        narrowed = Urgency(self._warehouse)
        narrowed.forecast, narrowed._lanes = self.forecast, own
        return narrowed

    def _has_no_slack(self, needs: str) -> bool:
        first = next(self._not_held_up(self._in_a_hurry(needs)), None)
        until_us = self._warehouse.schedule.pressing_until_us_at_takers_of(needs)
        return first is not None and until_us > self._now_us

    def includes(self, order: Order) -> bool:
        return order.order_id in self._warehouse.backlog.queue.tickets and order.needs in self._lanes

    @cached_property
    def is_patient(self) -> bool:
        """Whether --patience applies. With a deep backlog there is enough to choose from without it."""
        warehouse = self._warehouse
        most_us = warehouse.tuning.deep_backlog_share * to_us(warehouse.rules.patience_s)
        outlooks = filter(None, map(self.forecast.outlook, self._lanes))
        return bool(most_us) and not self.is_on_request and all(each.backlog_us < most_us for each in outlooks)

    def _pressing_until_us(self, needs: str) -> int:
        """When the whole floor has no time to spare, nor has any part of it."""
        schedule = self._warehouse.schedule
        return max(schedule.pressing_until_us, schedule.pressing_until_us_at_takers_of(needs), self._now_us)

    def hurry(self, order: Order | Ticket) -> Hurry:
        if (due_us := order.due_us) is None:
            return Hurry.EASY
        is_pressing = due_us <= self._pressing_until_us(order.needs)
        if abs(due_us - self._now_us) <= self._margin_us:
            return Hurry.LAST_CALL if is_pressing and due_us > self._now_us else Hurry.NEAR
        return Hurry.PRESSING if is_pressing else Hurry.EASY

    def latest_start_us(self, ticket: Order | Ticket) -> float:
        """The least of the limits. From then on the order is never held back, and goes before younger ones."""
        return min(self._limit_by_age(ticket), self._limit_by_due(ticket), self._limit_by_expiry(ticket))

    def has_waited_its_limit(self, order: Order | Ticket) -> bool:
        return self._limit_by_age(order) <= self._now_us

    def _limit_by_age(self, ticket: Order | Ticket) -> float:
        head, rules = self._warehouse.head, self._warehouse.rules
        limit_us = self._now_us + ticket.waiting_from_us + to_us(rules.max_wait_s) - head.open_clock_us
        if not self.is_patient:
            return limit_us
        return min(
            limit_us, ticket.ready_us + to_us(max(self._warehouse.tuning.grace * rules.patience_s, rules.linger_s))
        )

    def _limit_by_due(self, ticket: Order | Ticket) -> float:
        return math.inf if ticket.due_us is None else ticket.due_us - self._margin_us

    def _limit_by_expiry(self, order: Order | Ticket) -> float:
        """Early enough even if it has to wait for the whole backlog."""
        warehouse = self._warehouse
        ticket = order if isinstance(order, Ticket) else warehouse.backlog.queue.tickets.get(order.order_id)
        if ticket is None or ticket.expires_us is None:
            return math.inf
        outlook = self.forecast.outlook(ticket.needs)
        work_us = outlook.behind_all(ticket.lines).safe_us - self._now_us if outlook else 0
        return ticket.expires_us - warehouse.stock.shelf_life_us - self._margin_us - work_us

    def held_until_us(self, ticket: Order | Ticket, most_s: float) -> float:
        """How long the order may be held back on purpose, by a rule that allows `most_s`."""
        if self.is_on_request or self.hurry(ticket) is not Hurry.EASY:
            return self._now_us
        return min(ticket.ready_us + to_us(most_s), self.latest_start_us(ticket))

    def patience(self) -> Wait | None:
        """The floor's wait for cheaper work. It ends as soon as it does for any order."""
        if not self.is_patient:
            return None
        easy = (self._easy(needs, priority) for needs, lane in self._lanes.items() for priority in lane.priorities())
        lists = [*map(self._in_a_hurry, self._lanes), *easy, *self._oldest_first()]
        firsts = [first for each in lists if (first := next(self._not_held_up(each), None))]
        if not firsts or any(ticket.minus_priority < 0 for ticket in firsts):
            return None
        until_us = min(self.held_until_us(ticket, self._warehouse.rules.patience_s) for ticket in firsts)
        return waits.until(until_us, "for a cheaper batch (--patience)") if until_us > self._now_us else None

    def _oldest_first(self) -> list[Iterator[Ticket]]:
        return [lane.oldest_first(priority) for lane in self._lanes.values() for priority in lane.priorities()]

    def oldest_ready_us(self) -> float:
        firsts = (next(self._not_held_up(tickets), None) for tickets in self._oldest_first())
        return min((ticket.ready_us for ticket in firsts if ticket), default=math.inf)

    def tier(self, order: Order) -> Tier:
        return self._tier(self._warehouse.backlog.queue.tickets[order.order_id])

    def _tier(self, ticket: Ticket) -> Tier:
        hurry = self.hurry(ticket)
        is_young = hurry is Hurry.EASY and self.latest_start_us(ticket) > self._now_us
        wait = self.forecast.away.wait_of(ticket.order_id)
        # Visits could keep a pod for ever, so an order that has waited its limit queues for it on a wall.
        is_aged = wait is not None and wait.until_us < math.inf and self.has_waited_its_limit(ticket)
        is_held_up = wait is not None and wait.is_open_ended and not is_aged
        return Tier(is_held_up, hurry, ticket.minus_priority, is_young, wait is not None)

    def first(self) -> Order | None:
        return next(self.in_turn(), None)

    def in_turn(self) -> Iterator[Order]:
        """The orders that could be released, tier by tier. One that is held up would only block a slot."""
        tickets = self._by_turn()
        if self.forecast.away.by_sku:
            held_up = (each for each in self._by_turn() if self._tier(each).is_held_up) if self.is_on_request else ()
            tickets = chain(self._resting_last(self._not_held_up(tickets)), held_up)
        return (self._warehouse.orders[ticket.order_id] for ticket in tickets)

    def _not_held_up(self, tickets: Iterable[Ticket]) -> Iterator[Ticket]:
        return (each for each in tickets if not (self.forecast.away.by_sku and self._tier(each).is_held_up))

    def _resting_last(self, tickets: Iterator[Ticket]) -> Iterator[Ticket]:
        for _, equals in groupby(tickets, key=lambda ticket: self._tier(ticket)[:-1]):
            last: list[Ticket] = []
            for ticket in equals:
                if self.forecast.away.wait_of(ticket.order_id):
                    last.append(ticket)
                else:
                    yield ticket
            yield from last

    def _by_turn(self) -> Iterator[Ticket]:
        def turn(ticket: Ticket) -> tuple[object, ...]:
            return *self._tier(ticket)[1:-1], self.latest_start_us(ticket), ticket

        lanes = [
            chain(self._in_a_hurry(needs), chain.from_iterable(map(partial(self._easy, needs), lane.priorities())))
            for needs, lane in self._lanes.items()
        ]
        return lanes[0] if len(lanes) == 1 else heapq.merge(*lanes, key=turn)

    def _in_a_hurry(self, needs: str) -> Iterator[Ticket]:
        due_work, now_us = self._warehouse.backlog.due_work.get(needs), self._now_us
        near_from_us, near_until_us = now_us - self._margin_us - 1, now_us + self._margin_us
        pressing_until_us = self._pressing_until_us(needs)
        if not (due_work and next(due_work.since(0))[0] * 60_000_000 <= max(near_until_us, pressing_until_us)):
            return
        queue, last_call_us = self._lanes[needs], min(pressing_until_us, near_until_us)
        for on_time, overdue in (
            ((now_us, last_call_us), (now_us, now_us)),
            ((last_call_us, near_until_us), (near_from_us, now_us)),
            ((near_until_us, pressing_until_us), (-math.inf, near_from_us)),
        ):
            for priority in queue.priorities(with_due=True):
                yield from _mixed(queue.due_between(priority, *on_time), queue.due_between(priority, *overdue))

    def _easy(self, needs: str, priority: int) -> Iterator[Ticket]:
        """By their latest starts. The queue has a list for each limit, and an order's least limit comes up first."""
        queue, seen = self._lanes[needs], set()
        easy_after_us = max(self._now_us + self._margin_us, self._pressing_until_us(needs))
        for _, ticket in heapq.merge(
            ((self._limit_by_age(each), each) for each in queue.oldest_first(priority)),
            ((self._limit_by_due(each), each) for each in queue.due_between(priority, easy_after_us, math.inf)),
            ((self._limit_by_expiry(each), each) for each in queue.first_to_expire(priority)),
        ):
            if ticket.order_id not in seen and self.hurry(ticket) is Hurry.EASY:
                seen.add(ticket.order_id)
                yield ticket


def _mixed(on_time: Iterator[Ticket], overdue: Iterator[Ticket]) -> Iterator[Ticket]:
    for count, ticket in enumerate(on_time, 1):
        yield ticket
        if count % _ON_TIME_PER_OVERDUE == 0 and (late := next(overdue, None)):
            yield late
    yield from overdue
