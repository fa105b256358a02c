import pytest

from benchmarks import optima
from podwave.worker import api
from tests.support.bench import Bench, data_of, event


def test_a_large_batch_gets_the_fewest_pods():
    instance = optima.large_batch(orders=300, pods=100, skus=600, seed=7)
    fewest, is_proved = optima.fewest_pods(instance, seconds=300)
    assert is_proved and api.plan(instance, effort=50_000).pod_moves == fewest
    assert api.plan(instance, "greedy", runs=1).pod_moves > fewest


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_each_pod_of_a_known_wave_comes_once(seed):
    wave = optima.planted_wave(orders=20, pods=20, span=6, seed=seed)
    assert optima.wave_moves(wave, "search") == len({sku for lines in wave.orders.values() for sku in lines})


def test_a_live_round_is_spread_over_steps_and_loses_no_station():
    with Bench() as bench:
        bench.restart(live=True)
        bench.worker._clock.work_budget_s = 1e-4
        bench.feed(
            event("stock.counted", "c", pod="P", sku="mug", quantity=99),
            *(event("station.opened", f"s{n}", station=f"S{n}", slots=1) for n in range(8)),
            *(event("order.created", f"o{n}", order=f"O{n}", lines=[{"sku": "mug", "quantity": 1}]) for n in range(8)),
        )
        bench.now_s = 10
        releases = [len(data_of(bench.feed(), "batch.release")) for _ in range(200)]
        assert sum(releases) == 8 and max(releases) < 8
