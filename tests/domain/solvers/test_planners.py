import itertools
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import plain_greedy
from podwave.domain.solvers import planners
from podwave.domain.solvers.kernels import anneal
from podwave.domain.solvers.offline import compact
from podwave.domain.solvers.problem import cost_of
from podwave.worker import api

# By eye: the mugs share P1 and one pick line, and the rest share P2.
FOUR = api.Instance(
    capacity=2,
    pods={"P1": {"mug": 5}, "P2": {"jug": 1, "cup": 1}},
    orders={"A": {"mug": 1}, "B": {"jug": 1}, "C": {"mug": 2}, "D": {"cup": 1}},
)


def instances(most_orders=12, most_pods=6, skus="abcde"):
    def holdings(least, most):
        return st.dictionaries(st.sampled_from(skus), st.integers(least, most), min_size=least, max_size=4)

    weights = st.sampled_from([0, 0.3, 1, 7])
    return st.builds(
        api.Instance,
        capacity=st.integers(1, 5),
        costs=st.builds(api.Costs, weights, weights, weights),
        pods=st.lists(holdings(0, 6), max_size=most_pods).map(lambda pods: dict(enumerate(pods))),
        orders=st.lists(holdings(1, 4), max_size=most_orders).map(lambda orders: dict(enumerate(orders))),
    )


def check(instance, plan):
    document = plan.to_dict()
    placed = [order for batch in document["batches"] for order in batch["orders"]]
    assert sorted([*placed, *plan.unserved]) == sorted(instance.orders)
    left = Counter({(pod, sku): units for pod, held in instance.pods.items() for sku, units in held.items()})
    cost, costs = 0, instance.costs
    for batch in document["batches"]:
        assert 0 < len(batch["orders"]) <= instance.capacity
        got = {order: Counter() for order in batch["orders"]}
        for pick in batch["picks"]:
            assert pick["quantity"] == sum(pick["orders"].values()) > 0
            left[pick["pod"], pick["sku"]] -= pick["quantity"]
            cost += costs.pick_line + costs.pick_unit * pick["quantity"]
            for order, quantity in pick["orders"].items():
                got[order][pick["sku"]] += quantity
        assert got == {order: instance.orders[order] for order in batch["orders"]}
        cost += costs.pod_move * len({pick["pod"] for pick in batch["picks"]})
    assert min(left.values(), default=0) >= 0
    for order in plan.unserved:
        assert any(sum(left[pod, sku] for pod in instance.pods) < n for sku, n in instance.orders[order].items())
    assert document["cost"] == pytest.approx(cost)


@pytest.mark.parametrize("planner", ["search", "greedy", "exact"])
def test_the_plan_that_the_eye_finds(planner):
    plan = api.plan(FOUR, planner)
    assert ([batch.orders for batch in plan.batches], plan.cost) == ([["A", "C"], ["B", "D"]], 2.9)


@pytest.mark.parametrize("planner", planners.names())
@settings(max_examples=60)
@given(instance=instances(), seed=st.integers(0, 9))
def test_every_plan_is_whole_and_within_stock(planner, instance, seed):
    check(instance, api.plan(instance, planner, seed=seed, runs=3, effort=500))


@pytest.mark.parametrize("planner", planners.names())
@pytest.mark.parametrize(
    ("changes", "cost", "unserved"),
    [
        ({"orders": {}}, 0, {}),
        ({"capacity": 1}, 5.2, {}),
        ({"costs": api.Costs(0, 0, 0)}, 0, {}),
        ({"capacity": 10**9, "orders": {"A": {"x": 9}}, "pods": {n: {"x": 2} for n in "12345"}}, 6.5, {}),
        (
            {"orders": {"A": {"jug": 1}, "B": {"jug": 1}}},
            1.3,
            {"B": "needs 1 of jug, and 0 are left after earlier orders"},
        ),
        ({"orders": {"A": {"mug": 1, "urn": 1}}}, 0, {"A": "no pod holds urn"}),
    ],
    ids=["no orders", "capacity 1", "zero weights", "larger than any pod", "scarce stock", "unknown SKU"],
)
def test_the_edges(planner, changes, cost, unserved):
    instance = FOUR.model_copy(update=changes)
    plan = api.plan(instance, planner, effort=500)
    check(instance, plan)
    assert (plan.cost, plan.unserved) == (cost, unserved)


