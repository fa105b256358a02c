"""Whose turn it is. Only the sender's priority, and what is impossible, are hard. The rest is left to the prices."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, groupby, islice
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.plan import Phase
from podwave.domain.state.queue import Lane, Ticket
from podwave.domain.state.records import Order, Station, Tags
from podwave.domain.state.warehouse import Warehouse

_PRESSING_PER_OTHER = 3  # so some orders that are late or old are always in sight, and none waits for ever


class Rank(NamedTuple):
    """The least goes first, whatever it costs."""

    is_held_up: bool  # nobody knows when one of its pods will be free
    minus_priority: int
    has_resting_pod: bool


class Turns:
    """Holds for one moment. It goes through the orders that some station could take; `at` narrows that to one."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse, self._now_us = warehouse, warehouse.now_us
        self._margin_us = to_us(warehouse.rules.due_margin_s)
        self.is_on_request = warehouse.schedule.phase is Phase.ON_REQUEST
        self.forecast = Forecast(warehouse)
        self._suits: Callable[[Order], bool] | None = None
        self._most_looked_at: int | None = None

    @cached_property
    def _lanes(self) -> dict[Tags, Lane]:
        lanes, every = self._warehouse.backlog.queue.lanes, self._warehouse.walls.stations()
        return {
            tags: lanes[tags]
            for tags in sorted(lanes)
            if any(each.is_open and each.slots and each.can_take(tags) for each in every)
        }

    def at(self, station: Station) -> "Turns":
        """If gift orders are running late, the station that wraps gifts takes only those."""
        own, takers_of = {n: lane for n, lane in self._lanes.items() if station.can_take(n)}, self.forecast.takers_of
        if len(own) > 1:
            few = {takers_of(tags) for tags in own if any(self._not_held_up(self._without_slack(tags)))}
            own = {tags: lane for tags, lane in own.items() if not any(each < takers_of(tags) for each in few)}
        if station.sizes:
            return self._within(own).up_to(station.largest_slot)
        return self if len(own) == len(self._lanes) else self._within(own)

    def _within(self, lanes: dict[Tags, Lane]) -> "Turns":
        narrowed = Turns(self._warehouse)
        narrowed.forecast, narrowed._lanes = self.forecast, lanes
        narrowed._suits, narrowed._most_looked_at = self._suits, self._most_looked_at
        return narrowed

    def only(self, suits: Callable[[Order], bool], most_looked_at: int | None = None) -> "Turns":
        """Where few may suit, `most_looked_at` keeps `in_turn` from going through the whole backlog."""
        narrowed, before = self._within(self._lanes), self._suits
        narrowed._suits = (lambda order: before(order) and suits(order)) if before else suits
        narrowed._most_looked_at = most_looked_at or self._most_looked_at
        return narrowed

    def up_to(self, size: float) -> "Turns":
        """The orders for a slot of this size. The largest that there is takes any."""
        limits = self._limits(size)
        if all(limit == math.inf for limit in limits.values()):
            return self
        lanes = {tags: lane for tags, lane in self._lanes.items() if lane.count_up_to(limits[tags])}
        return self._within(lanes).only(lambda order: order.bulk <= limits[order.tags])

    def count_up_to(self, size: float) -> int:
        return sum(self._lanes[tags].count_up_to(limit) for tags, limit in self._limits(size).items())

    def _limits(self, size: float) -> dict[Tags, float]:
        return {tags: math.inf if size >= self._warehouse.walls.largest_slot(tags) else size for tags in self._lanes}

    def includes(self, order: Order) -> bool:
        is_in_a_lane = order.order_id in self._warehouse.backlog.queue.tickets and order.tags in self._lanes
        return is_in_a_lane and (self._suits is None or self._suits(order))

    # Time

    def _no_slack_until_us(self, tags: Tags) -> int:
        return max(self._now_us, self._warehouse.schedule.no_slack_until_us_for(tags))

    def _presses_until_us(self, tags: Tags) -> int:
        return max(self._now_us + self._margin_us, self._no_slack_until_us(tags))

    def has_no_slack(self, order: Order | Ticket) -> bool:
        """As the last review found, of an order that is not late yet."""
        return order.due_us is not None and self._now_us < order.due_us <= self._no_slack_until_us(order.tags)

    def cannot_wait(self, order: Order) -> bool:
        """It has no slack, is late, or has waited as long as it may."""
        is_due = order.due_us is not None and order.due_us <= self._no_slack_until_us(order.tags)
        return is_due or self.wait_ends_us(order) <= self._now_us

    def presses(self, order: Order | Ticket) -> bool:
        """Whether its due time is within --due-margin, or has no slack."""
        return order.due_us is not None and order.due_us <= self._presses_until_us(order.tags)

    def wait_ends_us(self, order: Order | Ticket) -> float:
        """When it has waited for --max-wait."""
        waited_us = self._warehouse.head.open_clock_us - order.waiting_from_us
        return self._now_us + to_us(self._warehouse.rules.max_wait_s) - waited_us

    def _hold_ends_us(self, ticket: Ticket) -> float:
        """The same, or while orders are held, when it has waited for --patience."""
        rules = self._warehouse.rules
        patience_us = to_us(max(rules.patience_s, rules.linger_s)) if self.is_patient else math.inf
        return min(self.wait_ends_us(ticket), ticket.ready_us + patience_us)

    def _presses_from_us(self, ticket: Ticket) -> float:
        return math.inf if ticket.due_us is None else ticket.due_us - self._margin_us

    def _expiry_presses_from_us(self, ticket: Ticket) -> float:
        """Early enough even if it has to wait for the whole backlog."""
        if ticket.expires_us is None:
            return math.inf
        outlook = self.forecast.outlook(ticket.tags)
        work_us = outlook.behind_all(ticket.lines).safe_us - self._now_us if outlook else 0
        return ticket.expires_us - self._warehouse.stock.shelf_life_us - self._margin_us - work_us

    def urgent_from_us(self, order: Order | Ticket) -> float:
        """From then on a pending order is never held on purpose."""
        ticket = self._warehouse.backlog.queue.tickets[order.order_id]
        if self.presses(ticket) or (self.is_patient and ticket.minus_priority < 0):
            return self._now_us
        return min(self._hold_ends_us(ticket), self._presses_from_us(ticket), self._expiry_presses_from_us(ticket))

    def is_urgent(self, order: Order) -> bool:
        """Where no search weighs the prices, such orders go first."""
        return self.urgent_from_us(order) <= self._now_us

    # Patience

    @cached_property
    def is_patient(self) -> bool:
        """Whether --patience applies. With a deep backlog there is enough to choose from without it."""
        most_us = self._warehouse.tuning.deep_backlog_share * to_us(self._warehouse.rules.patience_s)
        if not most_us or self.is_on_request:
            return False
        return all(outlook.backlog_us < most_us for outlook in filter(None, map(self.forecast.outlook, self._lanes)))

    def patience(self) -> Wait | None:
        """The floor's wait for cheaper work. It ends as soon as it does for any order."""
        if not self.is_patient:
            return None
        firsts = (next(self._not_held_up(self._of_priority(priority)), None) for priority in self._priorities())
        until_us = min(map(self.urgent_from_us, filter(None, firsts)), default=self._now_us)
        return waits.until(until_us, "for a cheaper batch (--patience)") if until_us > self._now_us else None

    def one_has_waited(self, time_us: float) -> bool:
        """Whether an order that could be released has been pending for so long."""
        lists = (lane.oldest_first(priority) for lane in self._lanes.values() for priority in lane.priorities())
        oldest = filter(None, (next(self._not_held_up(tickets), None) for tickets in lists))
        return any(ticket.ready_us + time_us <= self._now_us for ticket in oldest)

    # The line

    def rank(self, order: Order | Ticket) -> Rank:
        ticket = self._warehouse.backlog.queue.tickets[order.order_id]
        priority = -ticket.minus_priority
        if priority == self._lifted_priority and self.has_no_slack(ticket):
            priority = self._top_priority
        wait = self.forecast.away.of_order(ticket.order_id) if self.forecast.away.by_sku else None
        if wait is None:
            return Rank(False, -priority, False)
        # Visits could keep a pod for ever, so an order that has waited its limit queues for it on a wall.
        is_aged = wait.until_us < math.inf and self.wait_ends_us(ticket) <= self._now_us
        return Rank(wait.is_open_ended and not is_aged, -priority, True)

    def _priorities(self, *, with_due: bool = False) -> Iterator[int]:
        """Highest first."""
        every = heapq.merge(*(lane.priorities(with_due=with_due) for lane in self._lanes.values()), reverse=True)
        return (priority for priority, _ in groupby(every))

    @cached_property
    def _top_priority(self) -> int:
        return next(self._priorities(), 0)

    @cached_property
    def _lifted_priority(self) -> int | None:
        """Being on time comes before priority. So the highest of those without slack rank with the very highest."""
        firsts = filter(None, (next(self._without_slack(tags), None) for tags in self._lanes))
        return max((-ticket.minus_priority for ticket in firsts), default=None)

    def _without_slack(self, tags: Tags) -> Iterator[Ticket]:
        """By priority."""
        lane, until_us = self._lanes[tags], self._no_slack_until_us(tags)
        if until_us > self._now_us:
            for priority in lane.priorities(with_due=True):
                yield from lane.due_between(priority, self._now_us, until_us)

    def first(self) -> Order | None:
        return next(self.in_turn(), None)

    def in_turn(self) -> Iterator[Order]:
        """The orders that could be released, rank by rank. One that is held up would only block a slot."""
        tickets = self._by_priority()
        if self.forecast.away.by_sku:
            held_up = (each for each in self._by_priority() if self.rank(each).is_held_up) if self.is_on_request else ()
            tickets = chain(self._resting_last(self._not_held_up(tickets)), held_up)
        orders = (self._warehouse.orders[ticket.order_id] for ticket in tickets)
        return filter(self._suits, islice(orders, self._most_looked_at)) if self._suits else orders

    def _not_held_up(self, tickets: Iterable[Ticket]) -> Iterator[Ticket]:
        return (each for each in tickets if not (self.forecast.away.by_sku and self.rank(each).is_held_up))

    def _resting_last(self, tickets: Iterator[Ticket]) -> Iterator[Ticket]:
        for _, equals in groupby(tickets, key=lambda ticket: self.rank(ticket).minus_priority):
            last: list[Ticket] = []
            for ticket in equals:
                if self.rank(ticket).has_resting_pod:
                    last.append(ticket)
                else:
                    yield ticket
            yield from last

    def _by_priority(self) -> Iterator[Ticket]:
        lifted = self._lifted_priority
        if lifted is not None and lifted != self._top_priority:
            yield from self._due_by(lifted, self._no_slack_until_us)
        for priority in self._priorities():
            is_lifted = priority == lifted != self._top_priority
            yield from (each for each in self._of_priority(priority) if not (is_lifted and self.has_no_slack(each)))

    def _due_by(self, priority: int, until_us: Callable[[Tags], int]) -> Iterator[Ticket]:
        """Those that are not late yet, earliest first."""
        lanes = (lane.due_between(priority, self._now_us, until_us(tags)) for tags, lane in self._lanes.items())
        return heapq.merge(*lanes, key=lambda ticket: (ticket.due_us, ticket))

    def _of_priority(self, priority: int) -> Iterator[Ticket]:
        """Those that press and can still be on time, with some of the others in between."""
        others = self._others(priority)
        for count, ticket in enumerate(self._due_by(priority, self._presses_until_us), 1):
            yield ticket
            if count % _PRESSING_PER_OTHER == 0 and (other := next(others, None)):
                yield other
        yield from others

    def _others(self, priority: int) -> Iterator[Ticket]:
        """By when they become urgent. A lane has a list for each limit, and an order's least limit comes up first."""
        lists: list[Iterator[tuple[float, Ticket]]] = []
        for tags, lane in self._lanes.items():
            overdue = lane.due_between(priority, -math.inf, self._now_us)
            due_later = lane.due_between(priority, self._presses_until_us(tags), math.inf)
            lists.append((self._hold_ends_us(each), each) for each in lane.oldest_first(priority))
            lists.append((self._presses_from_us(each), each) for each in chain(overdue, due_later))
            lists.append((self._expiry_presses_from_us(each), each) for each in lane.first_to_expire(priority))
        seen = set()
        for _, ticket in heapq.merge(*lists):
            if ticket.order_id not in seen and not (self.presses(ticket) and (ticket.due_us or 0) > self._now_us):
                seen.add(ticket.order_id)
                yield ticket
