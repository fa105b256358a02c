"""What every long-running podwave process serves: health, readiness and metrics."""

import time
from collections.abc import Callable, Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, Metric

from podwave.adapters.http.server import Response
from podwave.worker.watching.outages import Outages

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
