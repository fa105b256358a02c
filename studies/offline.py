"""The offline results for a person at a terminal: a plan beside its baselines, and a layout with its saving."""

import time
from typing import Any

from podwave.adapters.tables.exports import Exports
from podwave.adapters.tables.stock import relaid
from podwave.adapters.terminal import aligned, announcing_compilation, progress_bar, stop_on_signals, tell
from podwave.adapters.wording import counted, percent
from podwave.domain.contract.rules import Costs
from podwave.domain.solvers.planners import Options
from podwave.domain.solvers.slotting import Saving, slot_rows
from podwave.simulator.figures import ratio
from podwave.studies.scenario import BASELINES
from podwave.worker import api


def summarize(instance: api.Instance, plan: api.Plan, *, compare: bool, planner: str, **settings: Any) -> str:
    baselines = {
        title: api.plan(instance, name, **settings) for name, title in BASELINES.items() if compare and name != planner
    }
    plans = {planner: plan} | baselines
    table = [
        ["", *plans],
        ["Batches", *(f"{len(each.batches):,}" for each in plans.values())],
        ["Pod moves", *(f"{each.pod_moves:,}" for each in plans.values())],
        ["Pick lines", *(f"{each.pick_lines:,}" for each in plans.values())],
        ["Cost", *(f"{each.cost:,.1f}" for each in plans.values())],
    ]
    lines = [
        f"Saving over {title}: {percent(ratio(each.cost - plan.cost, each.cost))}" for title, each in baselines.items()
    ]
    if plan.bound is not None:
        lines.append(
            "Proved optimal." if plan.optimal else f"Not proved optimal. No plan costs under {plan.bound:,.1f}."
        )
    return "\n".join([aligned(table), "", *lines]).rstrip()


def lay_out(
    exports: Exports, capacity: int, seed: int, effort: int | None, ends_s: float | None
) -> tuple[bytes, list[str]]:
    """The stock table with a learned layout, and what to say of it. `ends_s` is on the monotonic clock."""
    table = exports.stock_table
    assert table, "--stock is required"
    held = zip(table.ids("pod"), table.ids("sku"), exports.stock_quantities, strict=True)
    rows = [(pod, sku if units > 0 else None) for pod, sku, units in held]
    oldest_first = [order.lines for order in sorted(exports.orders.values(), key=lambda order: order.time_us or 0)]
    with stop_on_signals() as stop, announcing_compilation(tell), progress_bar("Learning a layout") as advance:
        options = Options(seed, 1, effort, None if ends_s is None else max(0, ends_s - time.monotonic()))
        with api.stopwatch(lambda done, _: advance(done, ""), stop) as watch:
            spots, saving = slot_rows(rows, oldest_first, capacity, Costs(), options, watch)
    moved = sum(rows[spot][0] != pod for (pod, _), spot in zip(rows, spots, strict=True))
    sentences = ["Interrupted: the search had not ended, and the layout may be poor."] if stop() else []
    sentences.append(f"{moved:,} of the {counted(len(rows), 'row')} go to another pod.")
    has_run_out = not moved and ends_s is not None and time.monotonic() >= ends_s
    return relaid(table, spots), [*sentences, _verdict(saving, has_run_out=has_run_out)]


def _verdict(saving: Saving, *, has_run_out: bool) -> str:
    if not saving.orders:
        return "There are too few orders for this stock to measure a saving."
    if has_run_out:
        return "The time ran out before a better layout was found. Reading the tables counts too: give more --seconds."
    costs = Costs()
    verdict = f"{percent(saving.share)} less" if saving.share > 0 else "no less, so keep the layout that you have"
    return (
        f"The latest {counted(saving.orders, 'order')} cost {saving.cost_before:,.1f} to pick from the present layout,"
        f" and {saving.cost_after:,.1f} from one that was learned without the latest fifth: {verdict}."
        f" Cost is {costs.pod_move:g} a pod move + {costs.pick_line:g} a pick line."
    )
