"""Compiling or loading the planners before they are needed, so that no round has to wait for that."""

from podwave.domain import apply
from podwave.domain.contract import events
from podwave.domain.contract.own_events import Configured
from podwave.domain.contract.rules import Rules
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.problem import encode
from podwave.domain.state.warehouse import Warehouse


def warm_up(rules: Rules) -> None:
    """Plans one round of a tiny warehouse in each of the ways that there are."""
    for refill, spare_pods in (("batch", ""), ("rolling", ""), ("rolling", "de")):
        day: list[events.Event] = [Configured(rules=Rules(planner=rules.planner, effort=10, runs=1))]
        day.append(events.StationOpened(station="station", slots=2, refill=refill))
        for name in "abc":
            day.append(events.StockCounted(pod=name, sku=name, quantity=1))
            day.append(events.OrderCreated(order=name, lines=[events.OrderLine(sku=name, quantity=1)]))
        day += [events.StockCounted(pod=pod, sku=sku, quantity=1) for pod in spare_pods for sku in "abc"]
        warehouse = Warehouse("warm-up")
        for event in [*day, events.PlanningRequested()]:
            apply.apply(warehouse, event, "", 0, 0)
    if not rules.looks_ahead:  # only some rounds need this
        problem, _ = encode({"order": {"sku": 1}}, {"sku": {"pod": 1}}, 1, rules.costs)
        cover_batches(problem, problem.line_order, 0)
