"""`podwave slot` moves rows between pods, and changes nothing else."""

import csv
import io
import json
import re
from collections import Counter
from random import Random

import pytest

from podwave.worker import api
from tests.support.commands import podwave

FAMILIES, SIZE = 12, 4


def orders_by_family(count):
    random = Random(1)
    families = (random.randrange(FAMILIES) for _ in range(count))
    return [{f"={family}-{n}": 1 for n in random.sample(range(SIZE), 3)} for family in families]


def shelved():
    """Each family is spread over four pods."""
    skus = [f"={family}-{number}" for number in range(SIZE) for family in range(FAMILIES)]
    return [
        (f"P{position // SIZE:02}", f"b{position % SIZE}", sku, 500 + position) for position, sku in enumerate(skus)
    ]


@pytest.fixture
def tables(tmp_path):
    lines = [f"O{n};{sku};1" for n, order in enumerate(orders_by_family(300)) for sku in order]
    (tmp_path / "orders.csv").write_text("\n".join(["order;sku;quantity", *lines]))
    rows = [f"{pod};{name};{sku};{units};L{units};Käse {units}" for pod, name, sku, units in shelved()]
    (tmp_path / "stock.csv").write_text("\n".join(["Pod;Bin;SKU;Qty;Lot;Remark", *rows]))
    return "--orders", tmp_path / "orders.csv", "--stock", tmp_path / "stock.csv"


def test_the_new_table_has_the_same_rows_and_spots_and_costs_less(tables, tmp_path):
    done = podwave("slot", *tables, "--effort", 200_000, "--capacity", 2)
    header, *rows = csv.reader(io.StringIO(done.stdout.decode("utf-8-sig")), delimiter=";")
    assert header == ["Pod", "Bin", "SKU", "Qty", "Lot", "Remark"]
    assert [row[2:] for row in rows] == [[f"'{sku}", f"{n}", f"L{n}", f"Käse {n}"] for _, _, sku, n in shelved()]
    assert Counter(tuple(row[:2]) for row in rows) == Counter(row[:2] for row in shelved())
    assert float(re.search(r"The latest 60 orders .* ([\d.]+)% less", done.stderr.decode())[1]) > 20
    assert podwave("slot", *tables, "--effort", 200_000, "--capacity", 2).stdout == done.stdout

    (tmp_path / "new.csv").write_bytes(done.stdout)
    plan = json.loads(podwave("plan", *tables[:3], tmp_path / "new.csv", "--capacity", 1, "--effort", 0).stdout)
    assert plan["pod_moves"] == 300 and not plan["unserved"]


def test_with_no_time_to_search_it_gives_no_verdict_on_the_layout(tables):
    said = podwave("slot", *tables, "--seconds", 0).stderr.decode()
    assert "give more --seconds" in said and "keep the layout" not in said


def test_the_saving_is_measured_on_orders_that_were_not_learned_from():
    pods = {}
    for pod, _, sku, units in shelved():
        pods.setdefault(pod, {})[sku] = units
    latest = [dict.fromkeys(pods[f"P{number % 12:02}"], 1) for number in range(60)]
    orders = {f"O{n}": order for n, order in enumerate(orders_by_family(240) + latest)}
    fractions = []
    found = api.slot(api.Instance(capacity=1, pods=pods, orders=orders), effort=200_000, progress=fractions.append)
    assert found.saving.orders == 60 and found.saving.share < 0 and fractions[-1] == 1
    assert {pod: len(held) for pod, held in found.pods.items()} == dict.fromkeys(pods, SIZE)


def test_orders_that_teach_nothing_leave_the_layout_alone():
    pods = {"P": {"mug": 1, "cup": 0}, "Q": {"jug": 2}, "R": {}}
    for orders in {}, {"A": {"mug": 1}}, {"A": {"pan": 1, "pot": 1}}:
        assert api.slot(api.Instance(capacity=1, pods=pods, orders=orders), seconds=0.1).pods == pods
