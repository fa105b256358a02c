"""Keeping dictionaries free of empty entries, so that nothing builds up over the days."""

from typing import TypeVar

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
