"""Commands that play a day without servers."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from datetime import tzinfo
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import click

from podwave.adapters.errors import PodwaveError
from podwave.domain.rules import Rules
from podwave.simulator.settings import FloorSettings
from podwave.worker import options
from podwave.worker.signals import stop_on_signals

if TYPE_CHECKING:
    from podwave.adapters.sql.store import SqlStore
    from podwave.worker.step import Outcome


def floor_options(*without: str) -> options.Decorator:
    flags = {}
    for field in fields(FloorSettings):
        limits = field.metadata["least"], field.metadata["most"]
        kind = click.IntRange(int(limits[0]), int(limits[1])) if field.type is int else options.Number(*limits)
        flag = "--" + field.name.replace("_", "-")
        if field.name not in without:
            flags[field.name] = options.option(flag, type=kind, default=field.default, help=field.metadata["help"])
    return options.bundle("floor", FloorSettings, **flags)


@contextmanager
def _store(url: str | None) -> Iterator["SqlStore"]:
    from podwave.adapters.sql import schema
    from podwave.adapters.sql.database import Database
    from podwave.adapters.sql.store import SqlStore
    from podwave.worker.logs import log
    from podwave.worker.terminal import announcing_compilation

    with ExitStack() as stack:
        if url:
            database = stack.enter_context(Database(url))
            database.require_schema()
        else:
            folder = stack.enter_context(TemporaryDirectory(prefix="podwave-"))
            database = stack.enter_context(Database(f"sqlite:///{Path(folder, 'podwave.db')}", durable=False))
            schema.metadata.create_all(database.engine)
        stack.enter_context(announcing_compilation(lambda text: log.warning("planner.compiling", note=text)))
        yield SqlStore(database)


@click.command()
@click.argument("log", type=options.INPUT)
@options.database(None, "Keep the state here, and not in a temporary SQLite file.")
@options.option("--strict", is_flag=True, help="Exit 1 if any event was rejected.")
@options.option("--simulate", is_flag=True, help="Let a simulated fleet and pickers answer the commands.")
@options.timezone
@options.rules()
@floor_options()
@options.logging()
def replay(
    log: str, database_url: str | None, strict: bool, simulate: bool, zone: tzinfo, rules: Rules, floor: FloorSettings
) -> None:
    """Run the worker over LOG (`-` for stdin), and print its commands and notices as JSON Lines."""
    from podwave.adapters.logfile import LogSource, StreamSink, read_log
    from podwave.worker import logs, script
    from podwave.worker.loop import Worker
    from podwave.worker.simulated import Scenario

    rejected = 0

    def observe(outcome: "Outcome") -> None:
        nonlocal rejected
        rejected += outcome.rejected
        logs.log_outcome(outcome)

    sink = StreamSink(sys.stdout.buffer)
    scenario = Scenario(script.from_log(log, zone), rules, floor, zone) if simulate else None
    with _store(database_url) as store, stop_on_signals() as stop:
        if scenario:
            scenario.play(store, sink, observe, stop)
        else:
            Worker(store, sink, rules, zone=zone, observe=observe).run(LogSource(read_log(log, stop), stop), stop)
    if strict and rejected:
        raise PodwaveError(f"{rejected} of the events in {log} {'was' if rejected == 1 else 'were'} rejected")


@click.command()
@options.rules()
@floor_options()
@options.logging("warning")
def demo(rules: Rules, floor: FloorSettings) -> None:
    """Play a built-in day on a simulated floor, and sum it up."""
    from podwave.simulator.day import built_in_day
    from podwave.worker import logs, script
    from podwave.worker.simulated import Scenario
    from podwave.worker.summary import Comparison
    from podwave.worker.terminal import progress_bar

    scenario = Scenario(script.from_documents(built_in_day(seed=rules.seed)), rules, floor)
    with _store(None) as store, progress_bar("Playing the day") as advance:
        comparison = Comparison.run(scenario, scenario.play(store, observe=logs.log_outcome), advance)
    click.echo(comparison.text())


COMMANDS = [replay, demo]
