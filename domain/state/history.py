"""The way to what has ended. Memory holds only what is open, so a book that misses a row asks the store for it."""

from collections.abc import Callable, Collection, Hashable
from enum import Enum, auto

from podwave.domain.state.records import NEVER_US


class Lookup(Enum):
    """What the store can be asked for, each with its key."""

    ORDER = auto()  # id: a closed order, with its lines
    PICK = auto()  # id
    PICKS_OF_ORDER = auto()  # id of an order in a slot: its confirmed picks
    PUT = auto()  # id
    PUTS_OF_RECEIPT = auto()  # id
    RECEIPT = auto()  # id
    VISIT = auto()  # id
    BLOCK = auto()  # id: a lifted block
    LOT = auto()  # SKU and lot
    EMPTIED_BINS = auto()  # pod
    STOCK_CHANGES = auto()  # the serial of a stock row, and a time: the changes after it


Fetch = Callable[[Lookup, Collection[Hashable]], None]  # restores to the warehouse the rows that memory lacks


class History:
    """Without a store, as in a simulation, nothing ever leaves memory, and so there is nothing to ask."""

    def __init__(self) -> None:
        self.fetch: Fetch | None = None  # set for the length of a step
        self.pruned_us = NEVER_US  # what ended before this is forgotten; set for as long
        self._asked: dict[Lookup, set[Hashable]] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and vars(self) == vars(other)

    def detach(self) -> None:
        self.fetch, self.pruned_us = None, NEVER_US

    def ask(self, lookup: Lookup, key: Hashable) -> None:
        """Afterwards memory has all that there is under the key."""
        if self.fetch and key not in self._asked.get(lookup, ()):
            self.ask_for_all(lookup, {key})

    def ask_for_all(self, lookup: Lookup, keys: set[Hashable]) -> None:
        """The same with one query. Doing this ahead of time changes nothing but the speed."""
        if self.fetch and (keys := keys - self._asked.setdefault(lookup, set())):
            self._asked[lookup] |= keys
            self.fetch(lookup, keys)

    def forget(self) -> None:
        self._asked.clear()
