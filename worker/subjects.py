"""The orders, pod, station and move that an event or a message is about, although it may name only one of them."""

from typing import Any

from podwave.domain.state.records import Move, Pick
from podwave.domain.state.warehouse import Warehouse


def of(warehouse: Warehouse, fields: dict[str, Any]) -> dict[str, Any]:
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
