"""The forecast and the prices, on numbers that can be checked by eye: a pod takes 60 s, and a pick 12 s."""

import math

import numpy as np
import pytest

from podwave.domain.planning.choice import prices, window
from podwave.domain.planning.choice.window import holders_for
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.turns import Turns
from podwave.domain.solvers.kernels.rows.sequence_worth import risk
from podwave.domain.solvers.problem import encode
from tests.support.bench import START_S, data_of, event, lines, released


def seconds(time_us):
    return time_us / 10**6 - START_S


@pytest.fixture
def held(bench):
    """One rolling station with pods enough, which holds all orders back since no round comes."""
    bench.shelve("P", mug=9_999)
    bench.open(refill="rolling", pods=6)
    return bench


def add(bench, count, due_s, name="O", **terms):
    terms |= {"lines": lines(mug=1), "due": due_s and START_S + due_s}
    bench.feed(*(event("order.created", f"{name}{n}", order=f"{name}{n}", **terms) for n in range(count)))


def estimate_s(bench, order):
    expected_us, safe_us, _ = Forecast(bench.warehouse).of(bench.warehouse.orders[order])
    return seconds(expected_us), seconds(safe_us)


def test_an_estimate_counts_the_work_that_is_due_sooner(held):
    add(held, 100, 7_200, "early")
    add(held, 50, 14_400, "late")
    assert estimate_s(held, "early0")[0] == 60 + 100 * 12
    assert estimate_s(held, "late0")[0] == 60 + 150 * 12


def test_the_safe_time_allows_for_slow_work_a_second_pod_and_the_order_s_own_lines(held):
    add(held, 100, 7_200)
    assert estimate_s(held, "O0")[1] == pytest.approx(1.2 * (2 * 60 + 100 * 12 + 12))


def test_the_safe_time_allows_for_last_orders_that_share_nothing(held):
    held.warehouse.head.picks, held.warehouse.head.moves = 2_000, 100
    held.warehouse.save(held.warehouse.walls.station("ST")._replace(pick_us=2_000_000))
    add(held, 100, 7_200)
    assert estimate_s(held, "O0") == (60 + 100 * 2, pytest.approx(1.2 * (2 * 60 + 101 * 2 + 30 * (12 - 2))))


def test_scarce_robots_set_the_pace(held):
    held.send("fleet.counted", robots=2)
    add(held, 100, 7_200)
    assert estimate_s(held, "O0")[0] == 60 + 100 * (60 + 12) / 2


def test_no_order_has_more_slack_than_those_that_it_would_hold_up(held):
    add(held, 1, 3_000, "small")
    add(held, 200, 3_600, "large")
    forecast, orders = Forecast(held.warehouse), held.warehouse.orders
    assert forecast.slack_us(orders["small0"]) == forecast.slack_us(orders["large0"]) < 600e6


def test_orders_that_will_be_late_hold_no_later_one_up(held):
    add(held, 500, 1_260, "many")
    add(held, 1, 1_800, "next")
    assert estimate_s(held, "next0")[0] == 1_260 + 12


def test_of_too_many_the_lowest_priority_is_expected_late(held):
    add(held, 60, 1_270, "low")
    add(held, 60, 1_270, "high", priority=1)
    late = {name for name in held.warehouse.backlog.queue.tickets if estimate_s(held, name)[0] > 1_270}
    assert late == {f"low{n}" for n in range(40, 60)}


def test_an_order_is_warned_of_before_its_due_time_even_if_it_might_just_make_it(bench):
    bench.shelve("P", mug=1)
    bench.open(refill="rolling")
    bench.order("A", due=200, mug=1)
    bench.plan()
    bench.send("pod.arrived", move="M1")
    bench.warehouse.save(bench.warehouse.walls.station("ST")._replace(pick_us=1))
    [notice] = [message for message in bench.wait(300) if message["type"] == "order.at_risk"]
    assert notice["time"] < "2026-03-02T08:03:16"


def test_the_risk_of_being_late_falls_with_the_time_to_spare():
    assert risk(np.array([-5, 0, 1, 3, 9, math.inf])).tolist() == [1, 1, 0.25, 0.0625, 0.01, 0]


