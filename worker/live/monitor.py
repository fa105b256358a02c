"""What a running worker tells the outside: health, readiness, metrics and the status page."""

from collections.abc import Callable, Iterator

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
from podwave.domain.contract.times import SECOND_US
from podwave.worker.live import status
from podwave.worker.outcome import Outcome
from podwave.worker.watching.health import Health

DATABASE_PATIENCE_S = 3


class Monitor(Health):
    """The HTTP server's threads read the database through connections that the loop does not share."""

    def __init__(self, database: Database, wall_clock_us: Callable[[], int]) -> None:
        self._database, self._wall_clock_us = database, wall_clock_us
        super().__init__("worker", "podwave")
        registry = self.registry
        self.lag = Gauge("podwave_lag_records", "Not yet read, in this worker's partitions.", registry=registry)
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
                rows = overview.totals(connection)
                unsent, letters = overview.unsent_messages(connection), overview.unsettled_letters(connection)
                unsent_since_us = overview.oldest_unsent_us(connection)
        except PodwaveError:
            return
        yield GaugeMetricFamily("podwave_outbox_messages", "Committed and not yet sent.", unsent)
        yield GaugeMetricFamily("podwave_dead_letters", "Neither sent again nor discarded.", letters)
        now_us = self._wall_clock_us()
        unsent_s = max(0, now_us - (unsent_since_us or now_us)) / SECOND_US
        yield GaugeMetricFamily("podwave_outbox_age_seconds", "Of the oldest message that is not sent.", unsent_s)
        ages_s = [(now_us - (row.oldest_us or now_us)) / SECOND_US for row in rows]
        receipt_ages_s = [(now_us - (row.oldest_receipt_us or now_us)) / SECOND_US for row in rows]
        for kind, name, text, values in (
            (GaugeMetricFamily, "backlog_orders", "Pending orders.", [row.pending for row in rows]),
            (GaugeMetricFamily, "backlog_age_seconds", "Of the oldest pending order.", ages_s),
            (GaugeMetricFamily, "orders_at_risk", "Open, and expected to be late.", [row.at_risk for row in rows]),
            (GaugeMetricFamily, "stations", "Stations, open or closed.", [row.stations for row in rows]),
            (GaugeMetricFamily, "suspended_pods", "Pods whose moves kept failing.", [r.suspended_pods for r in rows]),
            (GaugeMetricFamily, "open_moves", "Pods that are called.", [row.open_moves for row in rows]),
            (GaugeMetricFamily, "stalled_moves", "Open moves that have gone silent.", [r.stalled_moves for r in rows]),
            (GaugeMetricFamily, "picks_per_move", "Since the start.", [row.picks / max(1, row.moves) for row in rows]),
            (GaugeMetricFamily, "receipts", "Received, and not yet stored.", [row.receipts for row in rows]),
            (GaugeMetricFamily, "receipt_age_seconds", "Of the oldest of those.", receipt_ages_s),
            (CounterMetricFamily, "puts", "Puts commanded.", [row.puts for row in rows]),
            (CounterMetricFamily, "moves", "Moves commanded.", [row.moves for row in rows]),
            (CounterMetricFamily, "picks", "Picks commanded.", [row.picks for row in rows]),
        ):
            family = kind(f"podwave_{name}", text, labels=["warehouse"])
            for row, value in zip(rows, values, strict=True):
                family.add_metric([row.warehouse], value)
            yield family

    def routes(self) -> dict[str, Callable[[], Response]]:
        return {"/": self._status_page} | super().routes()

    def _status_page(self) -> Response:
        try:
            with self._database.reading() as connection:
                page = status.render(connection, "ready" if self.is_ready else "not ready", self._wall_clock_us())
        except PodwaveError:
            return Response(503, b"The database is out of reach, or too slow.\n")
        return Response(200, page, "text/html; charset=utf-8")
