"""The open moves and picks, and those ended picks that the step in hand has named."""

from collections.abc import Collection

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import Move, MoveStatus, Pick, PickStatus


class Traffic:
    def __init__(self, history: History) -> None:
        self._history = history
        self._moves: dict[str, Move] = {}
        self._by_pod: dict[str, Move] = {}
        self._held_up: dict[str, Move] = {}
        self._by_station: dict[str, dict[str, Move]] = {}
        self._picks: dict[str, Pick] = {}
        self._picks_by_move: dict[str, dict[str, Pick]] = {}
        self._picks_by_sku: dict[str, dict[str, Pick]] = {}
        self._ended_picks: list[str] = []

    def __getitem__(self, move: str) -> Move:
        return self._moves[move]

    def get(self, move: str) -> Move | None:
        return self._moves.get(move)

    def all(self) -> Collection[Move]:
        return self._moves.values()

    def held_up(self) -> Collection[Move]:
        """Requested visits and stalled moves, whose end podwave cannot foresee."""
        return self._held_up.values()

    def of_pod(self, pod: str) -> Move | None:
        return self._by_pod.get(pod)

    def at(self, station: str) -> list[Move]:
        """In the order in which the station's picker is likely to get to them."""
        moves = self._by_station.get(station, {}).values()
        return sorted(moves, key=lambda move: (move.arrived_us is None, move.arrived_us, move.serial))

    def count_at(self, station: str) -> int:
        return len(self._by_station.get(station, ()))

    def picking_at(self, station: str) -> list[Move]:
        """The same without requested visits."""
        return [move for move in self.at(station) if not move.visit]

    def pick(self, pick_id: str) -> Pick | None:
        if pick_id not in self._picks:
            self._history.ask(Lookup.PICK, pick_id)
        return self._picks.get(pick_id)

    def holds(self, pick_id: str) -> bool:
        return pick_id in self._picks

    def picks_of(self, move: str) -> list[Pick]:
        """The open ones."""
        return list(self._picks_by_move.get(move, {}).values())

    def picks_for(self, sku: str) -> list[Pick]:
        """The open ones."""
        return list(self._picks_by_sku.get(sku, {}).values())

    def confirmed_for(self, order_id: str) -> list[Pick]:
        """Of an order in a slot, the latest first."""
        self._history.ask(Lookup.PICKS_OF_ORDER, order_id)
        picks = (pick for pick in self._picks.values() if pick.order_id == order_id)
        return sorted((pick for pick in picks if pick.status == PickStatus.CONFIRMED), key=lambda pick: -pick.serial)

    def file_move(self, move: Move) -> None:
        is_open = move.status == MoveStatus.OPEN
        file_under(self._by_station, move.station, move.move, move if is_open else None)
        self._held_up.pop(move.move, None)
        if is_open and (move.visit or move.is_stalled):
            self._held_up[move.move] = move
        if is_open:
            self._moves[move.move] = self._by_pod[move.pod] = move
        elif (old := self._moves.pop(move.move, None)) and self._by_pod.get(move.pod) is old:
            del self._by_pod[move.pod]

    def file_pick(self, pick: Pick) -> None:
        self._picks[pick.pick] = pick
        still_open = pick if pick.status == PickStatus.OPEN else None
        file_under(self._picks_by_move, pick.move, pick.pick, still_open)
        file_under(self._picks_by_sku, pick.sku, pick.pick, still_open)
        if not still_open:
            self._ended_picks.append(pick.pick)

    def forget_history(self) -> None:
        for pick_id in self._ended_picks:
            self._picks.pop(pick_id, None)
        self._ended_picks.clear()
