"""A worker that fails on cue: python -m stress.rigged FAULT run ...

FAULT is `kill:POINT:N` or `freeze:POINT:N`, for the Nth step that has news; the name of a safeguard to break;
or `none`. Every rigged worker writes in tiny slices, so that faults also strike while these are under way.
"""

import itertools
import os
import signal
import sys
import time

from podwave.adapters.kafka import sink
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.source import KafkaSource
from podwave.adapters.sql.store import outbox, transaction
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.sql.store.transaction import SqlTransaction
from podwave.domain.planning.walls.batch import BatchWall
from podwave.worker.cli import main
from podwave.worker.live import service
from podwave.worker.loop import Worker
from podwave.worker.searches import WarmingUp

# Where, whether before or after the call, and which calls count.
POINTS = {
    "polled": (Worker, "step", "before", lambda worker, poll: poll.deliveries),
    "applied": (SqlTransaction, "write", "before", lambda own: True),
    "written": (SqlTransaction, "write", "after", lambda own: True),
    "committed": (SqlStore, "publish", "before", lambda store, target, fresh=None: fresh),
    "partly-published": (sink, "send_all", "after", lambda *arguments: True),
    "published": (sink.KafkaSink, "send", "after", lambda target, messages: messages),
    "marked": (SqlStore, "publish", "after", lambda store, target, fresh=None: fresh),
}


def program(fault):
    return [sys.executable, "-m", __name__, fault]


def arm(number, point, count):
    owner, name, when, counts = POINTS[point]
    original, left = getattr(owner, name), [count]

    def rigged(*arguments):
        left[0] -= bool(counts(*arguments))
        result = original(*arguments) if when == "after" else None
        if left[0] == 0:
            left[0] = -1
            print(f'{{"event": "rigged.{point}"}}', file=sys.stderr, flush=True)
            os.kill(os.getpid(), number)
        return result if when == "after" else original(*arguments)

    setattr(owner, name, rigged)


def break_the_outbox():
    """Send a step's messages, and never look back for older ones."""
    outbox.publish = lambda database, target, fresh: target.send(fresh or [])


def break_the_duplicate_check():
    prepare, journal = SqlTransaction.prepare, SqlTransaction.journal
    SqlTransaction.prepare = lambda own, events: prepare(own, events) and {}
    SqlTransaction.journal = lambda own, event, time_us: journal(
        own, event._replace(identity=os.urandom(9).hex()), time_us
    )


def slow_the_rounds():
    search = BatchWall.search

    def slowly(wall, effort):
        if wall.warehouse.name == "slow":
            time.sleep(7)
        return search(wall, effort)

    BatchWall.search = slowly


def compile_for_ever():
    """With an empty cache, the machine is so slow that the first kernel is never done."""
    on_start = WarmingUp.on_start

    def slowly(warming_up, compilation):
        while True:
            on_start(warming_up, compilation)
            time.sleep(0.05)

    WarmingUp.on_start = slowly


def blank_the_topics():
    """Once the worker is running, two answers come from a broker that has just started."""
    topics, calls = Cluster.topics, itertools.count(1)
    Cluster.topics = lambda cluster: {} if next(calls) in (12, 13) else topics(cluster)


def lose_the_group():
    """After its first chores, the worker is in a rebalance that never ends."""
    lag = KafkaSource.lag

    def last_lag(source):
        KafkaSource.is_reading, KafkaSource._resume = False, lambda source: None
        return lag(source)

    KafkaSource.lag = last_lag


def hurry_the_verdict():
    service._TOPIC_GONE_AFTER_S = 2


SABOTAGE = {
    "outbox": break_the_outbox,
    "duplicates": break_the_duplicate_check,
    "slow": slow_the_rounds,
    "compiling": compile_for_ever,
    "blank": blank_the_topics,
    "rebalancing": lose_the_group,
    "hurried": hurry_the_verdict,
}


if __name__ == "__main__":
    transaction._EVENTS_PER_SLICE = 2
    for fault in sys.argv.pop(1).split("+"):
        action, *entry = fault.split(":")
        if entry:
            arm({"kill": signal.SIGKILL, "freeze": signal.SIGSTOP}[action], entry[0], int(entry[1]))
        elif action != "none":
            SABOTAGE[action]()
    main.main()
