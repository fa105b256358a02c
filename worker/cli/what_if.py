"""The what-if command."""

import itertools
import json
import math
import os
import signal
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters.tables.hints import Hints
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.simulator.shelving import Shelving
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import floor_options, report_option
from podwave.worker.cli.table_options import ability_options, check_abilities, load_exports, sizes_option, table_options

if TYPE_CHECKING:
    from podwave.adapters.tables.conversion import Ability
    from podwave.studies.sizing.day import Choices, Day, SeedsFor

_MOST_DAYS = 500
_USUAL_STATIONS = 3
_EFFORT = 2_000
_USUAL_SEEDS = 3
_LARGE_DAY_LINES = 5_000  # from here on, runs differ too little to be worth their time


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


class Durations(click.ParamType[list[float]]):
    name = "DURATION[,...]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        return sorted({flags.Duration().convert(part, param, ctx) for part in str(value).split(",")})


class Share(click.ParamType[float]):
    name = "percent"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(str(value).strip().removesuffix("%"))
        except ValueError:
            number = math.nan
        share = number if number <= 1 and "%" not in str(value) else number / 100
        if not 0.5 <= share <= 1:
            self.fail(f"{value!r} is not a share from 50% to 100%, such as 99.5% or 0.995", param, ctx)
        return round(share, 9)


def _choices(day: datetime | None, hours: float, lay_out: bool, **shelving: int) -> "Choices":
    from podwave.studies.sizing.day import Choices

    return Choices(day.date() if day else None, hours, Shelving(**shelving), lay_out)


_SIZE = click.IntRange(1, 1_000)
_export_options = flags.bundle(
    "choices",
    _choices,
    day=flags.option("--day", type=click.DateTime(["%Y-%m-%d"]), help="The default is the busiest."),
    hours=flags.option("--hours", type=flags.Number(0, 24), default=8, help="Over which orders with no times come."),
    lay_out=flags.option("--lay-out", is_flag=True, help="Lay the stock out afresh, although its table has pods."),
    bins_per_pod=flags.option("--bins-per-pod", type=_SIZE, default=Shelving.bins_per_pod),
    pods_per_sku=flags.option("--pods-per-sku", type=_SIZE, default=Shelving.pods_per_sku),
    skus=flags.option(
        "--skus", type=click.IntRange(0, 10**7), default=0, help="The range, if the files name only some."
    ),
)


def _day(
    log: str | None, orders: str | None, stock: str | None, hints: Hints, choices: "Choices", seeds: "SeedsFor"
) -> "Day":
    from podwave.studies.sizing.day import from_exports, from_log

    if (stock and not orders) or (log and orders):
        raise click.UsageError("give either LOG, or --orders and perhaps --stock")
    if orders:
        exports = load_exports(orders, stock, hints, timed=True, needs_pods=False, sized=bool(choices.sizes))
        check_abilities(exports, list(choices.abilities), choices.least_stations)
        day = from_exports(exports, choices, hints.zone, seeds)
        notes = [*exports.columns, *exports.notes]
        for path in filter(None, (orders, stock)):  # a report is forwarded, and folders tell of their owner
            notes = [note.replace(path, Path(path).name) for note in notes]
        return replace(day, facts=[*day.facts, *notes])
    if choices.day:
        raise click.UsageError("--day needs --orders")
    return from_log(log, hints.zone, seeds)


@flags.command("what-if")
@click.argument("log", type=flags.INPUT, required=False)
@table_options(required=False)
@flags.under("From exports to a day", _export_options)
@flags.under("Stations that differ", ability_options, sizes_option)
@flags.option("--within", "within_s", type=flags.Duration(1), default="1h", help="For orders with no due time.")
@flags.option("--on-time", type=Share(), default="95%", help="The share of orders that must be in time.")
@flags.option("--growth", type=flags.Number(0.1, 20), default=1, help="Times as many orders, as in a later year.")
@flags.option("--stations", type=Counts(), help="The default is as few as will do.")
@flags.option("--slots", type=Counts(), default="12")
@flags.option("--refill", type=click.Choice(["batch", "rolling", "batch,rolling"]), default="batch")
@flags.option("--patience", type=Durations(), default="0", help="How long an order may be held back.")
@flags.option("--robots", type=Counts(), default=None, help="Also show the day with these numbers.")
@flags.under(
    "The search",
    flags.option("--seeds", type=click.IntRange(1, 20), help="Runs with other random choices: 3, or 1 on a large day."),
)
@flags.under(
    "The search",
    flags.option("--jobs", type=click.IntRange(1, 256), help="Days played at once. The default is one a core."),
)
@flags.option("--json", "as_json", is_flag=True, help="Print the answers as JSON.")
@report_option
@options.rules(_EFFORT, without="patience_s")
@floor_options("robots")
@options.logging("warning")
def what_if(
    log: str | None,
    orders: str | None,
    stock: str | None,
    hints: Hints,
    choices: "Choices",
    abilities: "list[Ability]",
    sizes: tuple[float, ...],
    within_s: float,
    on_time: float,
    growth: float,
    stations: list[int] | None,
    slots: list[int],
    refill: str,
    patience: list[float],
    robots: list[int] | None,
    seeds: int | None,
    jobs: int | None,
    as_json: bool,
    report: Path | None,
    rules: Rules,
    floor: FloorSettings,
    site_map: SiteMap | None,
) -> None:
    """Find how many robots are enough for a day. It is LOG, an order export, or the built-in one."""
    from podwave.adapters.terminal import progress_bar, tell
    from podwave.studies.scenario import Scenario
    from podwave.studies.sizing.day import grown
    from podwave.studies.sizing.inquiry import Inquiry
    from podwave.studies.sizing.trials import RESERVE_FACTOR, Floor, Goal
    from podwave.worker import logs
    from podwave.worker.searches import warm_up

    axes: tuple[list[Any], ...] = refill.split(","), stations or [max(_USUAL_STATIONS, len(abilities))], slots, patience
    if math.prod(map(len, axes)) * len(robots or [0]) > _MOST_DAYS:
        raise click.UsageError(f"these ranges make more than {_MOST_DAYS} days: take larger steps")
    if (abilities or sizes) and not orders:
        raise click.UsageError("--offers, --dedicated and --sizes need --orders: a log says what its stations are like")
    choices = replace(choices, abilities=abilities, sizes=sizes, least_stations=min(axes[1]))

    def seeds_for(lines: int) -> range:
        is_large = seeds is None and lines * growth >= _LARGE_DAY_LINES
        return range(rules.seed, rules.seed + (1 if is_large else RESERVE_FACTOR * (seeds or _USUAL_SEEDS)))

    day, goal = grown(_day(log, orders, stock, hints, choices, seeds_for), growth), Goal(on_time, within_s)
    floors = list(itertools.starmap(Floor, itertools.product(*axes)))
    inquiry = Inquiry(day, floors, robots or [], goal, stations is None, max(1, len(abilities)))
    scenario = Scenario([], rules, floor, hints.zone, site_map=site_map)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with logs.noting_compilation(), progress_bar("Playing the day", in_any_case=True) as advance:
            warm_up(rules)
            study = inquiry.run(scenario, jobs or os.cpu_count() or 1, advance, tell)
    except KeyboardInterrupt:
        in_words = "\n".join(["Stopped before the answer was found.", *inquiry.known.sentences()])
        click.echo(json.dumps({"answers": [], "known": inquiry.known.as_json()}) if as_json else in_words)
        raise
    click.echo(json.dumps(study.as_json()) if as_json else study.text())
    if report:
        report.write_bytes(study.page())


COMMANDS = [what_if]