@given(
    instance=instances(20) | st.just(api.generate(skus=60, pods=30, orders=150, capacity=8)), seed=st.integers(0, 99)
)
def test_the_compiled_greedy_takes_the_plain_ones_steps(instance, seed):
    problem, names, _ = compact(instance)
    if names.orders:
        plain = plain_greedy.Run(problem, seed, 0)
        solution = planners.find("greedy")(problem, planners.Options(seed, runs=1), planners.Watch())
        assert [np.flatnonzero(solution.order_batch == n).tolist() for n in range(len(plain.batches))] == plain.batches
        assert cost_of(problem, solution) == pytest.approx(plain.cost)


def test_threads_do_not_change_the_greedys_plan():
    instance = api.generate(skus=300, pods=150, orders=600, capacity=10)
    assert api.plan(instance, "greedy", threads=1) == api.plan(instance, "greedy", threads=3)


@given(instance=instances(), effort=st.integers(0, 300))
def test_the_search_is_never_worse_than_its_greedy(instance, effort):
    assert api.plan(instance, effort=effort, runs=5).cost <= api.plan(instance, "greedy", runs=5).cost + 1e-9


def test_the_search_repeats_by_effort_and_is_far_ahead_of_the_greedy():
    instance = api.generate(skus=200, pods=100, orders=300, capacity=10, seed=8)
    plan = api.plan(instance, effort=60_000, threads=2)
    check(instance, plan)
    assert plan == api.plan(instance, effort=60_000, threads=2) != api.plan(instance, effort=60_000, threads=2, seed=1)
    assert plan.cost < 0.88 * api.plan(instance, "greedy").cost


def test_the_cost_kept_step_by_step_is_the_true_cost():
    problem, _, _ = compact(api.generate(skus=40, pods=12, orders=200, capacity=7))
    start = planners.find("fcfs")(problem, planners.Options(), planners.Watch())
    chain = anneal.new_annealing(problem, start, anneal.batches_for(problem), 1)
    anneal.anneal(problem, chain, 20_000, 0.3, 1.0, 0.0)
    assert anneal.best_cost(chain) == pytest.approx(cost_of(problem, anneal.best_of(chain)))


@pytest.mark.parametrize("planner", planners.names())
def test_a_stopped_planner_gives_a_whole_plan(planner):
    instance = api.generate(skus=30, pods=15, orders=40, capacity=6)
    check(instance, api.plan(instance, planner, runs=10**9, effort=10**12, stop=lambda: True))


def by_brute_force(instance, served):
    """Every batch for every order, and every pod for every single unit."""
    units = [(order, sku) for order in served for sku, count in instance.orders[order].items() for _ in range(count)]
    costs = []
    for pods in itertools.product(*([pod for pod, held in instance.pods.items() if held.get(sku)] for _, sku in units)):
        picks = [(order, pod, sku) for (order, sku), pod in zip(units, pods, strict=True)]
        if any(n > instance.pods[pod][sku] for (pod, sku), n in Counter(pick[1:] for pick in picks).items()):
            continue
        for batches in itertools.product(*(range(n + 1) for n in range(len(served)))):
            if max(Counter(batches).values(), default=0) <= instance.capacity:
                lines = {(batches[served.index(order)], pod, sku) for order, pod, sku in picks}
                costs.append(instance.costs.total(len({line[:2] for line in lines}), len(lines), len(units)))
    return min(costs)


@settings(max_examples=40)
@given(instances(4, 3, "abc").filter(lambda i: sum(sum(lines.values()) for lines in i.orders.values()) <= 8))
def test_exact_equals_brute_force(instance):
    with pytest.MonkeyPatch.context() as patch:  # from a poor start, so that the programme does the work
        patch.setattr("podwave.domain.solvers.planners.search.solve", planners.find("fcfs"))
        plan = api.plan(instance, "exact")
    served = [order for order in instance.orders if order not in plan.unserved]
    assert plan.cost == pytest.approx(by_brute_force(instance, served))
    assert not served or (plan.optimal and plan.bound == pytest.approx(plan.cost))


def test_exact_says_when_it_cannot_run(monkeypatch):
    with pytest.raises(api.PlannerUnavailable, match="too large"):
        api.plan(api.generate(skus=800, pods=400, orders=1_000, capacity=15), "exact")
    monkeypatch.setitem(sys.modules, "ortools.sat.python", None)
    with pytest.raises(api.PlannerUnavailable, match=r"podwave\[exact\]"):
        api.plan(FOUR, "exact")