def priced(bench, *names):
    warehouse = bench.warehouse
    demand = window.demand_of(warehouse, orders := [warehouse.orders[name] for name in names])
    problem, _ = encode(demand, holders_for(warehouse, demand), 2, warehouse.rules.costs)
    return warehouse, Turns(warehouse), orders, problem


def test_finishing_saves_most_for_an_order_that_would_be_late_otherwise(held):
    for name, due_s in {"lost": -60, "tight": 700, "easy": 7_200, "undated": None}.items():
        add(held, 1, due_s, name)
    lateness = prices.of_lateness(*priced(held, "lost0", "tight0", "easy0", "undated0"), plan_us=600e6)
    assert lateness.saved(np.array(1.6)).round(1).tolist() == [0, round(20 * (1 - 1 / 6.9**2), 1), 0, 0]


def test_a_line_gains_without_end_once_its_order_has_waited_too_long(held):
    held.restart(max_wait_s=600)
    add(held, 1, None, "old")
    found = []
    for waited_s in 0, 600, 6_000, 60_000:
        held.warehouse.head.now_us = (START_S + waited_s) * 10**6
        warehouse, turns, [old], problem = priced(held, "old0")
        young = old._replace(waiting_from_us=warehouse.head.open_clock_us + 10**12)
        found.append(prices.of_lines(warehouse, turns, warehouse.walls.station("ST"), [old, young], problem, 1)[0])
    assert found[0] < 1.5 and 3.3 < found[1] < found[2] < found[3]


@pytest.mark.parametrize(("waited_s", "moves"), [(0, 0), (3_600, 0.15), (7_200, 0.6), (72_000, 0.6)])
def test_an_order_gains_with_the_square_of_its_share_of_max_wait(held, waited_s, moves):
    add(held, 1, None)
    held.warehouse.head.now_us += waited_s * 10**6
    warehouse, _, orders, problem = priced(held, "O0")
    assert prices.of_orders(warehouse, orders, problem, np.zeros(1)).tolist() == [pytest.approx(moves)]


def test_prices_are_no_higher_when_all_have_waited_too_long(held):
    add(held, 3, None)
    held.warehouse.head.now_us += 10**11
    warehouse, turns, orders, problem = priced(held, "O0", "O1", "O2")
    line = prices.of_lines(warehouse, turns, warehouse.walls.station("ST"), orders, problem, 1)
    assert line.tolist() == [1.3] * 3


def test_late_orders_stay_in_sight_among_many_that_press(held):
    add(held, 50, 600, "pressing")
    add(held, 1, -60, "late")
    assert [order.order_id for order in Turns(held.warehouse).in_turn()].index("late0") == 3


@pytest.mark.parametrize("refill", ["batch", "rolling"])
@pytest.mark.parametrize(("due_s", "first"), [(1_700, "cheap"), (200, "rush")])
def test_an_order_within_the_margin_is_passed_over_only_while_it_has_time(bench, refill, due_s, first):
    bench.shelve("P", mug=9)
    bench.shelve("Q", jug=9)
    bench.shelve("R", cup=9)
    bench.order("rush", due=due_s, jug=1, cup=1)
    for number in range(8):
        bench.order(f"cheap{number}", mug=1)
    said = bench.open(slots=1, refill=refill) + bench.plan()
    assert released(said)[0].startswith(first)


@pytest.mark.parametrize("refill", ["batch", "rolling"])
@pytest.mark.parametrize(
    ("due_s", "other_due_s", "first"), [(3_000, None, "high"), (150, None, "low"), (150, 150, "high")]
)
def test_being_on_time_comes_before_priority_and_priority_next(bench, refill, due_s, other_due_s, first):
    bench.shelve("P", mug=9)
    bench.shelve("Q", jug=9)
    bench.order("low", due=due_s, mug=1)
    bench.order("high", due=other_due_s, priority=1, jug=1)
    assert released(bench.open(slots=1, refill=refill) + bench.plan()) == [first]


@pytest.mark.parametrize(("due_s", "is_urgent"), [(1_500, False), (150, True)])
def test_only_an_order_without_slack_makes_its_move_urgent(bench, due_s, is_urgent):
    bench.shelve("P", mug=9)
    bench.open()
    bench.order("A", due=due_s, mug=1)
    [move] = data_of(bench.plan(), "pod.move")
    assert (move["priority"] > 100) == is_urgent
