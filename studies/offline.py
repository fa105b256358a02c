"""An offline plan beside its baselines, for a person at a terminal."""

from typing import Any

from podwave.adapters.terminal import aligned
from podwave.adapters.wording import percent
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
