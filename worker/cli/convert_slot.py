"""The commands convert and slot, which turn order and stock tables into something else."""

import sys
import time
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters.tables.hints import Hints
from podwave.adapters.terminal import (
    print_lines,
    tell,
)
from podwave.worker.cli import flags, options
from podwave.worker.cli.table_options import ability_options, check_abilities, load_exports, sizes_option, table_options

if TYPE_CHECKING:
    from podwave.adapters.tables.conversion import Ability


_SIZE = click.IntRange(1, 10**7)


@flags.command()
@table_options(required=True)
@flags.option("--stations", type=click.IntRange(1, 10_000), required=True)
@flags.option("--slots", type=_SIZE, required=True, help="Orders on each station's wall.")
@flags.option("--pods", type=_SIZE, default=4, help="The most open moves of a station.")
@flags.option("--refill", type=click.Choice(["batch", "rolling"]), default="batch")
@flags.option("--warehouse", default="default")
@ability_options
@sizes_option
def convert(
    orders: str,
    stock: str,
    hints: Hints,
    stations: int,
    warehouse: str,
    abilities: "list[Ability]",
    sizes: tuple[float, ...],
    **settings: Any,
) -> None:
    """Print an order export and a stock export as a log for `replay`."""
    from podwave.adapters.tables.conversion import as_events, tote_settings
    from podwave.adapters.wire.encoding import to_line

    exports = load_exports(orders, stock, hints, timed=True, sized=bool(sizes))
    settings |= tote_settings(sizes, settings["slots"])
    check_abilities(exports, abilities, stations)
    print_lines(map(to_line, as_events(exports, warehouse, stations, dict(sorted(settings.items())), abilities)))


@flags.command()
@table_options(required=True)
@flags.option("--capacity", type=click.IntRange(1, 10**9), default=12, help="Orders a batch, to measure the saving.")
@flags.option("--seconds", type=flags.Duration(), help="A time limit, set-up included.")
@flags.option("--effort", type=click.IntRange(0, 10**12), help="A limit in search steps, which repeats exactly.")
@options.seed
def slot(
    orders: str, stock: str, hints: Hints, capacity: int, seconds: float | None, effort: int | None, seed: int
) -> None:
    """Print the stock table with each row's pod and bin chosen anew, for orders like these."""
    started_s = time.monotonic()
    from podwave.studies.offline import lay_out

    exports = load_exports(orders, stock, hints, timed=True)
    table, sentences = lay_out(exports, capacity, seed, effort, None if seconds is None else started_s + seconds)
    sys.stdout.buffer.write(table)
    for sentence in sentences:
        tell(sentence)


COMMANDS = [convert, slot]
