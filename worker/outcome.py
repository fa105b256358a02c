"""What a step did. It is logged and counted only once the step has committed."""

from dataclasses import dataclass, field
from typing import Any

from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import Outgoing
from podwave.domain.contract.events import Event
from podwave.domain.contract.messages import Message
from podwave.domain.contract.times import to_us
from podwave.domain.state.records import Move, Pick
from podwave.domain.state.warehouse import RoundReport, Warehouse

_TOLERATED_LEAD_US = to_us(5 * 60)


@dataclass
class Outcome:
    now_us: int = 0
    accepted: int = 0
    repeated: int = 0
    rejected: int = 0
    outgoing: list[Outgoing] = field(default_factory=list)
    causes: list[Incoming | None] = field(default_factory=list)  # of each of those; None for a rejection
    messages: list[tuple[str, Message]] = field(default_factory=list)
    story: list[tuple[str, Event | Message, dict[str, Any]]] = field(default_factory=list)  # both, with their subjects
    rounds: list[tuple[str, RoundReport, float]] = field(default_factory=list)  # with the seconds taken
    leads_us: dict[str, list[int]] = field(default_factory=dict)  # by source: how far ahead its events were dated
    stranded: dict[str, int] = field(default_factory=dict)  # by warehouse: orders, if it has never had a station
    warehouses: list[Warehouse] = field(default_factory=list)  # the loop's own, which an observer must not change

    def note_lead(self, source: str, lead_us: int) -> None:
        if lead_us > _TOLERATED_LEAD_US:
            self.leads_us.setdefault(source, []).append(lead_us)


def subjects_of(warehouse: Warehouse, fields: dict[str, Any]) -> dict[str, Any]:
    """Just after it has been applied or said."""
    subjects: dict[str, Any] = {}
    entries = [*fields.get("picks", ()), *filter(None, [fields.get("pick")])]
    named = (warehouse.moves.pick(entry if isinstance(entry, str) else entry.pick) for entry in entries)
    picks: list[Pick] = list(filter(None, named))
    if "pick" in fields and picks:
        subjects |= {
            "order": picks[0].order_id,
            "move": picks[0].move,
            "pod": picks[0].pod,
            "station": picks[0].station,
        }
    elif picks or "orders" in fields:
        orders = [*(pick.order_id for pick in picks), *(slotted.order for slotted in fields.get("orders", ()))]
        subjects["orders"] = list(dict.fromkeys(orders))
    if "put" in fields and (put := warehouse.bins.find_put(fields["put"])):
        subjects |= {"receipt": put.receipt, "move": put.move, "pod": put.pod}
    if name := fields.get("move") or subjects.get("move"):
        move = warehouse.moves.get(name) or warehouse.unsaved.get(Move, {}).get((name,))
        subjects |= {"pod": move.pod, "station": move.station} if move else {}
        if "pick" not in fields and not picks and (waiting := warehouse.moves.picks_of(name)):
            subjects["orders"] = sorted({pick.order_id for pick in waiting})
    return subjects
