"""Over Kafka, the simulated floor can act on a command that podwave has already taken back."""

from podwave.simulator.agenda import make_event
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation

PICK = {"pick": "K1", "order": "A", "slot": 1, "sku": "mug", "quantity": 2, "bin": "b"}


def answers_to_a_late_cancellation(short_picks):
    simulation = Simulation(FloorSettings(short_picks=short_picks))

    def tell(kind, **data):
        simulation.hear(make_event(kind, "test", kind, 0, "site", data))

    tell("stock.counted", pod="P1", bin="b", sku="mug", quantity=9)
    tell("station.opened", station="S", slots=1)
    tell("pod.move", move="M1", pod="P1", station="S", priority=99, picks=[PICK])
    assert simulation.agenda.advance(600_000_000)[-1]["type"] == "pick.confirmed"
    tell("picks.cancel", move="M1", picks=["K1"])
    return [(event["type"], event["data"]) for event in simulation.agenda.advance(600_000_000)]


def test_a_bin_is_counted_when_its_short_pick_has_crossed_a_cancellation():
    assert answers_to_a_late_cancellation(short_picks=1) == [
        ("stock.counted", {"pod": "P1", "bin": "b", "sku": "mug", "quantity": 0})
    ]


def test_a_whole_pick_that_has_crossed_a_cancellation_needs_no_count():
    assert answers_to_a_late_cancellation(short_picks=0) == []
