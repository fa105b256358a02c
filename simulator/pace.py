"""How fast a real floor worked, measured from its commands and its answers."""

from dataclasses import dataclass, field

from podwave.simulator.agenda import Document
from podwave.simulator.settings import FloorSettings

_LONGEST_S = 600  # a longer gap is a break or a fault, and says nothing of the pace


@dataclass
class Pace:
    """Of one warehouse, by station."""

    travel_s: dict[str, list[float]] = field(default_factory=dict)  # from each call to its arrival
    _taken_s: dict[str, list[tuple[float, float]]] = field(
        default_factory=dict
    )  # for each pick: really, and as modelled
    _moves: dict[str, Document] = field(default_factory=dict)
    _picks: dict[str, Document] = field(default_factory=dict)
    _picked_s: dict[str, float] = field(default_factory=dict)

    def hear(self, kind: str, data: Document, now_s: float) -> None:
        if kind == "pod.move":
            self._moves[data["move"]] = {"station": data["station"], "called_s": now_s, "skus": set()}
        if kind in ("pod.move", "picks.add"):
            self._picks |= {pick["pick"]: pick | {"move": data["move"], "asked_s": now_s} for pick in data["picks"]}
        elif kind == "pod.arrived" and (move := self._moves.get(data["move"])) and "arrived_s" not in move:
            move["arrived_s"] = now_s
            self.travel_s.setdefault(move["station"], []).append(min(now_s - move["called_s"], _LONGEST_S))
        elif kind == "pick.confirmed" and (pick := self._picks.pop(data["pick"], None)):
            self._note_pick(pick, now_s)

    def _note_pick(self, pick: Document, now_s: float) -> None:
        if "arrived_s" not in (move := self._moves.get(pick["move"], {})):
            return
        station, usual = move["station"], FloorSettings()
        taken_s = now_s - max(self._picked_s.get(station, 0), move["arrived_s"], pick["asked_s"])
        modelled_s = usual.line_time_s(pick["quantity"]) + usual.pod_s * (not move["skus"])
        modelled_s -= usual.line_s * (pick["sku"] in move["skus"])
        move["skus"].add(pick["sku"])
        self._picked_s[station] = now_s
        if taken_s < _LONGEST_S:
            self._taken_s.setdefault(station, []).append((taken_s, modelled_s))

    def slowness(self, station: str) -> float:
        """Its picker's time over the usual one's. A station that did no work gets the floor's."""
        picks = self._taken_s.get(station) or [pick for own in self._taken_s.values() for pick in own] or [(1, 1)]
        return sum(taken_s for taken_s, _ in picks) / sum(modelled_s for _, modelled_s in picks)

    def travels_s(self, station: str) -> list[float]:
        return self.travel_s.get(station) or [each for own in self.travel_s.values() for each in own]
