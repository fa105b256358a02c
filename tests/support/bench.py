"""The real loop and the real store in this process, fed one event at a time."""

import itertools
import json
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path

from podwave.adapters.files.export_file import ExportFile
from podwave.adapters.ports import Delivery, Poll
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.sql.views import listings
from podwave.adapters.sql.views.export import Export
from podwave.domain.contract.rules import Rules
from podwave.worker.clocks import Clock, WallClock
from podwave.worker.explaining.questions import Present
from podwave.worker.explaining.subjects import explain, in_plain_text
from podwave.worker.loop import Worker

START_S = 1_772_438_400  # 2026-03-02T08:00:00Z
QUICK = Rules(effort=300, runs=2)


def event(kind, event_id, at=0, warehouse="default", **data):
    return {"id": event_id, "type": kind, "time": START_S + at, "warehouse": warehouse, "data": data}


def as_bytes(value):
    return value if isinstance(value, bytes) else json.dumps(value).encode()


def lines(**quantities):
    return [{"sku": sku, "quantity": quantity} for sku, quantity in quantities.items()]


def kinds(messages):
    return [message["type"] for message in messages]


def data_of(messages, kind):
    return [message["data"] for message in messages if message["type"] == kind]


def picks_in(messages):
    return [pick for m in messages if m["type"] in ("pod.move", "picks.add") for pick in m["data"]["picks"]]


def key_of(stock):
    """Pod, bin, SKU, and the lot if there is one."""
    return stock["pod"], stock.get("bin"), stock["sku"], *filter(None, [stock.get("lot")])


def released(messages):
    return [entry["order"] for data in data_of(messages, "batch.release") for entry in data["orders"]]


def journal_of(connection):
    """The header and the entries of an export."""
    lines = (Delivery(line, 0) for line in Export(connection, None, None).lines())
    return [delivery.value for delivery in ExportFile("export").events_in(lines)]


class Collector:
    def __init__(self):
        self.bodies = []

    def send(self, messages):
        self.bodies += [message.body for message in messages]


@cache
def _empty_tables():
    with tempfile.TemporaryDirectory() as folder:
        with Database(f"sqlite:///{folder}/empty.db", durable=False) as database:
            schema.metadata.create_all(database.engine)
        return Path(folder, "empty.db").read_bytes()


class Bench:
    def __init__(self, database=None, **rules):
        self._stack = ExitStack()
        if database is None:
            folder = self._stack.enter_context(tempfile.TemporaryDirectory())
            Path(folder, "bench.db").write_bytes(_empty_tables())
            database = self._stack.enter_context(Database(f"sqlite:///{folder}/bench.db", durable=False))
        self.database, self.sink, self.now_s = database, Collector(), 0
        self.rules, self.said, self.outcomes = QUICK, [], []
        self._numbers = itertools.count(1)
        self.restart(**rules)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def restart(self, live=False, searches=None, **rules):
        """A `live` worker takes `now_s` for the wall clock."""
        self.rules = replace(self.rules, **rules)
        self.store = SqlStore(self.database)
        clock = WallClock(lambda: (START_S + self.now_s) * 10**6) if live else Clock()
        self.worker = Worker(self.store, self.sink, self.rules, clock, observe=self.outcomes.append, searches=searches)

    def feed(self, *values, ends_log=False):
        """Returns the messages that the values caused."""
        encoded = map(as_bytes, values)
        self.worker.step(Poll([Delivery(value, next(self._numbers)) for value in encoded], ends_log=ends_log))
        messages = [json.loads(body) for body in self.sink.bodies[len(self.said) :]]
        self.said += messages
        return messages

    def send(self, kind, at=None, **data):
        at = self.now_s if at is None else at
        self.now_s = max(self.now_s, at)
        return self.feed(event(kind, f"e{next(self._numbers)}", at, **data))

    def wait(self, seconds):
        return self.send("worker.ping", at=self.now_s + seconds)[:-1]

    def plan(self):
        return self.send("planning.requested")

    def open(self, station="ST", slots=2, **settings):
        return self.send("station.opened", station=station, slots=slots, **settings)

    def shelve(self, pod, **quantities):
        return [m for sku, n in quantities.items() for m in self.send("stock.counted", pod=pod, sku=sku, quantity=n)]

    def order(self, order, due=None, priority=0, **quantities):
        due = None if due is None else START_S + due
        return self.send("order.created", order=order, lines=lines(**quantities), due=due, priority=priority)

    def confirm(self, pick, quantity=None, at=None):
        quantity = pick["quantity"] if quantity is None else quantity
        return self.send("pick.confirmed", at, pick=pick["pick"], quantity=quantity)

    def pick_all(self):
        """Answer every open pick, until no more come."""
        start = len(self.said)
        while open_picks := self.open_picks():
            self.confirm(open_picks[0]._asdict())
        return self.said[start:]

    def explain(self, name, loop=None):
        with self.database.reading() as connection:
            return [in_plain_text(line) for _, line in explain(Present(connection, loop=loop), name)]

    def open_picks(self):
        moves = self.warehouse.moves
        return sorted(
            (pick for move in moves.all() for pick in moves.picks_of(move.move)), key=lambda pick: pick.serial
        )

    @property
    def warehouse(self):
        return self.store.cache["default"].warehouse

    def stock(self):
        with self.database.reading() as connection:
            return {key_of(row): row["quantity"] for row in listings.stock_rows(connection)}
