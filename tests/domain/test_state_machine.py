"""The contract's rules hold under events in any order."""

import os

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support.models.floor import Floor
from tests.support.models.kinds import FloorWithKinds
from tests.support.models.lots import FloorWithLots
from tests.support.models.map import MappedFloor
from tests.support.models.put_away import FloorWithPutAway
from tests.support.models.totes import FloorWithTotes


class FloorWithEverything(FloorWithKinds, FloorWithPutAway, FloorWithLots, MappedFloor):
    """Due times, patience, reserves, faults, lots, visits, put-away, kinds of order and a map, all at once."""


class FloorWithTotesAndEverything(FloorWithTotes, FloorWithEverything):
    pass


LENGTH = int(os.environ.get("PODWAVE_TEST_LENGTH", 1))


@pytest.mark.parametrize(
    ("model", "planner", "refill", "examples"),
    [
        (Floor, "search", "rolling", 5),
        (Floor, "search", "batch", 3),
        (Floor, "greedy", "rolling", 3),
        (Floor, "fcfs", "batch", 3),
        (Floor, "similarity", "batch", 3),
        (MappedFloor, "search", "rolling", 2),
        (FloorWithLots, "search", "batch", 2),
        (FloorWithKinds, "search", "batch", 2),
        (FloorWithPutAway, "search", "rolling", 2),
        (FloorWithTotes, "search", "rolling", 4),
        (FloorWithEverything, "search", "rolling", 6),
        (FloorWithEverything, "search", "batch", 5),
        (FloorWithTotesAndEverything, "search", "rolling", 4),
        (FloorWithTotesAndEverything, "search", "batch", 3),
    ],
)
def test_the_rules_always_hold(model, planner, refill, examples):
    """Each planner and refill has its own examples: left to chance, only a few had a rolling station with a plan."""
    limits = settings(
        max_examples=examples * LENGTH, stateful_step_count=40, phases=[Phase.generate]
    )  # shrinking takes minutes
    run_state_machine_as_test(lambda: model(planner, refill), settings=limits)
