"""The seeded fault run: python -m stress.soak [KILLS [SEED]]"""

import itertools
import signal
import sys
import time
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from podwave.simulator.day import built_in_day, with_bins, with_totes
from podwave.simulator.settings import FloorSettings
from podwave.studies.kafka_day import KafkaDay
from servers.brokers import kafka_server
from servers.deployment import Site, forget_the_shells_site
from servers.postgres import postgres_server
from stress import checker, rigged

FAULTY_FLOOR = FloorSettings(
    failed_moves=0.03,
    blocked_pods=0.02,
    short_picks=0.02,
    full_bins=0.05,
    repeats=0.05,
    replenish_below=0.8,
    split_picks=0.02,
    break_every_s=900,
    break_s=200,
)
_KILLS_PER_DAY = 24


class Scattered(KafkaDay):
    """Spreads each warehouse's events over all partitions, so that all workers share it."""

    def _record(self, event):
        topic, _, *rest = super()._record(event)
        is_of_a_terminal = event["type"] in ("pick.confirmed", "slot.cleared")  # these must stay in order
        return topic, event["warehouse" if is_of_a_terminal else "id"].encode(), *rest


def two_warehouses(orders, seed):
    """One of them has totes, and they take turns at that from day to day."""
    days = [with_bins(built_in_day(orders, 2, refill, refill, seed)) for refill in ("batch", "rolling")]
    days[seed % 2] = with_totes(days[seed % 2])
    return sorted(itertools.chain(*days), key=lambda event: event["time"])


def fault_run(site, kills, seed):
    """Two workers share a day. Each is killed and replaced, at every rigged point in turn and at random."""
    random, points, killed = Random(seed), itertools.cycle([*rigged.POINTS, "random"]), Counter()

    def start(seat):
        # With a fixed member id, a new worker takes its seat without waiting for the dead one's session to end.
        member = "--kafka-option", f"group_instance_id=seat-{seat}"
        point = next(points, None)
        fault = f"kill:{point}:{random.randint(3, 15)}" if point in rigged.POINTS else "none"
        return point, site.start(*member, "--ledger", program=rigged.program(fault))

    points = itertools.islice(points, kills)
    seats = {seat: start(seat) for seat in range(2)}
    seats[0][1].wait_for("worker.ready")
    finish = site.play(two_warehouses(25 * kills, seed), FAULTY_FLOOR, speed=100, seed=seed, kafka_day=Scattered)
    while killed.total() < kills:
        assert not finish.is_over(), f"the day ended after {killed.total()} kills"
        time.sleep(random.uniform(0, 0.4))
        for seat, (point, worker) in seats.items():
            if point == "random" and worker.logged("worker.ready") and random.random() < 0.3:
                worker.kill()
            if worker.process.poll() is not None:
                assert worker.process.returncode == -signal.SIGKILL, worker.text()[-3000:]
                killed[point] += 1
                seats[seat] = start(seat)
    simulation = finish(300 + 8 * kills)
    for _, worker in seats.values():
        worker.wait_for("worker.ready")  # one that is still starting does not handle SIGTERM yet
        worker.stop()
    checker.check_that_the_export_repeats_the_day(site)
    checker.check_the_wms_books(site, simulation)
    return killed + Counter(checker.check(site, simulation))


def main(kills=200, seed=1):
    totals = Counter()
    with kafka_server() as kafka, postgres_server() as postgres, TemporaryDirectory() as folder:
        for day, done in enumerate(range(0, kills, _KILLS_PER_DAY)):
            with Site(kafka, postgres, Path(folder)) as site:
                totals += fault_run(site, min(_KILLS_PER_DAY, kills - done), 1_000 * seed + day)
            print(f"day {day + 1} holds: {dict(totals)}", flush=True)
    print(f"The soak passed: {kills} kills, seed {seed}.")


if __name__ == "__main__":
    forget_the_shells_site()
    main(*map(int, sys.argv[1:]))
