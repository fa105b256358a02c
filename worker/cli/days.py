"""Commands that play a day without servers."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from datetime import tzinfo
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables.hints import Hints
from podwave.adapters.terminal import stop_on_signals
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.worker.cli import flags, options

if TYPE_CHECKING:
    from concurrent.futures import Future

    from podwave.adapters.files.export_file import ExportFile
    from podwave.adapters.sql.store.stores import SqlStore
    from podwave.simulator.figures import Figures
    from podwave.simulator.site import Simulation
    from podwave.studies.comparison import Comparison
    from podwave.studies.forecasts import Forecasts
    from podwave.studies.scenario import Scenario
    from podwave.worker.outcome import Outcome


report_option = options.output("--report", (".html", ".htm"), "Also write the result as one HTML page.")


def floor_options(*without: str) -> flags.Decorator:
    chosen = {}
    for field in fields(FloorSettings):
        limits = field.metadata["least"], field.metadata["most"]
        kind = click.IntRange(int(limits[0]), int(limits[1])) if field.type is int else flags.Number(*limits)
        name = "--" + field.name.replace("_", "-")
        if field.name not in without:
            flag = flags.option(name, type=kind, default=field.default, help=field.metadata["help"])
            chosen[field.name] = flags.under(field.metadata["heading"], flag)
    map_help = "Tell podwave a map: `grid`, or a table of places and stations."
    site_map = flags.option("--map", "site_map", metavar="grid|FILE", callback=_site_map, help=map_help)
    return flags.under("The simulated floor", site_map, flags.bundle("floor", FloorSettings, **chosen))


def _site_map(ctx: click.Context, param: click.Parameter, source: str | None) -> SiteMap | None:
    if source is None or source == "grid":
        return SiteMap() if source else None
    from podwave.adapters.tables.site_map import read_site_map
    from podwave.worker.cli.exports import tell

    site_map = SiteMap(*read_site_map(source, Hints(), tell))
    if not site_map.places:
        raise PodwaveError(f"{source} has no places")
    return site_map


@contextmanager
def _store(url: str | None) -> Iterator["SqlStore"]:
    from podwave.adapters.sql import schema
    from podwave.adapters.sql.database import Database
    from podwave.adapters.sql.store.stores import SqlStore, TrialStore
    from podwave.worker.logs import noting_compilation

    with ExitStack() as stack:
        stack.enter_context(noting_compilation())
        if url:
            yield TrialStore(stack.enter_context(Database(url)))
        else:
            folder = stack.enter_context(TemporaryDirectory(prefix="podwave-"))
            database = stack.enter_context(Database(f"sqlite:///{Path(folder, 'podwave.db')}", durable=False))
            schema.metadata.create_all(database.engine)
            yield SqlStore(database)


@flags.command()
@click.argument("log", type=flags.INPUT)
@options.database(None, "Keep the state here, not in a temporary file. A live one is refused.", has_variable=False)
@flags.option("--strict", is_flag=True, help="Exit 1 if any event was rejected.")
@flags.option(
    "--check", is_flag=True, help="Exit 1 at the first message that differs from what an export says was sent."
)
@flags.option("--simulate", is_flag=True, help="Let a simulated fleet and pickers answer the commands.")
@flags.option("--summary/--no-summary", default=True, help="End a simulation with a comparison, on stderr.")
@report_option
@options.trial_keep
@options.checkpoint
@options.timezone
@options.warehouses
@options.strict_fields
@options.rules()
@floor_options()
@options.logging()
def replay(
    log: str,
    database_url: str | None,
    strict: bool,
    check: bool,
    simulate: bool,
    summary: bool,
    report: Path | None,
    keep_s: float | None,
    checkpoint_s: float,
    zone: tzinfo,
    warehouses: tuple[str, ...],
    strict_fields: bool,
    rules: Rules,
    floor: FloorSettings,
    site_map: SiteMap | None,
) -> None:
    """Run the worker over LOG (`-` for stdin), and print its commands and notices as JSON Lines."""
    from podwave.adapters.files.export_file import ExportFile
    from podwave.adapters.files.logfile import LogSource, StreamSink, read_log
    from podwave.adapters.sql.store import checkpoints
    from podwave.adapters.sql.store.pruning import Pruner
    from podwave.adapters.wire.reading import EventReader
    from podwave.domain.contract.messages import EventRejected
    from podwave.studies.forecasts import Forecasts
    from podwave.worker import logs, replay
    from podwave.worker.clocks import Clock
    from podwave.worker.loop import Worker

    if report and not simulate:
        raise click.UsageError("--report needs --simulate")
    if check and simulate:
        raise click.UsageError("--check cannot go with --simulate, whose floor answers otherwise than the real one did")
    export, every_s, look_us = ExportFile(log), min(checkpoint_s, keep_s or checkpoint_s), 0
    checking = replay.Check(export) if check else None
    rejected, first_rejection, forecasts = 0, "", Forecasts()

    def observe(outcome: "Outcome") -> None:
        nonlocal rejected, first_rejection, look_us
        if outcome.rejected and not rejected:
            notice = next(message for _, message in outcome.messages if isinstance(message, EventRejected))
            first_rejection = f"{notice.position}: {notice.reason}"
        rejected += outcome.rejected
        forecasts.note(outcome)
        logs.log_outcome(outcome)
        if checking:
            checking.note(outcome)
        export.sent.clear()
        if database_url and outcome.now_us > look_us:
            checkpoints.take_due(store.database, every_s)
            look_us = outcome.now_us
        while pruner.prune_some(outcome.now_us):
            pass

    def on_header() -> None:
        if note := export.other_version():
            logs.log.warning("export.other_version", note=note)
        if _typed_rules():
            note = (
                "an export is replayed with its own settings. To try others, use `podwave compare EXPORT --with FLAGS`"
            )
            logs.log.warning("export.flags_overruled", flags=sorted(_typed_rules()), note=note)

    sink = StreamSink(sys.stdout.buffer)
    scenario = None
    if simulate:
        scenario = replace(_scenario(export, rules, floor, zone, warehouses, site_map), strict_fields=strict_fields)
    with _store(database_url) as store, stop_on_signals() as stop:
        pruner = Pruner(store.database, keep_s)
        if scenario:
            played = scenario.play(store, sink, observe, stop)
        else:
            groups = checking.reading(read_log(log, stop)) if checking else read_log(log, stop)
            groups = replay.from_checkpoints(groups, export, store.database, on_header)
            groups = replay.cut_for_checkpoints(groups, every_s, zone) if database_url else groups
            reader = EventReader(zone, warehouses, strict_fields=strict_fields)
            worker = Worker(store, sink, rules, Clock(), reader, observe)
            worker.run(LogSource(groups, stop), stop)
    if checking and not stop():
        checking.finish()
        click.echo(f"podwave: all {checking.count:,} messages are the same as those that were sent.", err=True)
    elif not stop() and (damage := export.damage()):
        logs.log.warning("export.damaged", note=damage)
    if scenario and (summary or report) and not stop():
        with logs.noting_compilation():
            comparison = _compare(scenario, played, forecasts, report, {})
        if summary:
            click.echo(comparison.text(), err=True)
    if strict and rejected:
        raise PodwaveError(f"rejected {rejected} of the events in {log}, the first at {first_rejection}")


def _typed_rules() -> dict[str, Any]:
    names = {*vars(Rules()), *vars(Rules().costs)}
    return {name: value for name, value in options.typed(click.get_current_context()).items() if name in names}


def _scenario(export: "ExportFile", rules: Rules, *settings: Any) -> "Scenario":
    """An export brings its own rules, which only flags that are typed overrule."""
    from podwave.adapters.files.logfile import read_log
    from podwave.studies import timetable
    from podwave.studies.past import comparing, recorded
    from podwave.studies.scenario import Scenario

    events, zone = list(export.events_in(chain.from_iterable(read_log(export.name)))), settings[1]
    if export.header is None or export.damage():
        return Scenario(timetable.from_deliveries(events, zone), rules, *settings)
    day = recorded.read(export, events)
    return comparing.with_settings(Scenario(day.entries, day.rules[-1], *settings), _typed_rules())


def _compare(
    scenario: "Scenario",
    played: "Simulation",
    forecasts: "Forecasts",
    report: Path | None,
    started: "Mapping[str, Future[Figures]]",
) -> "Comparison":
    from podwave.adapters.terminal import progress_bar
    from podwave.studies.comparison import Comparison

    with progress_bar("Playing the day again") as advance:
        comparison = Comparison.run(scenario, played, advance, started)
    if report:
        from podwave.studies.report import render

        report.write_bytes(render(comparison, played, forecasts))
    return comparison


@flags.command()
@flags.option("--refill", type=click.Choice(["batch", "rolling"]), default="batch", help="Of the day's stations.")
@report_option
@options.rules()
@floor_options()
@options.logging("warning")
def demo(refill: str, report: Path | None, rules: Rules, floor: FloorSettings, site_map: SiteMap | None) -> None:
    """Play a built-in day on a simulated floor, and sum it up."""
    from podwave.adapters.terminal import announcing_compilation, progress_bar
    from podwave.domain.contract.messages import OrderClosed
    from podwave.simulator.day import NIGHT_S, ORDERS, built_in_day
    from podwave.studies import timetable
    from podwave.studies.comparison import other_days, play
    from podwave.studies.forecasts import Forecasts
    from podwave.studies.scenario import Scenario, processes
    from podwave.worker import logs
    from podwave.worker.cli.exports import tell
    from podwave.worker.searches import plan_a_round

    closed, forecasts = 0, Forecasts()

    def observe(outcome: "Outcome") -> None:
        nonlocal closed
        closed += sum(isinstance(message, OrderClosed) for _, message in outcome.messages)
        advance(closed / ORDERS, "")
        forecasts.note(outcome)
        logs.log_outcome(outcome)

    day = built_in_day(refill=refill, seed=rules.seed, night_s=NIGHT_S)
    scenario = Scenario(timetable.from_documents(day), rules, floor, site_map=site_map)
    with processes(1) as helper, announcing_compilation(tell):
        if refill == "batch":  # the helper compiles the search that this process will need last
            helper.submit(plan_a_round, rules.planner, "rolling")
        started = {title: helper.submit(play, other) for title, other in other_days(scenario).items()}
        with progress_bar("Playing the day") as advance:
            played = scenario.play(observe=observe)
        click.echo(_compare(scenario, played, forecasts, report, started).text())


COMMANDS = [replay, demo]
