"""The stages of orders, moves and picks. The tables hold these values as text."""

from enum import StrEnum


class OrderStatus(StrEnum):
    PENDING = "pending"
    RELEASED = "released"
    PICKED = "picked"
    SHORT = "short"
    CANCELLED = "cancelled"
    CANCELLED_AHEAD = "foretold"  # cancelled before it was created
    HANDED_OVER = "handed_over"  # left to the operator after a restore


class MoveStatus(StrEnum):
    OPEN = "open"
    RETURNED = "returned"
    FAILED = "failed"


class PickStatus(StrEnum):
    """Also of a put."""

    OPEN = "open"
    CONFIRMED = "confirmed"
    CANCELLED = "cancelled"
    STRAY = "stray"
    WRITTEN_OFF = "written_off"  # given up after a restore: its confirmation only takes the stock down


class NextBatch(StrEnum):
    """How far a batch station has planned ahead."""

    UNPLANNED = "unplanned"
    DRAFT = "draft"  # in case the present batch ends before there is time for the final plan
    FINAL = "final"  # other stations leave its orders alone
