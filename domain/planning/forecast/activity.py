"""What a station is doing, in one word for an operator."""

from collections.abc import Sequence
from enum import StrEnum

from podwave.domain.state.records import Move, Station


class Activity(StrEnum):
    PICKING = "picking"  # or putting away, or at work on a visit
    WAITING_FOR_POD = "waiting_for_pod"
    WAITING_FOR_STOCK = "waiting_for_stock"
    WITHOUT_ORDERS = "without_orders"
    STUCK = "stuck"
    UNREACHABLE = "unreachable"
    CLOSED = "closed"

    @property
    def in_words(self) -> str:
        return self.replace("_pod", "_a_pod").replace("_", " ")


def activity_of(station: Station, moves: Sequence[Move], orders: int, lacking_stock: int) -> Activity:
    """From its open moves, the orders on its wall, and those of them that wait only for stock."""
    if any(move.arrived_us is not None and not move.is_stalled for move in moves):
        return Activity.PICKING
    if not (station.is_open or moves or orders):
        return Activity.CLOSED
    if station.is_unreachable:
        return Activity.UNREACHABLE
    if moves and (all(move.is_stalled for move in moves) or any(move.arrived_us is not None for move in moves)):
        return Activity.STUCK
    if moves or orders > lacking_stock:
        return Activity.WAITING_FOR_POD
    return Activity.WAITING_FOR_STOCK if orders else Activity.WITHOUT_ORDERS
