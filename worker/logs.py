"""Structured logs on stderr: JSON, or readable on a terminal."""

import logging
import sys
from contextlib import AbstractContextManager
from dataclasses import asdict
from typing import Any

import structlog
from structlog.typing import EventDict

from podwave.adapters import secrets
from podwave.adapters.terminal import announcing_compilation, printable
from podwave.domain.contract.own_events import Configured
from podwave.domain.contract.times import SECOND_US, to_us
from podwave.worker.outcome import Outcome

log = structlog.get_logger()

_ID_FIELDS = (
    *(
        "order",
        "batch",
        "move",
        "pick",
        "put",
        "receipt",
        "visit",
        "pod",
        "bin",
        "station",
        "place",
        "block",
        "sku",
        "lot",
    ),
    *("quantity", "delta", "slot", "tote", "slots", "evacuate", "outcome", "id", "reason", "position"),
)
_LEVELS = {
    "event.doubted": logging.WARNING,
    "event.rejected": logging.WARNING,
    "goods.waiting": logging.WARNING,
    "move.stalled": logging.WARNING,
    "order.affected": logging.WARNING,
    "order.at_risk": logging.WARNING,
    "pick.stray": logging.WARNING,
    "pod.suspended": logging.WARNING,
    "station.unreachable": logging.WARNING,
    "stock.changed": logging.WARNING,
    "worker.pong": logging.DEBUG,
}
_WARNING_PAUSE_US = to_us(10 * 60)
_MOST_WARNINGS = 100
_warned_us: dict[tuple[str, str], int] = {}


def configure(level: str, style: str) -> None:
    readable = style == "console" or (style == "auto" and sys.stderr.isatty())
    renderer: list[Any] = [structlog.processors.JSONRenderer()]
    if readable:
        plain = structlog.dev.plain_traceback  # the other kind prints local variables
        renderer = [_escape, structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), exception_formatter=plain)]
    shared: list[Any] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
        _scrub,
    ]
    structlog.configure(
        processors=shared + renderer,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    # The libraries log every retry. podwave reports an outage itself, once.
    handler = logging.StreamHandler(sys.stderr)
    formatter = structlog.stdlib.ProcessorFormatter
    handler.setFormatter(formatter(foreign_pre_chain=shared, processors=[formatter.remove_processors_meta, *renderer]))
    handler.setLevel(logging.WARNING if level == "debug" else logging.CRITICAL)
    logging.basicConfig(handlers=[handler], force=True)


def _scrub(logger: object, method: str, entry: EventDict) -> EventDict:
    for key in ("event", "error", "exception"):
        if isinstance(entry.get(key), str):
            entry[key] = secrets.scrub(entry[key])
    return entry


def _escape(logger: object, method: str, entry: EventDict) -> EventDict:
    return {
        key: printable(value) if isinstance(value, str) and key != "exception" else value
        for key, value in entry.items()
    }


def noting_compilation() -> AbstractContextManager[None]:
    return announcing_compilation(lambda text: log.warning("planner.compiling", note=text))


def _warn_now_and_then(event: str, now_us: int, subject: str, **fields: object) -> None:
    for key in [key for key, said_us in _warned_us.items() if abs(now_us - said_us) >= _WARNING_PAUSE_US]:
        del _warned_us[key]
    if (event, subject) not in _warned_us and len(_warned_us) < _MOST_WARNINGS:
        _warned_us[event, subject] = now_us
        log.warning(event, **fields)


def log_outcome(outcome: Outcome) -> None:
    for source, leads_us in outcome.leads_us.items():
        _warn_now_and_then(
            "source.clock_ahead", outcome.now_us, source, source=source, ahead_s=max(leads_us) // SECOND_US
        )
    for name, orders in outcome.stranded.items():
        note = "orders wait in a warehouse that has never had a station: is its name mistyped?"
        _warn_now_and_then("warehouse.no_station", outcome.now_us, name, warehouse=name, orders=orders, note=note)
    for warehouse, report, duration_s in outcome.rounds:
        log.info(
            "planning.round",
            warehouse=warehouse,
            station=report.station,
            backlog=report.backlog,
            released=report.released,
            cost=round(report.cost, 3),
            duration_ms=round(duration_s * 1000, 1),
        )
    for warehouse, what, subjects in outcome.story:
        fields = vars(what)
        ids = {name: fields[name] for name in _ID_FIELDS if fields.get(name) is not None}
        if type(what) is Configured:
            log.info("warehouse.configured", warehouse=warehouse, rules=asdict(what.rules))
        elif getattr(what, "cause", "short_pick") == "short_pick":  # a ledger would drown all else
            log.log(_LEVELS.get(what.type, logging.INFO), what.type, warehouse=warehouse, **subjects | ids)
