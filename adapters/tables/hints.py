"""What a user can say about a table that does not say it itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo


@dataclass(frozen=True)
class Hints:
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # field: what it may be called
    encoding: str | None = None
    dates: str | None = None  # dmy or mdy
    decimal: str | None = None  # point or comma
    sheets: tuple[str, ...] = ()
    zone: tzinfo = UTC
