"""The events by which a site lets podwave choose where new goods go."""

from podwave.domain.contract.event_base import Event
from podwave.domain.contract.values import Count, Expiry, Id, Quantity, Size


class BinOpened(Event):
    """A bin that podwave may fill whenever it is empty."""

    type = "bin.opened"
    pod: Id
    bin: Id
    face: Id | None = None
    size: Size | None = None


class BinClosed(Event):
    """No more is put there. What it holds is still picked."""

    type = "bin.closed"
    pod: Id
    bin: Id


class GoodsReceived(Event):
    """One bin load waits at the station, and is not stock until it is put. It fits a bin of at least its `size`."""

    type = "goods.received"
    receipt: Id
    station: Id
    sku: Id
    quantity: Quantity
    lot: Id | None = None
    expires: Expiry = None
    size: Size | None = None


class GoodsWithdrawn(Event):
    """What is left of the receipt is not to be put away, whether it is waiting or not yet heard of."""

    type = "goods.withdrawn"
    receipt: Id


class PutConfirmed(Event):
    """What went into the bin, or into this other `bin` of the pod. With 0, the bin counts as in use until counted.

    `lot` and `expires` are what the label says, if that differs from the receipt. With `no_more` there is no rest.
    """

    type = "put.confirmed"
    put: Id
    quantity: Count
    bin: Id | None = None
    lot: Id | None = None
    expires: Expiry = None
    no_more: bool | None = None
