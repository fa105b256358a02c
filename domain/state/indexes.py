"""The kinds of index that the parts of a warehouse are made of. None keeps an empty entry."""

import unicodedata
from collections.abc import Collection
from typing import TypeVar

from sortedcontainers import SortedList

Group = TypeVar("Group")
Key = TypeVar("Key")
Value = TypeVar("Value")


def tally(totals: dict[Key, int], key: Key, amount: int) -> None:
    """Add to a total, and drop the key at zero."""
    if total := totals.get(key, 0) + amount:
        totals[key] = total
    else:
        totals.pop(key, None)


def file_under(index: dict[Group, dict[Key, Value]], group: Group, key: Key, value: Value | None) -> None:
    """Enter a value in a two-level index, or take it out with None."""
    if value is not None:
        index.setdefault(group, {})[key] = value
    elif group in index:
        index[group].pop(key, None)
        if not index[group]:
            del index[group]


def folded(name: str) -> str:
    """The form that all spellings of an id share."""
    if name.isascii():  # nearly always
        return name.strip().lower()
    visible = "".join(char for char in name if unicodedata.category(char) != "Cf")  # such as a byte-order mark
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold()).strip()


class Spellings:
    """Ids of one kind, each with the number of things that use it."""

    def __init__(self) -> None:
        self._uses: dict[str, dict[str, int]] = {}  # folded, as spelled

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spellings) and self._uses == other._uses

    def like(self, name: str) -> Collection[str]:
        """With the name itself, if it is in use."""
        return self._uses.get(folded(name), ())

    def add(self, name: str) -> None:
        uses = self._uses.setdefault(folded(name), {})
        uses[name] = uses.get(name, 0) + 1

    def remove(self, name: str) -> None:
        key = folded(name)
        file_under(self._uses, key, name, self._uses[key][name] - 1 or None)


class Alarms:
    def __init__(self) -> None:
        self._times_us: dict[tuple[str, str], int] = {}  # by kind and subject, such as ("stall", "M7")
        self._in_order = SortedList()

    def set(self, kind: str, subject: str, time_us: int | None) -> None:
        old_us = self._times_us.pop((kind, subject), None)
        if old_us is not None:
            self._in_order.remove((old_us, kind, subject))
        if time_us is not None:
            self._times_us[kind, subject] = time_us
            self._in_order.add((time_us, kind, subject))

    def has_any(self, *kinds: str) -> bool:
        return any(kind in kinds for kind, _ in self._times_us)

    def next_us(self) -> int | None:
        return self._in_order[0][0] if self._times_us else None

    def due_by(self, now_us: int) -> list[tuple[str, str]]:
        """Earliest first."""
        return [(kind, subject) for _, kind, subject in self._in_order.irange(maximum=(now_us + 1,))]
