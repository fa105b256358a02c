"""The status page and the page of an explanation. Every worker shows the same floor."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import Any

import sqlalchemy as sa

from podwave.adapters import pages
from podwave.adapters.pages import Link, Sentence
from podwave.adapters.pages.floor import draw_floor
from podwave.adapters.sql.views import overview
from podwave.adapters.terminal import printable
from podwave.adapters.wording import counted, duration
from podwave.domain.contract.times import SECOND_US
from podwave.domain.planning.forecast.cut_offs import CutOff, Verdict
from podwave.domain.state.queue import MINUTE_US
from podwave.worker.explaining import subjects
from podwave.worker.explaining.questions import Present
from podwave.worker.live.board import Board, board_of, listed

_STALE_S = 60  # of a message that is not sent
Table = list[list[Any]]  # the first row is its header


class Clock:
    """Times as the site reads them."""

    def __init__(self, now_us: int, zone: tzinfo) -> None:
        self.now_us, self.zone = now_us, zone

    def _local(self, time_us: float) -> datetime:
        return datetime.fromtimestamp(time_us // SECOND_US, self.zone)

    def time(self, time_us: float | None) -> str:
        """With its date, unless that is today."""
        if time_us is None:
            return ""
        time = self._local(time_us)
        return f"{time:%H:%M}" if time.date() == self._local(self.now_us).date() else f"{time:%Y-%m-%d %H:%M}"

    def age(self, time_us: int) -> str:
        return duration(max(0, self.now_us - time_us) / SECOND_US)

    def __str__(self) -> str:
        return f"As of {self._local(self.now_us):%H:%M:%S on %Y-%m-%d}. Times are in {self.zone}."


def render(present: Present, zone: tzinfo, own_troubles: Sequence[str] = ()) -> bytes:
    """Its `own_troubles` are those of this worker."""
    connection, clock = present.connection, Clock(present.now_us, zone)
    attention: list[Any] = [*own_troubles, *_of_the_messages(connection, clock)]
    every, warehouses = overview.totals(connection, present.now_us), []
    for number, totals in enumerate(every):
        name, board = totals.warehouse, present.ask(totals.warehouse, board_of)
        lines = [*board.troubles, *_of_the_tables(connection, name)]
        before = [f"{printable(name)}: "] * (len(every) > 1)
        attention += (Sentence([*before, *_linked(name, line, zone).parts]) for line in lines)
        if number < overview.MOST_ROWS:
            warehouses.append(_warehouse(connection, totals, board, clock))
    left_out = len(every) - len(warehouses)
    return pages.render("status.html", clock=clock, attention=attention, warehouses=warehouses, left_out=left_out)


def render_explanation(present: Present, zone: tzinfo, name: str, warehouse: str | None) -> tuple[bool, bytes]:
    """With whether anything has that name."""
    try:
        found = subjects.explain(present, printable(name) if "\0" in name else name, warehouse)
        is_found, lines = True, [_linked(own, line, zone) for own, line in found]
    except subjects.NotFound as error:
        is_found, lines = False, [Sentence([f"Sorry, {printable(error.sentence)}."])]
        lines += (Sentence(["Is it ", Link(own, hint), "?"]) for own, hint in error.hints)
    return is_found, pages.render(
        "explanation.html", name=printable(name), lines=lines, clock=Clock(present.now_us, zone)
    )


def render_outage(zone: tzinfo, now_us: int) -> bytes:
    attention = ["The database is out of reach or too slow, so nothing is known of the floor. This page tries again."]
    return pages.render("status.html", clock=Clock(now_us, zone), attention=attention, warehouses=[], left_out=0)


def _linked(warehouse: str, line: str, zone: tzinfo) -> Sentence:
    parts = subjects.parts_of(line, zone, " ")
    return Sentence([Link(warehouse, part) if is_id else printable(part) for part, is_id in parts])


def _of_the_messages(connection: sa.Connection, clock: Clock) -> Iterator[str]:
    since_us = overview.oldest_unsent_us(connection)
    if since_us is not None and clock.now_us - since_us > _STALE_S * SECOND_US:
        yield f"Messages that are not sent: {overview.unsent_messages(connection):,}, for up to {clock.age(since_us)}."
    if letters := overview.open_letters(connection):
        yield f"Events that were rejected: {letters:,}. `podwave dead-letters list` gives the causes."


def _of_the_tables(connection: sa.Connection, name: str) -> Iterator[str]:
    for what, (count, names) in overview.in_trouble(connection, name).items():
        yield from listed(what, count, names)


def cut_off_table(board: Board, clock: Clock) -> Table:
    def counts(orders: Counter[Verdict]) -> list[str]:
        return [f"{orders.total():,}", *(f"{orders[each]:,}" for each in Verdict)]

    rows = [["cut-off", "open", *(each.in_words for each in Verdict), "finish", "to spare", "stations needed"]]
    shown = board.main_cut_offs()
    for cut_off in shown:
        due = clock.time(cut_off.due_us) + ", passed" * (cut_off.due_us <= board.now_us)
        rows.append([due, *counts(cut_off.orders), *_finish(cut_off, clock), _need(cut_off, board)])
    if others := len(board.cut_offs) - len(shown):
        rest = board.orders - sum((each.orders for each in shown), Counter())
        rows.append([counted(others, "other"), *counts(rest), "", "", ""])
    return rows


def _finish(cut_off: CutOff, clock: Clock) -> tuple[str, str]:
    """The finish is rounded up and the time to spare down, so that neither flatters."""
    if cut_off.finish_us is None:
        return "nobody can tell", ""
    finish = clock.time(math.ceil(cut_off.finish_us / MINUTE_US) * MINUTE_US)
    minutes = math.floor((cut_off.due_us - cut_off.finish_us) / MINUTE_US)
    spare = f"{max(1, -minutes):,} min late" if cut_off.orders[Verdict.LATE] else f"{max(0, minutes):,} min"
    if unforeseen := cut_off.orders[Verdict.WITHOUT_STOCK] + cut_off.orders[Verdict.HELD_UP]:
        return f"nobody can tell for {unforeseen:,}; the rest by {finish}", f"{spare} for the rest"
    return finish, spare


def _need(cut_off: CutOff, board: Board) -> str:
    if cut_off.need is None:
        return ""
    stations, robots, offering = cut_off.need
    if stations is None:
        return "no number would do"
    offers = "".join(f", {count} offering {' and '.join(tags)}" for tags, count in offering)
    limit = f"; robots are the limit: it takes {robots}, and there are {board.robots}" if robots else ""
    return f"{stations}{offers}{limit}"


def _warehouse(connection: sa.Connection, totals: sa.Row[Any], board: Board, clock: Clock) -> dict[str, Any]:
    name = totals.warehouse
    walls: dict[str, list[Link]] = {}
    for order in overview.walls(connection, name):
        walls.setdefault(order.station, []).append(Link(name, order.order_id, f"{order.slot}:\N{NO-BREAK SPACE}"))
    stations: Table = [["station", "is", "refill", "orders", "orders by slot"]]
    for station, activity, taken in overview.activities(connection, name):
        settings = station.refill if station.is_open else "closed", f"{taken} in {counted(station.slots, 'slot')}"
        stations.append([Link(name, station.station), activity.in_words, *settings, walls.get(station.station, [])])
    moves: Table = [["move", "pod", "station", "state", "open for"]]
    for move in overview.open_moves(connection, name):
        state = "stalled" if move.stalls_us is None else "on its way" if move.arrived_us is None else "arrived"
        moves.append(
            [*(Link(name, each) for each in (move.move, move.pod, move.station)), state, clock.age(move.called_us)]
        )
    waiting: Table = [["order", "waited", "priority", "due"]]
    for order in overview.longest_waiting(connection, name):
        waited = clock.age(max(order.accepted_us, order.not_before_us or 0))
        waiting.append([Link(name, order.order_id), waited, order.priority, clock.time(order.due_us)])
    tiles = {
        "stations working": board.working_stations,
        "orders waiting": totals.pending,
        "orders in slots": totals.released,
        "finished totes": totals.finished_totes,
        "open moves": totals.open_moves,
        "receipts to put away": totals.receipts,
    }
    tables = {"Stations": stations, "Open moves": moves, "Orders that have waited longest": waiting}
    tables |= {title: rows for title, rows in _stock_tables(connection, name, clock).items() if rows[1:]}
    notes = [f"Stations that are working now: {board.working_stations}."]
    if (undated := totals.pending + totals.released - board.orders.total()) > 0:
        notes.append(f"Open orders without a due time: {undated:,}.")
    if board.warns_from_us > board.now_us and board.orders[Verdict.LATE]:
        notes.append("A station has just opened, so order.at_risk waits up to two minutes for more to open.")
    parts = {"cut_offs": cut_off_table(board, clock), "notes": notes, "tiles": tiles, "tables": tables}
    return {"name": name, "floor": _floor(connection, name), **parts}


def _stock_tables(connection: sa.Connection, name: str, clock: Clock) -> dict[str, Table]:
    def links(*ids: str | None) -> list[Link | str]:
        return [Link(name, each) if each else "" for each in ids]

    called = {move.visit: Link(name, move.move) for move in overview.open_moves(connection, name)}
    visits: Table = [["visit", "pod", "station", "move", "open for"]]
    for row in overview.open_visits(connection, name):
        visits.append(
            [*links(row.visit, row.pod, row.station), called.get(row.visit, "waiting"), clock.age(row.requested_us)]
        )
    blocks: Table = [["block", "sku", "lot", "pod", "bin", "reason"]]
    for row in overview.blocks(connection, name):
        blocks.append([*links(row.block, row.sku, row.lot, row.pod), row.bin or "", row.reason or ""])
    lots: Table = [["sku", "lot", "pod", "units", "expires", ""]]
    for row in overview.first_to_expire(connection, name):
        note = "expired" * (row.expires_us <= clock.now_us)
        lots.append([*links(row.sku, row.lot, row.pod), row.quantity, clock.time(row.expires_us), note])
    receipts: Table = [["receipt", "sku", "station", "put", "units left", "waited"]]
    for row in overview.open_receipts(connection, name):
        receipts.append(
            [*links(row.receipt, row.sku, row.station, row.put), row.quantity - row.stored, clock.age(row.received_us)]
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
