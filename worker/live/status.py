"""The status page, from the tables: every worker shows the same floor."""

from typing import Any

import sqlalchemy as sa

from podwave.adapters import pages
from podwave.adapters.pages import Link
from podwave.adapters.pages.floor import draw_floor
from podwave.adapters.sql.views import overview
from podwave.adapters.terminal import printable
from podwave.adapters.wording import duration
from podwave.domain.contract.times import SECOND_US, format_time
from podwave.domain.planning.forecast.availability import Activity
from podwave.domain.state.records import Station
from podwave.worker.explaining.questions import Questions
from podwave.worker.explaining.subjects import NotFound, explain


def render(connection: sa.Connection, state: str, now_us: int) -> bytes:
    unsent, letters = overview.unsent_messages(connection), overview.open_letters(connection)
    sentence = f"This worker is {state}. Unsent messages: {unsent:,}. Dead letters: {letters:,}."
    warehouses = [
        _warehouse(connection, row, now_us) for row in overview.totals(connection, now_us)[: overview.MOST_ROWS]
    ]
    return pages.render("status.html", sentence=sentence, warehouses=warehouses)


def render_explanation(
    connection: sa.Connection, name: str, warehouse: str | None, loop: Questions | None
) -> tuple[bool, bytes]:
    """With whether anything has that name."""
    try:
        is_found, lines = True, list(explain(connection, printable(name) if "\0" in name else name, warehouse, loop))
    except NotFound as error:
        is_found, lines = False, [f"Sorry, {error}."]
    return is_found, pages.render("explanation.html", name=printable(name), lines=list(map(printable, lines)))


def _attention(
    connection: sa.Connection, name: str, activities: list[tuple[Station, Activity, int]], now_us: int
) -> list[list[Any]]:
    """What someone should act on now."""
    rows: list[list[Any]] = [["what", "", "is"]]
    troubled = (
        each for each in activities if each[1] in (Activity.STUCK, Activity.UNREACHABLE, Activity.WAITING_FOR_PACKING)
    )
    rows += (["station", Link(name, station.station), activity.in_words] for station, activity, _ in troubled)
    stalled = (move for move in overview.open_moves(connection, name) if move.stalls_us is None)
    rows += (["pod", Link(name, move.pod), f"stalled in move {move.move} to {move.station}"] for move in stalled)
    rows += (["pod", Link(name, row.pod), "suspended"] for row in overview.suspended_pods(connection, name))
    for order in overview.in_trouble(connection, name, now_us):
        late_s = (now_us - (order.due_us or now_us)) / SECOND_US
        state = f"overdue by {duration(late_s)}" if late_s > 0 else f"at risk, and due in {duration(-late_s)}"
        rows.append(["order", Link(name, order.order_id), state])
    return rows


