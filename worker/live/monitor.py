"""What a running worker tells the outside: health, readiness, metrics and the status page."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, tzinfo
from itertools import islice

from prometheus_client import (
    Counter,
    Gauge,
    Histogram,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from podwave.adapters.errors import PodwaveError
from podwave.adapters.http.server import Response
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.views import overview
from podwave.adapters.sql.views.mirror import Mirror
from podwave.domain.contract.times import SECOND_US
from podwave.domain.planning.forecast.availability import Activity
from podwave.domain.planning.forecast.cut_offs import Verdict
from podwave.domain.state.records import Station
from podwave.worker.explaining.questions import Present, Questions
from podwave.worker.health import Health
from podwave.worker.live import status
from podwave.worker.live.board import Board, board_of
from podwave.worker.outcome import Outcome

DATABASE_PATIENCE_S = 3
_LOOP_PATIENCE_S = 5
_MOST_STATIONS = 200  # over all warehouses, so that the number of series is bounded
_USUAL_LAG_RECORDS = 1_000
_READABLE = "1 if a connection beside the loop's could read the database."
_HTML = "text/html; charset=utf-8"


class Monitor(Health):
    """The HTTP server's threads read the database through connections that the loop does not share."""

    def __init__(self, database: Database, wall_clock_us: Callable[[], int], zone: tzinfo = UTC) -> None:
        self._database, self._wall_clock_us = database, wall_clock_us
        self._zone, self._mirror = zone, Mirror(_LOOP_PATIENCE_S)
        self.lag_records = 0
        self.questions = Questions(_LOOP_PATIENCE_S)
        super().__init__("worker", "podwave")
        registry = self.registry
        lag = Gauge("podwave_lag_records", "Not yet read, in this worker's partitions.", registry=registry)
        lag.set_function(lambda: self.lag_records)
        self._events = Counter("podwave_events", "Events read.", ["result"], registry=registry)
        self._messages = Counter("podwave_messages", "Commands and notices made.", ["type"], registry=registry)
        self._ahead = Counter("podwave_events_ahead", "Events dated over 5 minutes ahead.", registry=registry)
        self._rounds = Histogram("podwave_round_seconds", "The time that a planning round takes.", registry=registry)
        self.count(Outcome())

    def count(self, outcome: Outcome) -> None:
        for result in ("accepted", "repeated", "rejected"):
            self._events.labels(result).inc(getattr(outcome, result))
        self._ahead.inc(sum(map(len, outcome.leads_us.values())))
        for _, message in outcome.messages:
            self._messages.labels(message.type).inc()
        for _, _, seconds in outcome.rounds:
            self._rounds.observe(seconds)

    def collect(self) -> Iterator[Metric]:
        """The figures that the database holds are left out while it is away."""
        yield from super().collect()
        try:
            with self._database.reading() as connection:
                rows = overview.totals(connection, self._wall_clock_us())
                by_station = (
                    (row.warehouse, each) for row in rows for each in overview.activities(connection, row.warehouse)
                )
                stations = list(islice(by_station, _MOST_STATIONS))
                unsent, letters = overview.unsent_messages(connection), overview.open_letters(connection)
                unsent_since_us = overview.oldest_unsent_us(connection)
        except PodwaveError:
            yield GaugeMetricFamily("podwave_database_readable", _READABLE, 0)
            return
        yield GaugeMetricFamily("podwave_database_readable", _READABLE, 1)
        yield GaugeMetricFamily("podwave_outbox_messages", "Committed and not yet sent.", unsent)
        yield GaugeMetricFamily("podwave_dead_letters", "Neither sent again nor discarded.", letters)
        now_us = self._wall_clock_us()
        unsent_s = max(0, now_us - (unsent_since_us or now_us)) / SECOND_US
        yield GaugeMetricFamily("podwave_outbox_age_seconds", "Of the oldest message that is not sent.", unsent_s)
        ages_s = [(now_us - (row.oldest_us or now_us)) / SECOND_US for row in rows]
        receipt_ages_s = [(now_us - (row.oldest_receipt_us or now_us)) / SECOND_US for row in rows]
        tote_ages_s = [(now_us - (row.oldest_tote_us or now_us)) / SECOND_US for row in rows]
        for kind, name, text, values in (
            (GaugeMetricFamily, "backlog_orders", "Pending orders.", [row.pending for row in rows]),
            (GaugeMetricFamily, "backlog_age_seconds", "Of the oldest pending order.", ages_s),
            (GaugeMetricFamily, "orders_at_risk", "Open, and expected to be late.", [row.at_risk for row in rows]),
            (GaugeMetricFamily, "orders_overdue", "Open, and past their due time.", [row.overdue for row in rows]),
            (GaugeMetricFamily, "stations", "Stations, open or closed.", [row.stations for row in rows]),
            (GaugeMetricFamily, "suspended_pods", "Pods whose moves kept failing.", [r.suspended_pods for r in rows]),
            (GaugeMetricFamily, "open_moves", "Pods that are called.", [row.open_moves for row in rows]),
            (GaugeMetricFamily, "stalled_moves", "Open moves that have gone silent.", [r.stalled_moves for r in rows]),
            (GaugeMetricFamily, "picks_per_move", "Since the start.", [row.picks / max(1, row.moves) for row in rows]),
            (GaugeMetricFamily, "receipts", "Received, and not yet stored.", [row.receipts for row in rows]),
            (GaugeMetricFamily, "receipt_age_seconds", "Of the oldest of those.", receipt_ages_s),
            (GaugeMetricFamily, "finished_totes", "Not yet taken away.", [row.finished_totes for row in rows]),
            (GaugeMetricFamily, "finished_tote_age_seconds", "Of the oldest of those.", tote_ages_s),
            (CounterMetricFamily, "puts", "Puts commanded.", [row.puts for row in rows]),
            (CounterMetricFamily, "moves", "Moves commanded.", [row.moves for row in rows]),
            (CounterMetricFamily, "picks", "Picks commanded.", [row.picks for row in rows]),
        ):
            family = kind(f"podwave_{name}", text, labels=["warehouse"])
            for row, value in zip(rows, values, strict=True):
                family.add_metric([row.warehouse], value)
            yield family
        yield from _of_stations(stations)
        boards: dict[str, Board] = {}
        with suppress(PodwaveError), self._present() as present:
            boards = {name: present.ask(name, board_of) for name in (row.warehouse for row in rows[:_MOST_STATIONS])}
        yield from metrics_of(boards)

    @contextmanager
    def _present(self) -> Iterator[Present]:
        """For one thread at a time, since it may have to load a whole warehouse."""
        with self._mirror.alone(), self._database.reading() as connection:
            yield Present(connection, self._wall_clock_us(), self.questions if self.is_ready else None, self._mirror)

    def routes(self) -> dict[str, Callable[[], Response]]:
        return {"/": self._status_page} | super().routes()

    def _status_page(self) -> Response:
        try:
            with self._present() as present:
                return Response(200, status.render(present, self._zone, self._own_troubles()), _HTML)
        except PodwaveError:
            return Response(503, status.render_outage(self._zone, self._wall_clock_us()), _HTML)

    def _own_troubles(self) -> list[str]:
        if not self.is_ready:
            cause = self.outages.cause or "it is starting, or Kafka does not answer"
            return [f"This worker is not ready, so it reads no events and sends no commands: {cause}."]
        behind = f"This worker has {self.lag_records:,} events still to read, so this page is behind the floor."
        return [behind] if self.lag_records > _USUAL_LAG_RECORDS else []

    def searches(self) -> dict[str, Callable[[Mapping[str, str]], Response]]:
        return {"/explain": self._explanation_page}

    def _explanation_page(self, query: Mapping[str, str]) -> Response:
        try:
            with self._present() as present:
                is_found, page = status.render_explanation(
                    present, self._zone, query.get("id", ""), query.get("warehouse")
                )
        except PodwaveError:
            return Response(503, b"The database is out of reach, or too slow.\n")
        return Response(200 if is_found else 404, page, _HTML)


