"""What every long-running podwave process serves and logs: health, readiness, outages and metrics."""

import gc
import re
import time
from collections.abc import Callable, Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, Metric

from podwave.adapters.http.server import Response
from podwave.worker.logs import log

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 5.0
_MOST_CAUSES = 20


class Outages:
    """Logs under `subject`, such as worker.outage."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._since_s = 0.0
        self._causes: set[str] = set()
        self._pause_s = _FIRST_PAUSE_S
        self.cause: str | None = None  # None while all is well
        self.count = 0

    def note_failure(self, cause: str) -> None:
        kind = re.sub(r"[0-9]+", "", cause)  # causes that differ only in ports and delays are one
        if self.cause is None:
            self.count += 1
            self._since_s, self._pause_s, self._causes = time.monotonic(), _FIRST_PAUSE_S, {kind}
            log.error(f"{self._subject}.outage", error=cause)
        elif kind not in self._causes and len(self._causes) < _MOST_CAUSES:
            self._causes.add(kind)
            log.error(f"{self._subject}.outage_changed", error=cause)
        self.cause = cause

    def next_pause_s(self) -> float:
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, _LONGEST_PAUSE_S)
        return pause_s

    def note_working(self) -> None:
        if self.cause is not None:
            self.cause = None
            gc.collect()  # a Kafka client that was closed while it connected keeps that socket until it is collected
            log.info(f"{self._subject}.recovered", outage_s=round(time.monotonic() - self._since_s, 1))


_READY_FOR_S = 15  # after the servers last answered
_HEALTHY_FOR_S = 600  # after the loop last turned, in an outage too


class Health:
    """The loop writes, and the HTTP server's threads read. Logs go under `subject`, and metrics under `prefix`."""

    def __init__(self, subject: str, prefix: str) -> None:
        self.turned_s = time.monotonic()
        self.worked_s: float | None = None
        self.outages = Outages(subject)
        self.registry = CollectorRegistry()
        self._prefix = prefix
        Gauge(f"{prefix}_ready", "As /readyz.", registry=self.registry).set_function(lambda: self.is_ready)
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    @property
    def is_ready(self) -> bool:
        worked_s = self.worked_s
        return self.outages.cause is None and worked_s is not None and time.monotonic() - worked_s < _READY_FOR_S

    def collect(self) -> Iterator[Metric]:
        yield CounterMetricFamily(
            f"{self._prefix}_outages", "Times that a server went out of reach.", self.outages.count
        )

    def routes(self) -> dict[str, Callable[[], Response]]:
        return {
            "/healthz": lambda: _probe(time.monotonic() - self.turned_s < _HEALTHY_FOR_S, "healthy"),
            "/readyz": lambda: _probe(self.is_ready, "ready", self.outages.cause),
            "/metrics": lambda: Response(200, generate_latest(self.registry), CONTENT_TYPE_LATEST),
        }


def _probe(holds: bool, word: str, cause: str | None = None) -> Response:
    if holds:
        return Response(200, f"{word}\n".encode())
    return Response(503, f"not {word}\n{cause or ''}".rstrip().encode(errors="replace") + b"\n")
