"""The records of put-away."""

import math
from typing import NamedTuple

from podwave.domain.state.records import NEVER_US, NO_LOT
from podwave.domain.state.statuses import PickStatus


class Bin(NamedTuple):
    pod: str
    bin: str
    is_open: bool = False
    changed_us: int = NEVER_US
    face: str | None = None
    size: float | None = None
    found_full_us: int | None = None  # when a put found it in use, until it is counted

    @property
    def room(self) -> float:
        return math.inf if self.size is None else self.size


class Receipt(NamedTuple):
    """One that was withdrawn before it was received has no station."""

    receipt: str
    serial: int = 0  # of the event that told of it
    station: str = ""
    sku: str = ""
    quantity: int = 0
    lot: str = NO_LOT
    expires_us: int | None = None
    size: float | None = None
    received_us: int = NEVER_US
    stored: int = 0
    put: str | None = None  # its open one
    told_waiting: bool = False
    closed_us: int | None = None

    @property
    def left(self) -> int:
        return max(0, self.quantity - self.stored)

    @property
    def bulk(self) -> float:
        return self.size or 0.0


class Put(NamedTuple):
    put: str
    serial: int
    move: str
    receipt: str
    pod: str
    bin: str
    quantity: int
    asked_after_us: int = NEVER_US  # the latest event that was known when it was asked for
    status: PickStatus = PickStatus.OPEN
    stored: int | None = None
    closed_us: int | None = None
