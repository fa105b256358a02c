import signal

import pytest

from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from servers.processes import wait_until
from stress import checker, rigged, soak
from tests.support.bench import event, lines


def test_kills_at_every_point_lose_and_double_nothing(site):
    seen = soak.fault_run(site, kills=8, seed=1)
    assert all(seen[point] == 1 for point in [*rigged.POINTS, "random"])
    assert seen["repeated messages"] > 0


def test_the_checker_fails_when_the_outbox_is_broken(site):
    site.produce(event("worker.ping", "1"))
    site.start(program=rigged.program("outbox+kill:committed:1")).process.wait(120)
    site.start(program=rigged.program("outbox"))
    simulation = site.play(built_in_day(orders=5), FloorSettings(), speed=1_000)()
    with pytest.raises(checker.Violation, match="are not the outbox"):
        checker.check(site, simulation)


def test_the_checker_fails_when_the_duplicate_check_is_broken(site):
    site.start(program=rigged.program("duplicates"))
    simulation = site.play(built_in_day(orders=5), FloorSettings(), speed=1_000)()
    for count in (1, 2):
        site.produce(event("worker.ping", "repeated"))
        wait_until(
            lambda n=count: len(site.rows("SELECT 1 FROM journal WHERE event_id = 'repeated'")) == n, "its effect"
        )
    with pytest.raises(checker.Violation, match="did not take effect once"):
        checker.check(site, simulation)


def test_workers_join_leave_and_freeze_with_their_locks_held(site):
    first = site.start()
    frozen = [site.start(program=rigged.program(f"freeze:{point}:12")) for point in ("written", "published")]
    for worker in (first, *frozen):
        worker.wait_for("worker.ready")
    finish = site.play(soak.two_warehouses(200, 2), soak.FAULTY_FLOOR, speed=100, kafka_day=soak.Scattered)
    frozen[0].wait_for("rigged.written")
    frozen[1].wait_for("rigged.published")
    first.wait_for("order.closed", len(first.logged("order.closed")) + 30)
    wait_until(lambda: len(first.logged("worker.ready")[-1]["partitions"]) == 6, "all partitions")

    for worker in frozen:
        worker.process.send_signal(signal.SIGCONT)
    for worker in frozen:
        worker.wait_for("worker.recovered")
    first.stop()
    simulation = finish()
    checker.check(site, simulation)
    checker.check_that_the_export_repeats_the_day(site)


def test_a_round_longer_than_the_session_and_the_lease_costs_neither(site):
    worker = site.start(program=rigged.program("slow"))
    worker.wait_for("worker.ready")
    site.produce(
        event("stock.counted", "1", warehouse="slow", pod="P", sku="mug", quantity=1),
        event("station.opened", "2", warehouse="slow", station="ST", slots=1),
        event("order.created", "3", warehouse="slow", order="A", lines=lines(mug=1)),
    )
    members = set()

    def round_is_over():
        with site.admin() as admin:
            group = admin.describe_groups([site.kafka.group])[site.kafka.group]
        members.add(tuple(member["member_id"] for member in group["members"]))
        return worker.logged("planning.round")

    assert wait_until(round_is_over, "the round", pause_s=0.3)[0]["duration_ms"] > 7_000
    site.wait_for("pod.move")
    assert [len(ids) for ids in members] == [1] and not worker.logged("worker.outage")
