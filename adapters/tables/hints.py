"""What a user can say about a table that does not say it itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import NamedTuple

# Columns that say something about a row, and that either table may lack.
SIDE_FIELDS = ("status", "unit", "pack", "pieces")


class Choice(NamedTuple):
    """A value that picks rows out. With no column, it is looked for in those of statuses and types."""

    value: str
    column: str | None = None

    def __str__(self) -> str:
        return f"{self.column}={self.value}" if self.column else self.value


@dataclass(frozen=True)
class Hints:
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # field: what it may be called
    encoding: str | None = None
    dates: str | None = None  # dmy or mdy
    decimal: str | None = None  # point or comma
    sheets: tuple[str, ...] = ()
    zone: tzinfo = UTC
    leave_out: tuple[Choice, ...] = ()
    keep: tuple[Choice, ...] = ()
    units: Mapping[str, int] = field(default_factory=dict)  # the pieces in one of each
