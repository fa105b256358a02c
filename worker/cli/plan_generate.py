"""The commands plan and generate, which work on instances."""

import json
import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters.tables.hints import Hints
from podwave.adapters.terminal import announcing_compilation, progress_bar, stop_on_signals, tell
from podwave.domain.solvers import planners
from podwave.worker.cli import flags, options
from podwave.worker.cli.table_options import load_exports, table_options

if TYPE_CHECKING:
    from podwave.domain.solvers.offline import Instance


_SIZE = click.IntRange(1, 10**7)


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


COMMANDS = [plan, generate]
