"""Simulated days with totes and breaks."""

from collections import Counter

import pytest

from podwave.domain.contract.rules import Rules
from podwave.simulator.day import built_in_day, with_totes
from podwave.simulator.figures import figures_of
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from tests.support.commands import documents, podwave


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_a_day_with_totes_and_breaks_ends_with_every_unit_in_a_tote(refill):
    entries = timetable.from_documents(with_totes(built_in_day(150, refill=refill), (2, 3, 24)))
    floor = FloorSettings(break_every_s=400, break_s=300, split_picks=0.1, failed_moves=0.05, repeats=0.1)
    simulation = Scenario(entries, Rules(effort=500), floor).play()
    figures = figures_of(simulation)
    assert (figures.unfinished, figures.short, figures.rejected) == (0, 0, 0)
    assert figures.totes < 0.9 * figures.picked, "few orders shared a tote"
    assert sum(simulation.floors["demo"].totes.sent.values(), Counter()).total() == figures.units


def test_the_columns_size_and_group_are_read_only_where_slots_have_sizes(tmp_path):
    (orders := tmp_path / "orders.csv").write_text("order,sku,quantity,size,group\nA,mug,1,2.5,singles\n")
    (stock := tmp_path / "stock.csv").write_text("pod,sku,quantity\nP,mug,9\n")
    convert = "convert", "--orders", orders, "--stock", stock, "--stations", 1, "--slots", 3
    _, station, order = (event["data"] for event in documents(podwave(*convert, "--sizes", "4,8").stdout))
    assert (station["totes"], station["sizes"]) == (True, [4, 8, 4])
    assert (order["size"], order["group"]) == (2.5, "singles")
    assert b"did not use 'size'" in podwave(*convert).stderr
    answer = podwave("what-if", "--orders", orders, "--sizes", "4,8", "--seeds", 1, "--jobs", 1).stdout
    assert b"totes of the sizes 4, 8 in turn" in answer
