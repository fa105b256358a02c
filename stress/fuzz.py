"""Seeded mutation of good input, under caps on memory and time: python -m stress.fuzz [CASES [SEED]]"""

import gzip
import io
import json
import resource
import signal
import sys
import zipfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import openpyxl

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.instance_file import read_instance
from podwave.adapters.files.logfile import StreamSink, read_log
from podwave.adapters.ports import Delivery, Poll
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.tables.conversion import as_events
from podwave.adapters.tables.exports import read_exports
from podwave.adapters.tables.hints import Hints
from podwave.domain.contract.rules import Rules
from podwave.worker import api
from podwave.worker.clocks import Clock
from podwave.worker.loop import Worker
from stress.mutation import mutated

MEMORY_BYTES, CASE_SECONDS = 2 << 30, 60  # the time leaves room for compiling
START_S = 1_772_438_400  # 2026-03-02T08:00:00Z


def event(kind, event_id, **data):
    return {"id": event_id, "type": kind, "time": START_S, "warehouse": "default", "data": data}


def mugs(quantity):
    return [{"sku": "mug", "quantity": quantity}]


def as_bytes(document):
    return json.dumps(document).encode()


EVENTS = [
    event("stock.counted", "1", pod="P", sku="mug", quantity=5, bin="b"),
    event("stock.adjusted", "2", pod="P", sku="mug", delta=-1),
    event("station.opened", "3", station="ST", slots=2, pods=2, refill="rolling"),
    event("station.opened", "4", station="S2", slots=2),
    event("order.created", "5", order="A", lines=mugs(1), due="2026-03-02T09:00:00Z", priority=1),
    event("order.updated", "6", order="B", lines=mugs(2)),
    event("place.opened", "p", place="L", x=1.5, y=4),
    event("pod.placed", "q", pod="P", x=1.5, y=4),
    event("stock.counted", "l", pod="P", sku="mug", quantity=2, lot="L1", expires="2026-04-01", face="A"),
    event("stock.blocked", "b", block="B", lot="L0", reason="recall"),
    event("lot.dated", "d", sku="mug", lot="L1", expires="never"),
    event("pod.counted", "c", pod="P", bin="c", stock=[{"sku": "MUG", "quantity": 1, "lot": "L1", "expiry": 20260401}]),
    event("visit.requested", "v", visit="V", pod="P", station="S2", priority=1),
    event("visit.finished", "w", visit="V"),
    [event("com.example.worker.ping", "x"), event("place.closed", "y", place="L")],
    {"schema": {}, "payload": event("stock.unblocked", "z", block="B")},
    event("planning.requested", "7"),
    event("pod.arrived", "8", move="M1"),
    event("pick.confirmed", "9", pick="K1", quantity=1, lot="L1"),
    event("move.failed", "10", move="M1", reason="flat"),
    event("pod.blocked", "11", pod="P"),
    event("order.cancelled", "12", order="A"),
]
TABLE = b'order,sku,qty,time,due,priority,pod\nA,mug,2,13/11/2018 2:30 PM,2018-11-14,1,P\nB,"jug","1,200",43417.5,,,Q\n'
INSTANCE = (
    b'{"capacity": 2, "costs": {"pod_move": 1, "pick_line": 0.3}, "pods": {"P": {"x": 3}}, "orders": {"A": {"x": 1}}}'
)


def workbook(random):
    book, packed, repacked = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["order", "sku", "qty", "time", "pod"], ["A", 7, 2.0, 43417.5, "P"]):
        book.active.append(row)
    book.save(packed)
    victim = random.choice(
        ["xl/worksheets/sheet1.xml"] * 4 + ["xl/workbook.xml", "xl/sharedStrings.xml", "xl/styles.xml"]
    )
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(repacked, "w") as target:
        for name in source.namelist():
            target.writestr(name, mutated(random, source.read(name)) if name == victim else source.read(name))
    return repacked.getvalue()


def try_events(random, path):
    values = [mutated(random, as_bytes(each)) if random.random() < 0.4 else as_bytes(each) for each in EVENTS]
    values.append(as_bytes(event("worker.ping", "last")))
    output = io.BytesIO()
    with TemporaryDirectory() as folder, Database(f"sqlite:///{folder}/fuzz.db", durable=False) as database:
        schema.metadata.create_all(database.engine)
        worker = Worker(SqlStore(database), StreamSink(output), Rules(effort=20, runs=2), Clock())
        try:
            worker.step(Poll([Delivery(value, number) for number, value in enumerate(values, 1)], ends_log=True))
        except PodwaveError as error:
            raise AssertionError("a file may be refused, but no event may stop the worker") from error
    said = [json.loads(line) for line in output.getvalue().splitlines()]
    assert any(message["type"] == "worker.pong" for message in said), "the partition stopped"
    assert all(len(json.dumps(message)) < 10_000 for message in said)


def try_log(random, path):
    log = b"\n".join(map(as_bytes, EVENTS))
    path.write_bytes(mutated(random, random.choice([gzip.compress(log, mtime=0), log.decode().encode("utf-16")])))
    list(read_log(str(path)))


def try_table(random, path):
    path.write_bytes(workbook(random) if random.random() < 0.2 else mutated(random, TABLE))
    list(as_events(read_exports(path, path, Hints(), timed=True), "default", 1, {"slots": 1}))


def try_instance(random, path):
    path.write_bytes(mutated(random, INSTANCE))
    json.dumps(api.plan(read_instance(path), effort=20, runs=1).to_dict(), allow_nan=False)


@contextmanager
def within_time():
    signal.alarm(CASE_SECONDS)  # its default action ends the process, even inside compiled code
    yield
    signal.alarm(0)


def main(cases=20_000, seed=1):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    results = Counter()
    with TemporaryDirectory() as folder:
        for case in range(cases):
            random = Random(f"{seed} {case}")
            [attempt] = random.choices([try_events, try_log, try_table, try_instance], [1, 1, 6, 2])
            try:
                with within_time():
                    attempt(random, Path(folder, "input"))
                results["read"] += 1
            except PodwaveError:
                results["refused"] += 1
            except BaseException as error:
                error.add_note(f"case {case} of seed {seed}")
                raise
    print(json.dumps(results))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
