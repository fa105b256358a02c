"""Requests for a pod, for put-away or a count."""

from podwave.domain.contract.events import Impossible, VisitFinished, VisitRequested
from podwave.domain.floor import moves
from podwave.domain.state.records import Visit
from podwave.domain.state.warehouse import Warehouse


def check_requested(warehouse: Warehouse, event: VisitRequested, time_us: int) -> None:
    known = warehouse.visits.get(event.visit)
    if known is None or not known.pod:
        return
    if (known.pod, known.station, known.face, known.priority) != (event.pod, event.station, event.face, event.priority):
        raise Impossible(f"data.visit: visit {event.visit!r} was already requested with other data")
    if known.closed_us is not None and time_us > known.closed_us:
        raise Impossible(f"data.visit: visit {event.visit!r} has finished: give a new visit a new id")


def on_requested(warehouse: Warehouse, event: VisitRequested, time_us: int) -> None:
    known, head = warehouse.visits.get(event.visit), warehouse.head
    if known is None or not known.pod:
        visit = Visit(event.visit, head.events, event.pod, event.station, event.face, event.priority, head.now_us)
        warehouse.save(visit._replace(closed_us=known.closed_us) if known else visit)


def on_finished(warehouse: Warehouse, event: VisitFinished, time_us: int) -> None:
    visit = warehouse.visits.get(event.visit) or Visit(event.visit, 0, "", "", None, 0, warehouse.now_us)
    if visit.closed_us is not None:
        return
    warehouse.save(visit._replace(closed_us=warehouse.now_us))
    if (move := warehouse.moves.of_pod(visit.pod)) and move.visit == visit.visit:
        moves.return_pod(warehouse, move)
        if move.arrived_us is not None:
            moves.note_work(warehouse, visit.station)