def metrics_of(boards: Mapping[str, Board]) -> Iterator[Metric]:
    """A cut-off is labelled by its place among those ahead, since its time would make ever new series."""

    def gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
        families.append(GaugeMetricFamily(f"podwave_{name}", text, labels=["warehouse", *labels]))
        return families[-1]

    families: list[GaugeMetricFamily] = []
    orders = gauge("due_orders", "Open orders with a due time, by what the forecast says.", "verdict")
    working = gauge("stations_working", "Open stations with slots that can be counted on.")
    needed = gauge("stations_needed", "For every cut-off ahead that some number of stations can meet.")
    robots = gauge("robots_lacking", "How many more robots the cut-offs ahead would take.")
    due = gauge("cut_off_timestamp_seconds", "When it is.", "cut_off")
    own = gauge("cut_off_stations_needed", "For this cut-off. It is +Inf if no number would do.", "cut_off")
    for name, board in boards.items():
        for verdict in Verdict:
            orders.add_metric([name, verdict], board.orders[verdict])
        needs = [each.need for each in board.ahead if each.need]
        working.add_metric([name], board.working_stations)
        needed.add_metric([name], max((need.stations or 0 for need in needs), default=0))
        robots.add_metric([name], max((need.robots - (board.robots or 0) for need in needs if need.robots), default=0))
        for place, cut_off in enumerate((each for each in board.main_cut_offs() if each.need), 1):
            stations = cut_off.need and cut_off.need.stations
            due.add_metric([name, str(place)], cut_off.due_us / SECOND_US)
            own.add_metric([name, str(place)], math.inf if stations is None else stations)
    yield from families


def _of_stations(stations: list[tuple[str, tuple[Station, Activity, int]]]) -> Iterator[Metric]:
    labels = ["warehouse", "station"]
    states = GaugeMetricFamily("podwave_station_state", "1 for what it is doing.", labels=[*labels, "state"])
    walls = GaugeMetricFamily("podwave_station_orders", "On its wall.", labels=labels)
    picks = CounterMetricFamily("podwave_station_picks", "Picks and puts that were confirmed there.", labels=labels)
    for warehouse, (station, activity, orders) in stations:
        for each in Activity:
            states.add_metric([warehouse, station.station, each], each is activity)
        walls.add_metric([warehouse, station.station], orders)
        picks.add_metric([warehouse, station.station], station.picks)
    yield from (states, walls, picks)
