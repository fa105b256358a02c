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
