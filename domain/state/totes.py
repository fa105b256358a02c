"""The totes that hold goods. An empty one is not recorded: its slot is free as soon as it has no order."""

from collections.abc import Mapping
from typing import NamedTuple

from podwave.domain.state.indexes import file_under


class Tote(NamedTuple):
    """The box in a slot, with what it remembers of the closed orders in it."""

    station: str
    slot: int
    has_goods: bool = False
    group: str | None = None
    sizes: tuple[float, ...] = ()
    due_us: int | None = None  # the earliest
    first_closed_us: int | None = None
    finished_us: int | None = None


class ToteGoods(NamedTuple):
    """What one pick has put into a tote."""

    pick: str
    station: str
    slot: int
    order_id: str
    sku: str
    lot: str
    quantity: int
    tote: str | None = None  # the label, once the tote has left
    closed_us: int | None = None


class Totes:
    def __init__(self) -> None:
        self._totes: dict[str, dict[int, Tote]] = {}  # station, slot
        self._goods: dict[tuple[str, int], dict[str, ToteGoods]] = {}  # by station and slot, and then by pick

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Totes) and vars(self) == vars(other)

    def at(self, station: str) -> Mapping[int, Tote]:
        """Those that hold goods, by slot."""
        return self._totes.get(station, {})

    def get(self, station: str, slot: int) -> Tote:
        return self.at(station).get(slot) or Tote(station, slot)

    def finished_at(self, station: str) -> list[Tote]:
        return [tote for tote in self.at(station).values() if tote.finished_us is not None]

    def goods_in(self, station: str, slot: int) -> list[ToteGoods]:
        return sorted(self._goods.get((station, slot), {}).values())

    def file(self, tote: Tote) -> None:
        file_under(self._totes, tote.station, tote.slot, tote if tote.has_goods else None)

    def file_goods(self, goods: ToteGoods) -> None:
        file_under(self._goods, (goods.station, goods.slot), goods.pick, goods if goods.closed_us is None else None)
