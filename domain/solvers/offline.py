"""One fixed list of orders against one stock, and a plan for it."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from podwave.domain.contract.rules import MAX_COST, Costs
from podwave.domain.contract.values import Count, Id, Quantity
from podwave.domain.solvers import planners
from podwave.domain.solvers.problem import Names, Problem, Solution, encode


def _within_range(costs: Costs) -> Costs:
    for name, cost in vars(costs).items():
        if not 0 <= cost <= MAX_COST:
            raise ValueError(f"{name} must be from 0 to {MAX_COST:g}")
    return costs


class Instance(BaseModel):
    """`pods` and `orders` give the units of each SKU. A batch holds at most `capacity` orders."""

    model_config = ConfigDict(frozen=True)

    capacity: Quantity
    costs: Annotated[Costs, AfterValidator(_within_range)] = Costs()
    pods: dict[Id, dict[Id, Count]]
    orders: dict[Id, Annotated[dict[Id, Quantity], Field(min_length=1)]]


class PlannedPick(NamedTuple):
    pod: str
    sku: str
    order: str
    quantity: int


class PlannedBatch(NamedTuple):
    orders: list[str]
    picks: list[PlannedPick]  # by pod, then SKU


@dataclass(frozen=True)
class Plan:
    costs: Costs
    batches: list[PlannedBatch]
    unserved: dict[str, str]  # order: reason
    bound: float | None = None  # from the exact planner: no plan for the served orders costs less
    optimal: bool | None = None

    @property
    def pod_moves(self) -> int:
        return sum(len({pick.pod for pick in batch.picks}) for batch in self.batches)

    @property
    def pick_lines(self) -> int:
        return sum(len({(pick.pod, pick.sku) for pick in batch.picks}) for batch in self.batches)

    @property
    def units(self) -> int:
        return sum(pick.quantity for batch in self.batches for pick in batch.picks)

    @property
    def cost(self) -> float:
        return round(self.costs.total(self.pod_moves, self.pick_lines, self.units), 9)

    def to_dict(self) -> dict[str, Any]:
        """What `podwave plan` prints."""
        proof = {} if self.bound is None else {"bound": self.bound, "optimal": self.optimal}
        return {
            "cost": self.cost,
            "pod_moves": self.pod_moves,
            "pick_lines": self.pick_lines,
            **proof,
            "batches": [{"orders": batch.orders, "picks": _pick_lines(batch)} for batch in self.batches],
            "unserved": [{"order": order, "reason": reason} for order, reason in self.unserved.items()],
        }


def _pick_lines(batch: PlannedBatch) -> list[dict[str, Any]]:
    shares: dict[tuple[str, str], dict[str, int]] = {}
    for pick in batch.picks:
        shares.setdefault((pick.pod, pick.sku), {})[pick.order] = pick.quantity
    return [
        {"pod": pod, "sku": sku, "quantity": sum(orders.values()), "orders": orders}
        for (pod, sku), orders in shares.items()
    ]


def compact(instance: Instance) -> tuple[Problem, Names, dict[str, str]]:
    """The problem of the orders that stock covers, taken in the order given; and the others, with the reason."""
    holders: dict[str, dict[str, int]] = {}
    for pod, held in instance.pods.items():
        for sku, units in held.items():
            if units:
                holders.setdefault(sku, {})[pod] = units
    left = Counter({sku: sum(pods.values()) for sku, pods in holders.items()})
    served, unserved = {}, {}
    for order, lines in instance.orders.items():
        short = next((sku for sku, quantity in lines.items() if quantity > left[sku]), None)
        if short is None:
            served[order] = lines
            left.subtract(lines)
        elif short in holders:
            unserved[order] = f"needs {lines[short]} of {short}, and {left[short]} are left after earlier orders"
        else:
            unserved[order] = f"no pod holds {short}"
    return *encode(served, holders, instance.capacity, instance.costs), unserved


def make_plan(instance: Instance, planner: str, options: planners.Options, watch: planners.Watch) -> Plan:
    solve = planners.find(planner)
    problem, names, unserved = compact(instance)
    if not names.orders:
        return Plan(instance.costs, [], unserved)
    solution = solve(problem, options, watch)
    plan = Plan(instance.costs, _batches(problem, names, solution), unserved)
    if solution.bound is None:
        return plan
    bound = round(solution.bound + instance.costs.pick_unit * plan.units, 9)
    return replace(plan, bound=bound, optimal=solution.optimal)


def _batches(problem: Problem, names: Names, solution: Solution) -> list[PlannedBatch]:
    """In the order of their first orders."""
    order_batch = solution.order_batch.tolist()
    batches: dict[int, PlannedBatch] = {}
    for name, batch in zip(names.orders, order_batch, strict=True):
        batches.setdefault(batch, PlannedBatch([], [])).orders.append(name)
    holdings = solution.take_holding
    columns = (
        problem.holding_pod[holdings],
        problem.holding_sku[holdings],
        problem.line_order[solution.take_line],
        solution.take_quantity,
    )
    for pod, sku, order, quantity in zip(*(column.tolist() for column in columns), strict=True):
        pick = PlannedPick(names.pods[pod], names.skus[sku], names.orders[order], quantity)
        batches[order_batch[order]].picks.append(pick)
    for planned in batches.values():
        planned.picks.sort()
    return list(batches.values())
