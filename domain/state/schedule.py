"""When the planner last looked, and when it looks next. Only planning/schedule.py changes this."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from podwave.domain.state.records import NEVER_US, PLAIN, Tags


class Phase(StrEnum):
    BETWEEN_ROUNDS = "between_rounds"
    IN_A_ROUND = "in_a_round"
    ON_REQUEST = "on_request"  # in a round that planning.requested began, in which no order is held back


class Schedule(NamedTuple):
    phase: Phase = Phase.BETWEEN_ROUNDS
    rounds: int = 0
    last_round_us: int = NEVER_US
    next_round_us: int | None = None  # None while another round could find nothing new
    last_review_us: int = NEVER_US
    next_review_us: int | None = None
    pressing_until_us: int = NEVER_US  # as the last review found: orders that are due by then have no time to spare
    is_working_off: bool = False  # from when an order's --patience has run out until no order is left
    search: int | None = None  # while a search runs beside the events: the serial of the event that set it up
    search_ends_us: int | None = None  # by when it must be used. Its worker may have died.
    pressing_by_tags: Mapping[
        Tags, int
    ] = {}  # `pressing_until_us` of orders with tags, at the stations that offer them

    def no_slack_until_us_for(self, tags: Tags) -> int:
        """When the whole floor has no slack, nor has any part of it."""
        if tags == PLAIN:
            return self.pressing_until_us
        return max(self.pressing_until_us, self.pressing_by_tags.get(tags, NEVER_US))
