"""The slot command."""

import sys
import time

import click

from podwave.adapters.tables.hints import Hints
from podwave.adapters.terminal import announcing_compilation, progress_bar, stop_on_signals
from podwave.adapters.wording import counted, percent
from podwave.domain.contract.rules import Costs
from podwave.worker.cli import flags, options
from podwave.worker.cli.exports import load_exports, table_options, tell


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
    from podwave.adapters.tables.stock import relaid
    from podwave.domain.solvers.planners import Options
    from podwave.domain.solvers.slotting import slot_rows
    from podwave.worker.api import stopwatch

    exports = load_exports(orders, stock, hints, timed=True)
    table, costs = exports.stock_table, Costs()
    assert table, "--stock is required"
    held = zip(table.ids("pod"), table.ids("sku"), exports.stock_quantities, strict=True)
    rows = [(pod, sku if units > 0 else None) for pod, sku, units in held]
    oldest_first = [order.lines for order in sorted(exports.orders.values(), key=lambda order: order.time_us or 0)]
    with stop_on_signals() as stop, announcing_compilation(tell), progress_bar("Learning a layout") as advance:
        left_s = None if seconds is None else max(0, seconds - (time.monotonic() - started_s))
        with stopwatch(lambda done, _: advance(done, ""), stop) as watch:
            spots, saving = slot_rows(rows, oldest_first, capacity, costs, Options(seed, 1, effort, left_s), watch)
    sys.stdout.buffer.write(relaid(table, spots))
    if stop():
        tell("Interrupted: the search had not ended, and the layout may be poor.")
    moved = sum(rows[spot][0] != pod for (pod, _), spot in zip(rows, spots, strict=True))
    tell(f"{moved:,} of the {counted(len(rows), 'row')} go to another pod.")
    if not moved and seconds is not None and time.monotonic() - started_s >= seconds and saving.orders:
        tell("The time ran out before a better layout was found. Reading the tables counts too: give more --seconds.")
        return
    if not saving.orders:
        tell("There are too few orders for this stock to measure a saving.")
        return
    verdict = f"{percent(saving.share)} less" if saving.share > 0 else "no less, so keep the layout that you have"
    tell(
        f"The latest {counted(saving.orders, 'order')} cost {saving.cost_before:,.1f} to pick from the present layout,"
        f" and {saving.cost_after:,.1f} from one that was learned without the latest fifth: {verdict}."
        f" Cost is {costs.pod_move:g} a pod move + {costs.pick_line:g} a pick line."
    )


COMMANDS = [slot]
