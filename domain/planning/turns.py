"""Whose turn it is. Orders fall into tiers, and the planners choose by cost only within a tier."""

import heapq
import math
from collections.abc import Iterator
from itertools import chain, takewhile
from typing import NamedTuple

from podwave.domain.contract.times import to_us
from podwave.domain.state.orders.queue import Ticket
from podwave.domain.state.records import Order
from podwave.domain.state.warehouse import Warehouse

# How an order stands to its due time. Lower goes first.
LAST_CALL, NEAR, PRESSING, EASY = range(4)
_ON_TIME_PER_OVERDUE = 3
_GRACE = 1.2  # of --patience: after this, a wave no longer passes an order over for cheaper ones


class Tier(NamedTuple):
    hurry: int
    minus_priority: int
    is_young: bool  # it has not yet waited its limit; that matters only among EASY orders


class Turns:
    """Holds for one moment."""

    def __init__(self, warehouse: Warehouse) -> None:
        head, rules = warehouse.head, warehouse.rules
        self._warehouse, self._now_us = warehouse, head.now_us
        self._margin_us = to_us(rules.due_margin_s)
        self._pressing_until_us = max(head.pressing_until_us, head.now_us)
        self._aged_from_us = head.open_clock_us - to_us(rules.max_wait_s)
        self._patience_us = to_us(max(_GRACE * rules.patience_s, rules.linger_s)) if head.is_holding else math.inf

    def hurry(self, due_us: int | None) -> int:
        """An order that is late already makes way for those that can still be saved."""
        if due_us is None:
            return EASY
        is_pressing = due_us <= self._pressing_until_us
        if abs(due_us - self._now_us) <= self._margin_us:
            return LAST_CALL if is_pressing and due_us > self._now_us else NEAR
        return PRESSING if is_pressing else EASY

    def tier(self, order: Order) -> Tier:
        hurry = self.hurry(order.due_us)
        return Tier(hurry, -order.priority, hurry == EASY and not self._has_waited(order))

    def may_be_held(self, order: Order) -> bool:
        """Whether --patience lets it wait for a better chance."""
        head = self._warehouse.head
        return head.is_holding and not head.in_wave and order.priority <= 0 and self.tier(order).is_young

    def time_left_us(self, order: Order | Ticket) -> float:
        """Until the order moves up a tier by the clock alone."""
        to_age_us = min(order.waiting_from_us - self._aged_from_us, order.ready_us + self._patience_us - self._now_us)
        return to_age_us if order.due_us is None else min(to_age_us, order.due_us - self._margin_us - self._now_us)

    def in_turn(self) -> Iterator[Order]:
        """The orders that could be released, tier by tier, and within a tier the most urgent first."""
        orders = self._warehouse.orders
        return (orders[ticket.order_id] for ticket in chain(self._in_a_hurry(), self._easy()))

    def _has_waited(self, order: Order | Ticket) -> bool:
        return order.waiting_from_us <= self._aged_from_us or order.ready_us + self._patience_us <= self._now_us

    def _in_a_hurry(self) -> Iterator[Ticket]:
        backlog, now_us = self._warehouse.backlog, self._now_us
        near_from_us, near_until_us = now_us - self._margin_us - 1, now_us + self._margin_us
        if not any(backlog.due_work.between(None, max(near_until_us, self._pressing_until_us))):
            return
        queue, last_call_us = backlog.queue, min(self._pressing_until_us, near_until_us)
        for on_time, overdue in (
            ((now_us, last_call_us), (now_us, now_us)),
            ((last_call_us, near_until_us), (near_from_us, now_us)),
            ((near_until_us, self._pressing_until_us), (-math.inf, near_from_us)),
        ):
            for priority in queue.priorities(with_due=True):
                yield from _mixed(queue.due_between(priority, *on_time), queue.due_between(priority, *overdue))

    def _easy(self) -> Iterator[Ticket]:
        queue = self._warehouse.backlog.queue
        easy_after_us = max(self._now_us + self._margin_us, self._pressing_until_us)
        for priority in queue.priorities():
            aged = takewhile(self._has_waited, queue.oldest_first(priority))
            yield from (ticket for ticket in aged if self.hurry(ticket.due_us) == EASY)
            seen = set()
            lists = queue.oldest_first(priority), queue.due_between(priority, easy_after_us, math.inf)
            for ticket in heapq.merge(*lists, key=self.time_left_us):
                if ticket.order_id not in seen and self.hurry(ticket.due_us) == EASY and not self._has_waited(ticket):
                    seen.add(ticket.order_id)
                    yield ticket


def _mixed(on_time: Iterator[Ticket], overdue: Iterator[Ticket]) -> Iterator[Ticket]:
    """Some late orders are always in sight, so that none waits for ever."""
    for count, ticket in enumerate(on_time, 1):
        yield ticket
        if count % _ON_TIME_PER_OVERDUE == 0 and (late := next(overdue, None)):
            yield late
    yield from overdue
