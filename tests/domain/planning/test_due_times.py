"""Orders are finished by their due times, and the WMS hears of those that will not be."""

from random import Random

import pytest

from podwave.simulator.day import Shift, as_events
from podwave.simulator.figures import figures_of
from podwave.simulator.recipe import generate
from podwave.simulator.settings import FloorSettings
from tests.support.bench import START_S, data_of, event, lines
from tests.support.days import late_orders, order, play, shelves, stations, times_of

both_refills = pytest.mark.parametrize("refill", ["batch", "rolling"])


def test_a_station_does_not_keep_a_pod_that_an_urgent_order_needs_elsewhere():
    day = stations(2, 4, "rolling") + shelves(41)
    day += [order(n, [0]) for n in range(400)] + [order(f"other{n}", [1 + n % 40], 30) for n in range(200)]
    played = play([*day, order("urgent", [0, 7], at=200, due=800)])
    assert not late_orders(played)
    assert figures_of(played).picker_use > 0.6


def test_an_urgent_order_gets_its_pod_before_the_large_ones_on_its_wall():
    day = stations(1, 4, "batch") + shelves(61) + [order(n, range(20 * n, 20 * n + 20)) for n in range(3)]
    assert times_of(play([*day, order("urgent", [60], due=600)]))["urgent"].closed_s < START_S + 180


@both_refills
def test_orders_that_one_station_could_not_finish_in_time_are_spread(refill):
    day = stations(6, 40, refill) + shelves(160) + [order(n, range(4 * n, 4 * n + 4), due=1_200) for n in range(40)]
    assert not late_orders(play(day))


@both_refills
def test_work_for_a_cut_off_starts_early_enough_although_other_orders_are_cheaper(refill):
    day = stations(1, 10, refill) + shelves(230) + [order(f"cheap{n}", [225 + n % 5]) for n in range(2_500)]
    day += [order(n, [n], due=7_200) for n in range(225)]
    assert not late_orders(play(day, effort=300, window=60, max_wait_s=86_400))


@both_refills
def test_a_night_s_wait_does_not_stop_the_batching(refill):
    instance = generate(skus=160, pods=80, orders=200, capacity=10, seed=2)
    days = (Shift(1, 1.0, refill=refill, night_s=night_s).events(instance, "default", 1) for night_s in (0, 36_000))
    fresh, aged = (figures_of(play(day, max_wait_s=600)) for day in days)
    assert aged.pod_moves < 1.1 * fresh.pod_moves and not aged.late


@both_refills
def test_when_not_all_can_be_on_time_higher_priority_goes_first(refill):
    day = stations(1, 4, refill) + shelves(120)
    day += [order(n, [n], due=900, priority=int(n % 6 == 5)) for n in range(120)]
    late = late_orders(play(day))
    assert late and not [name for name in late if int(name) % 6 == 5]


def test_the_wms_hears_once_and_early_of_orders_that_will_be_late():
    told = []

    def observe(outcome):
        told.extend(
            (message.order, outcome.now_us) for _, message in outcome.messages if message.type == "order.at_risk"
        )

    day = stations(1, 5, "rolling") + shelves(300) + [order(n, [n], due=2_400) for n in range(280)]
    late = late_orders(play([*day, order("easy", [299], due=9_000)], observe=observe))
    names = [name for name, _ in told]
    assert len(names) == len(set(names)), "warned twice"
    assert set(late) <= set(names), "late without a warning"
    assert len(names) < 1.6 * len(late), "too many false alarms"
    assert "easy" not in names
    assert sum(time_us < (START_S + 1_500) * 10**6 for _, time_us in told) > len(late) / 2


def test_an_order_without_stock_is_at_risk_from_the_margin_on(bench):
    bench.open()
    bench.order("A", due=4_000, mug=1)
    assert not data_of(bench.wait(2_100), "order.at_risk")
    bench.restart()
    assert data_of(bench.wait(200), "order.at_risk") == [{"order": "A", "due": "2026-03-02T09:06:40Z"}]
    assert not data_of(bench.wait(9_000), "order.at_risk")


def test_the_pace_is_learned_from_the_floor():
    """The same orders are safe with quick pickers, and at risk with slow ones."""
    random, told = Random(1), {}
    day = stations(1, 5, "rolling") + shelves(40, 10) + [order(n, [random.randrange(40)]) for n in range(80)]
    day += [order(f"due{n}", [n % 40], at=6_000, due=7_500) for n in range(60)]
    for unit_s in (1, 50):
        outcomes = []
        play(day, FloorSettings(unit_s=unit_s), outcomes.append)
        soon = [outcome for outcome in outcomes if outcome.now_us < (START_S + 6_060) * 10**6]
        told[unit_s] = sum(message.type == "order.at_risk" for each in soon for _, message in each.messages)
    assert told[1] == 0 and told[50] > 20


def test_stations_that_open_one_by_one_cause_no_warning_until_two_minutes_have_passed(bench):
    bench.shelve("P", mug=999)
    terms = {"lines": lines(mug=1), "due": START_S + 2_400}
    bench.feed(*(event("order.created", f"o{n}", order=f"O{n}", **terms) for n in range(300)))
    assert not data_of(bench.open(refill="rolling") + bench.wait(115), "order.at_risk")
    assert data_of(bench.wait(10), "order.at_risk")


@both_refills
def test_a_tight_day_costs_little_more_than_one_without_due_times(refill):
    """Robots are scarce, and every fifth order is due in half an hour."""
    instance = generate(skus=160, pods=80, orders=200, capacity=8, seed=5)
    opening = as_events(list(Shift(1, refill=refill, night_s=0).opening(instance)), "default")

    def day(rush_s):
        terms = [{"due": START_S + rush_s} if number % 5 == 0 else {} for number in range(200)]
        orders = zip(instance["orders"].items(), terms, strict=True)
        created = [event("order.created", name, order=name, lines=lines(**own), **more) for (name, own), more in orders]
        return figures_of(play([each | {"time": START_S} for each in opening] + created, FloorSettings(robots=4)))

    tight, easy = day(1_800), day(86_400)
    assert not tight.late
    assert tight.pod_moves < 1.25 * easy.pod_moves


@both_refills
def test_awkward_orders_are_released_at_about_max_wait(refill):
    day = stations(1, 4, refill, at=1) + shelves(20) + [order("awkward", range(10, 16))]
    day += [order(number, [number % 2], at=max(0, 2 * number - 100)) for number in range(1_200)]
    assert times_of(play(day, effort=300, window=40, max_wait_s=900))["awkward"].released_s - START_S < 1_100


@pytest.mark.parametrize(("due", "late"), [(START_S + 3, ["A"]), ("never", [])])
def test_a_simulated_day_judges_an_order_by_its_amended_due_time(due, late):
    day = stations(1, 1, "batch") + shelves(1) + [order("A", [0], due=3_600 if late else 2)]
    day += [event("order.amended", "x", 1, order="A", due=due), order("B", [0], at=1)]
    assert (
        late_orders(
            play(
                [
                    *day,
                    event("order.amended", "y", 2, order="B", not_before="never"),
                    event("order.cancelled", "z", 9, order="B"),
                ]
            )
        )
        == late
    )
