"""Commands that work on instances and exported tables."""

import json
import os
import re
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters.tables.hints import SIDE_FIELDS, Choice, Hints
from podwave.adapters.terminal import announcing_compilation, printable, progress_bar, stop_on_signals
from podwave.domain.solvers import planners
from podwave.worker.cli import flags, options

if TYPE_CHECKING:
    from podwave.adapters.tables.conversion import Ability
    from podwave.adapters.tables.exports import Exports
    from podwave.domain.solvers.offline import Instance

_ORDER_FIELDS = ("order", "sku", "quantity", "time", "due", "priority", "needs", "partial")
_FIELDS = (*_ORDER_FIELDS, "pod", "bin", "lot", "expires", "face", *SIDE_FIELDS)
_CHOICE = "[COLUMN=]VALUE"
_SIZE = click.IntRange(1, 10**7)


def _hints(
    column: tuple[str, ...], leave_out: tuple[str, ...], keep: tuple[str, ...], unit: tuple[str, ...], **values: Any
) -> Hints:
    return Hints(
        columns=_columns(column),
        leave_out=_choices("--leave-out", leave_out),
        keep=_choices("--keep", keep),
        units=_units(unit),
        **values,
    )


def _columns(entries: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    columns: dict[str, tuple[str, ...]] = {}
    for entry in entries:
        field, _, name = (part.strip() for part in entry.partition("="))
        if field.lower() not in _FIELDS or not name:
            raise click.UsageError(f"--column {entry}: give FIELD=NAME, where FIELD is one of {', '.join(_FIELDS)}")
        columns[field.lower()] = (*columns.get(field.lower(), ()), name)
    return columns


def _choices(flag: str, entries: tuple[str, ...]) -> tuple[Choice, ...]:
    choices = []
    for entry in entries:
        column, value = entry.split("=", 1) if "=" in entry else ("", entry)
        if not value.strip():
            raise click.UsageError(f"{flag} {entry}: give a status, or COLUMN=VALUE")
        choices.append(Choice(value.strip(), column.strip() or None))
    return tuple(choices)


def _units(entries: tuple[str, ...]) -> dict[str, int]:
    units = {}
    for entry in entries:
        name, _, pieces = (part.strip() for part in entry.rpartition("="))
        if not (name and re.fullmatch(r"[1-9][0-9]{0,8}", pieces)):
            raise click.UsageError(f"--unit {entry}: give NAME=PIECES, such as Box=12")
        units[name] = int(pieces)
    return units


def table_options(*, required: bool) -> flags.Decorator:
    hints = flags.bundle(
        "hints",
        _hints,
        column=flags.option("--column", multiple=True, metavar="FIELD=NAME", help="A column with an unusual name."),
        leave_out=flags.option("--leave-out", multiple=True, metavar=_CHOICE, help="Rows with this status or value."),
        keep=flags.option(
            "--keep", has_variable=False, multiple=True, metavar=_CHOICE, help="A status or value that is to be picked."
        ),
        unit=flags.option("--unit", multiple=True, metavar="NAME=PIECES", help="The pieces in a unit, as Box=12."),
        encoding=flags.option("--encoding", help="Of CSV files, such as cp1252 or gbk."),
        dates=flags.option("--dates", type=click.Choice(["dmy", "mdy"]), help="How to read 12/11/2018."),
        decimal=flags.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1.000."),
        sheets=flags.option("--sheet", "sheets", multiple=True, help="Which sheet of a workbook to read."),
        zone=options.timezone,
    )
    orders = flags.option("--orders", type=flags.INPUT, required=required, help="CSV or xlsx: order, sku, quantity.")
    stock = flags.option("--stock", type=flags.INPUT, required=required, help="CSV or xlsx: pod, sku, quantity.")
    return flags.under("Tables", orders, stock, hints)


def _abilities(offers: tuple[str, ...], dedicated: tuple[str, ...]) -> "list[Ability]":
    from podwave.adapters.tables.conversion import Ability
    from podwave.adapters.tables.orders import tags_in

    if not all(map(tags_in, (*offers, *dedicated))):
        raise click.UsageError("--offers and --dedicated take one or more tags, such as gift,scale")
    kinds = (offers, False), (dedicated, True)
    return [Ability(tuple(sorted(tags_in(text))), is_dedicated) for texts, is_dedicated in kinds for text in texts]


ability_options = flags.bundle(
    "abilities",
    _abilities,
    offers=flags.option(
        "--offers", multiple=True, metavar="TAG,TAG", help="One station offers these. Repeat for more."
    ),
    dedicated=flags.option(
        "--dedicated", multiple=True, metavar="TAG,TAG", help="The same, and it takes no plain order."
    ),
)


def check_abilities(exports: "Exports", abilities: "list[Ability]", stations: int) -> None:
    if len(abilities) > stations:
        raise click.UsageError(f"--offers and --dedicated describe {len(abilities)} stations, but there are {stations}")
    for needs in sorted(sorted(needs) for needs in {order.needs for order in exports.orders.values()}):
        if abilities and not any(set(needs) <= set(each.offers) for each in abilities):
            tell(f"No station offers {', '.join(needs)}, so the orders that need that will wait: see --offers.")


def load_exports(orders: str, stock: str | None, hints: Hints, *, timed: bool, needs_pods: bool = True) -> "Exports":
    from podwave.adapters.tables.exports import read_exports

    exports = read_exports(orders, stock, hints, timed=timed, needs_pods=needs_pods)
    for note in exports.columns + exports.notes:
        tell(note)
    return exports


def tell(text: str) -> None:
    click.echo(f"podwave: {printable(text)}", err=True)


def _instance(
    path: str | None, orders: str | None, stock: str | None, hints: Hints, capacity: int | None
) -> "Instance":
    from podwave.adapters.files.instance_file import read_instance
    from podwave.domain.solvers.offline import Instance

    if path and not (orders or stock):
        instance = read_instance(path)
        return instance.model_copy(update={"capacity": capacity or instance.capacity})
    if path or not (orders and stock and capacity):
        raise click.UsageError("give either INSTANCE, or all of --orders, --stock and --capacity")
    exports = load_exports(orders, stock, hints, timed=False)
    return Instance(capacity=capacity, pods=exports.pods(), orders={n: o.lines for n, o in exports.orders.items()})


@flags.command()
@click.argument("path", metavar="[INSTANCE]", type=flags.INPUT, required=False)
@table_options(required=False)
@flags.option("--capacity", type=click.IntRange(1, 10**9), help="The most orders in a batch.")
@flags.option("--planner", type=click.Choice(planners.names()), default="search")
@flags.option("--seconds", type=flags.Duration(), help="A time limit, set-up included.")
@flags.option("--effort", type=click.IntRange(0, 10**12), help="A limit in search steps, which repeats exactly.")
@flags.option("--runs", type=flags.POSITIVE, default=100, help="Greedy runs, of which the best is kept.")
@flags.option("--threads", type=click.IntRange(1, 256), default=1)
@options.seed
@flags.bundle("costs", dict, **options.cost_options(None))
@options.output("--output", (".csv", ".xlsx"), "Also write a pick list, as CSV or xlsx.")
@flags.option("--summary/--no-summary", default=None, help="On stderr. The default is: on a terminal.")
def plan(
    path: str | None,
    orders: str | None,
    stock: str | None,
    hints: Hints,
    capacity: int | None,
    seconds: float | None,
    costs: dict[str, float | None],
    output: Path | None,
    summary: bool | None,
    **settings: Any,
) -> None:
    """Batch one fixed list of orders, and print the plan as JSON. Ctrl-C gives the best plan so far."""
    started_s = time.monotonic()
    from podwave.adapters.errors import PodwaveError
    from podwave.adapters.tables.picklist import write_pick_list
    from podwave.worker import api

    if output and output.exists() and any(os.path.realpath(p) == str(output.resolve()) for p in (orders, stock) if p):
        raise click.UsageError(f"--output {output} would overwrite an input")
    instance = _instance(path, orders, stock, hints, capacity)
    given = {name: cost for name, cost in costs.items() if cost is not None}
    instance = instance.model_copy(update={"costs": replace(instance.costs, **given)})
    with stop_on_signals() as stop, announcing_compilation(tell), progress_bar("Planning") as advance:
        left_s = None if seconds is None else max(0, seconds - (time.monotonic() - started_s))
        try:
            result = api.plan(
                instance,
                seconds=left_s,
                stop=stop,
                progress=lambda done, cost: advance(done, f"{cost:,.1f}"),
                **settings,
            )
        except api.PlannerUnavailable as error:
            raise PodwaveError(str(error)) from None
    _print_json(result.to_dict())
    if output:
        write_pick_list(result, output)
    if stop():
        tell("Interrupted: this is the best plan so far.")
    if result.unserved:
        tell(f"Stock does not cover {len(result.unserved):,} of the orders: see `unserved`.")
    if sys.stderr.isatty() if summary is None else summary:
        from podwave.studies.offline import summarize

        click.echo(summarize(instance, result, compare=not stop(), **settings), err=True)


def _print_json(document: dict[str, Any]) -> None:
    sys.stdout.buffer.write(json.dumps(document, ensure_ascii=False).encode() + b"\n")
    sys.stdout.flush()


@flags.command()
@flags.option("--skus", type=_SIZE, required=True)
@flags.option("--pods", type=_SIZE, required=True)
@flags.option("--orders", type=click.IntRange(0, 10**7), required=True)
@flags.option("--capacity", type=_SIZE, required=True, help="The most orders in a batch.")
@options.seed
def generate(**sizes: int) -> None:
    """Print an instance made by the paper's recipe."""
    from podwave.simulator.recipe import generate

    _print_json(generate(**sizes))


@flags.command()
@table_options(required=True)
@flags.option("--stations", type=click.IntRange(1, 10_000), required=True)
@flags.option("--slots", type=_SIZE, required=True, help="Orders on each station's wall.")
@flags.option("--pods", type=_SIZE, default=4, help="The most open moves of a station.")
@flags.option("--refill", type=click.Choice(["batch", "rolling"]), default="batch")
@flags.option("--warehouse", default="default")
@ability_options
def convert(
    orders: str, stock: str, hints: Hints, stations: int, warehouse: str, abilities: "list[Ability]", **settings: Any
) -> None:
    """Print an order export and a stock export as a log for `replay`."""
    from podwave.adapters.tables.conversion import as_events
    from podwave.adapters.wire.encoding import to_line
    from podwave.worker.cli.stored import print_lines

    exports = load_exports(orders, stock, hints, timed=True)
    check_abilities(exports, abilities, stations)
    print_lines(map(to_line, as_events(exports, warehouse, stations, dict(sorted(settings.items())), abilities)))


COMMANDS = [plan, generate, convert]
