"""The what-if command."""

import itertools
import os
from pathlib import Path
from typing import Any

import click

from podwave.adapters.tables.hints import Hints
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.worker.cli import flags, options
from podwave.worker.cli.days import floor_options, report_option
from podwave.worker.cli.exports import load_exports, table_options

_MOST_DAYS = 500
_EFFORT = 2_000


class Counts(click.ParamType[list[int]]):
    name = "N,N or FROM:TO[:STEP]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[int]:
        counts: set[int] = set()
        try:
            for part in str(value).split(","):
                first, *rest = map(int, part.split(":"))
                last, *step = rest or [first]
                counts.update(range(first, last + 1, *step)[: _MOST_DAYS + 1])
        except (ValueError, TypeError):
            counts.clear()
        if not counts or not 1 <= min(counts) <= max(counts) <= 10_000:
            self.fail(f"{value!r} is not a list like 4,6,8 or a range like 4:16:2, from 1 to 10000", param, ctx)
        return sorted(counts)


@flags.command("what-if")
@click.argument("log", type=flags.INPUT, required=False)
@table_options(required=False)
@flags.option("--robots", type=Counts(), help="The default is 1 to 8 for each station.")
@flags.option("--stations", type=Counts(), default="3")
@flags.option("--slots", type=Counts(), default="12")
@flags.option("--refill", type=click.Choice(["batch", "rolling", "batch,rolling"]), default="batch")
@flags.option("--jobs", type=click.IntRange(1, 256), help="Days played at once. The default is one a core.")
@report_option
@options.rules(_EFFORT)
@floor_options("robots")
@options.logging("warning")
def what_if(
    log: str | None,
    orders: str | None,
    stock: str | None,
    hints: Hints,
    robots: list[int] | None,
    stations: list[int],
    slots: list[int],
    refill: str,
    jobs: int | None,
    report: Path | None,
    rules: Rules,
    floor: FloorSettings,
    site_map: SiteMap | None,
) -> None:
    """Play a day with many numbers of robots, stations and slots. It is LOG, two exports, or the built-in one."""
    from podwave.adapters.errors import PodwaveError
    from podwave.adapters.tables.conversion import as_events
    from podwave.simulator.day import built_in_day
    from podwave.worker import logs
    from podwave.worker.studies import timetable
    from podwave.worker.studies.scenario import Scenario
    from podwave.worker.studies.sizing import Setup, Study
    from podwave.worker.terminal import progress_bar
    from podwave.worker.warmup import warm_up

    robots = robots or [each * max(stations) for each in (1, 2, 3, 4, 6, 8)]
    axes = refill.split(","), stations, slots, robots
    setups = list(itertools.islice(itertools.starmap(Setup, itertools.product(*axes)), _MOST_DAYS + 1))
    if len(setups) > _MOST_DAYS:
        raise click.UsageError(f"these ranges make more than {_MOST_DAYS} days: take larger steps")
    if bool(orders) != bool(stock) or (log and orders):
        raise click.UsageError("give either LOG, or both --orders and --stock")
    if orders and stock:
        exports = load_exports(orders, stock, hints, timed=True)
        entries = timetable.from_documents(as_events(exports, "default", 1, {"slots": 1}))
    else:
        entries = (
            timetable.from_log(log, hints.zone) if log else timetable.from_documents(built_in_day(seed=rules.seed))
        )
    if not any(entry.document and entry.document["type"] == "station.opened" for entry in entries):
        raise PodwaveError(f"{log} has no station.opened event, whose settings the stations would take")

    with logs.noting_compilation(), progress_bar("Playing the days") as advance:
        warm_up(rules)
        jobs = min(jobs or os.cpu_count() or 1, len(setups))
        study = Study.run(Scenario(entries, rules, floor, hints.zone, site_map=site_map), setups, jobs, advance)
    click.echo(study.text())
    if report:
        report.write_bytes(study.page())


COMMANDS = [what_if]