def _warehouse(connection: sa.Connection, totals: sa.Row[Any], now_us: int) -> dict[str, Any]:
    def age(time_us: int) -> str:
        return duration(max(0, now_us - time_us) / SECOND_US)

    name = totals.warehouse
    walls: dict[str, list[Link]] = {}
    for order in overview.walls(connection, name):
        walls.setdefault(order.station, []).append(Link(name, order.order_id, f"{order.slot}:\N{NO-BREAK SPACE}"))
    stations: list[list[Any]] = [["station", "is", "refill", "slots taken", "orders by slot"]]
    for station, activity, taken in (activities := overview.activities(connection, name)):
        settings = station.refill if station.is_open else "closed", f"{taken} of {station.slots}"
        stations.append([Link(name, station.station), activity.in_words, *settings, walls.get(station.station, [])])
    moves: list[list[Any]] = [["move", "pod", "station", "state", "open for"]]
    for move in overview.open_moves(connection, name):
        state = "stalled" if move.stalls_us is None else "on its way" if move.arrived_us is None else "arrived"
        moves.append([move.move, Link(name, move.pod), Link(name, move.station), state, age(move.called_us)])
    waiting: list[list[Any]] = [["order", "waited", "priority", "due", ""]]
    for order in overview.longest_waiting(connection, name):
        note = "at risk" if order.is_at_risk else "lacked stock" * order.told_waiting
        waited = age(max(order.accepted_us, order.not_before_us or 0))
        waiting.append([Link(name, order.order_id), waited, order.priority, _time(order.due_us), note])
    cut_offs = [["due", "orders left", "lines left", "expected finish", ""]]
    for cut_off in overview.cut_offs(connection, name):
        note = "nobody can tell" if cut_off.finish_us is None else "too late" * (cut_off.finish_us > cut_off.due_us)
        cut_offs.append([_time(cut_off.due_us), cut_off.orders, cut_off.lines, _time(cut_off.finish_us), note])
    tiles = {
        "orders overdue": totals.overdue,
        "orders at risk": totals.at_risk,
        "orders waiting": totals.pending,
        "orders in slots": totals.released,
        "finished totes": totals.finished_totes,
        "open moves": totals.open_moves,
        "stalled moves": totals.stalled_moves,
        "suspended pods": totals.suspended_pods,
    }
    tables = {
        "Stations": stations,
        "Due times ahead": cut_offs,
        "Open moves": moves,
        "Orders that have waited longest": waiting,
    }
    tables |= {title: rows for title, rows in _stock_tables(connection, name, now_us).items() if rows[1:]}
    attention = _attention(connection, name, activities, now_us)
    return {"name": name, "attention": attention, "tiles": tiles, "tables": tables, "floor": _floor(connection, name)}


def _stock_tables(connection: sa.Connection, name: str, now_us: int) -> dict[str, list[list[Any]]]:
    called = {move.visit: move.move for move in overview.open_moves(connection, name)}
    visits: list[list[Any]] = [["visit", "pod", "station", "move", "open for"]]
    for visit in overview.open_visits(connection, name):
        age = duration(max(0, now_us - visit.requested_us) / SECOND_US)
        visits.append(
            [visit.visit, Link(name, visit.pod), Link(name, visit.station), called.get(visit.visit, "waiting"), age]
        )
    fields = ["block", "sku", "lot", "pod", "bin", "reason"]
    blocks = [fields, *([getattr(row, field) or "" for field in fields] for row in overview.blocks(connection, name))]
    lots: list[list[Any]] = [["sku", "lot", "pod", "units", "expires", ""]]
    for stock in overview.first_to_expire(connection, name):
        note = "expired" * (stock.expires_us <= now_us)
        lots.append([stock.sku, stock.lot, Link(name, stock.pod), stock.quantity, _time(stock.expires_us), note])
    receipts: list[list[Any]] = [["receipt", "sku", "units left", "station", "waited", ""]]
    for each in overview.open_receipts(connection, name):
        age = duration(max(0, now_us - each.received_us) / SECOND_US)
        note = f"put {each.put}" if each.put else "lacked a bin" if each.told_waiting else ""
        receipts.append(
            [Link(name, each.receipt), each.sku, each.quantity - each.stored, Link(name, each.station), age, note]
        )
    return {"Goods to put away": receipts, "Requested visits": visits, "Blocks": blocks, "First to expire": lots}


def _floor(connection: sa.Connection, name: str) -> str | None:
    points = overview.pod_points(connection, name)
    if not points:
        return None
    wanted = overview.wanted_lines(connection, name)
    pods = {pod: (point, wanted.get(pod, 0)) for pod, point in points.items()}
    stations = {
        row.station: (row.x_mm, row.y_mm) for row in overview.stations(connection, name) if row.x_mm is not None
    }
    return draw_floor(stations, pods, [(move.pod, move.station) for move in overview.open_moves(connection, name)])


def _time(time_us: int | None) -> str:
    return "" if time_us is None else format_time(time_us)[:16].replace("T", " ") + " UTC"
