"""A deployment for one test: topics and a database of its own on the real servers, and worker processes."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import uuid
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import sqlalchemy as sa

from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.reader import read_between
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import send_all
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.studies import timetable
from podwave.studies.kafka_day import KafkaDay
from servers.postgres import new_database
from servers.processes import wait_until

PODWAVE = [sys.executable, "-m", "podwave.worker"]
# Short waits, so that a simulated day and its hand-overs take seconds.
HURRIED = (
    *("--interval", "0.1", "--linger", "0.5", "--hold", "2", "--rest", "0.5", "--effort", "500", "--lease", "2"),
    *("--kafka-option", "session_timeout_ms=2500", "--kafka-option", "heartbeat_interval_ms=250"),
    *("--kafka-option", "metadata_max_age_ms=1000"),
)
TOKEN = "for-tests-only"
_OPENER = build_opener(ProxyHandler({}))
_HIDDEN_ERROR = re.compile(r"^(Exception in thread|Exception ignored|\S+\.py:\d+: \w*Warning: )", re.MULTILINE)


def require_no_hidden_errors(stderr):
    """A process goes on, and ends with status 0, after a warning or an exception in a thread or a finalizer."""
    found = _HIDDEN_ERROR.search(stderr)
    assert not found, stderr[found.start() :][:3000]


_SITE_VARIABLES = ("DATABASE", "KAFKA", "TOPICS", "COMMANDS_TOPIC", "NOTICES_TOPIC", "GROUP", "KEEP", "WAREHOUSE")


def forget_the_shells_site():
    """The shell may hold the servers, logins and topics of a live site. No process that is started here gets them."""
    for name in list(os.environ):
        if name.startswith(tuple(f"PODWAVE_{start}" for start in _SITE_VARIABLES)):
            del os.environ[name]


class WorkerProcess:
    launch = subprocess.Popen  # the tests have a quicker way

    def __init__(self, command, log_path):
        self._log_path = log_path
        with log_path.open("wb") as log:
            self.process = WorkerProcess.launch(command, stderr=log, cwd=Path(__file__).parents[1])

    def text(self):
        return self._log_path.read_text()

    def logged(self, event):
        lines = (line for line in self.text().splitlines(True) if event in line)
        entries = (json.loads(line) for line in lines if line[0] + line[-2:] == "{}\n")
        return [entry for entry in entries if entry["event"] == event]

    def wait_for(self, event, count=1, timeout_s=180):
        def happened():
            ended = self.process.poll() is not None
            entries = self.logged(event)
            assert len(entries) >= count or not ended, self.text()[-3000:]
            return entries[count - 1 :]

        return wait_until(happened, lambda: f"{event} in:\n{self.text()[-3000:]}", timeout_s)[0]

    @property
    def address(self):
        return "http://{host}:{port}".format(**self.wait_for("http.listening"))

    def get(self, path, body=None, headers=()):
        """With a body, it is a POST."""
        try:
            with _OPENER.open(Request(self.address + path, body, dict(headers)), timeout=90) as response:
                return response.status, response.read().decode()
        except HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def call(self, path, document=None, token=TOKEN):
        """For a gateway: JSON in and out."""
        body = document if document is None or isinstance(document, bytes) else json.dumps(document).encode()
        status, text = self.get(path, body, {"Authorization": f"Bearer {token}"} if token else {})
        return status, json.loads(text)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.text()[-3000:]

    def kill(self):
        self.process.kill()
        self.process.wait()


class Site:
    def __init__(self, kafka, postgres, folder, partitions=2, template=None):
        """Copying a `template` that has the schema is quicker than migrating."""
        self._stack, self._folder, self.workers = ExitStack(), folder, []
        name = uuid.uuid4().hex[:8]
        self.kafka = KafkaSettings(
            kafka, (f"{name}.orders", f"{name}.stock", f"{name}.floor"), f"{name}.commands", f"{name}.notices", name
        )
        self.url = self._stack.enter_context(new_database(postgres, template))
        self.database = self._stack.enter_context(Database(self.url))
        if not template:
            migrate(self.database)
        with self.admin() as admin:
            topics = {topic: {"num_partitions": partitions} for topic in self.kafka.all_topics}
            if partitions:
                admin.create_topics(topics, wait_for_metadata=True)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def admin(self):
        return closing(clients.admin(self.kafka))

    @property
    def kafka_flags(self):
        kafka = self.kafka
        return [
            *("--kafka", kafka.servers, "--topics", ",".join(kafka.topics), "--group", kafka.group),
            *("--commands-topic", kafka.commands_topic, "--notices-topic", kafka.notices_topic),
        ]

    @property
    def flags(self):
        return [*self.kafka_flags, "--database", self.url]

    def start(self, *flags, program=PODWAVE, settings=HURRIED):
        return self.spawn([*program, "run", *self.flags, *settings, *map(str, flags)])

    @property
    def token_file(self):
        if not (path := self._folder / "tokens").exists():
            path.write_text(f"{TOKEN}\n")
        return path

    def start_gateway(self, *flags, port=0):
        gateway = self.spawn(
            [*PODWAVE, "gateway", *self.flags, "--http", str(port), "--token-file", str(self.token_file), *flags]
        )
        gateway.wait_for("http.listening")
        return gateway

    def spawn(self, command):
        worker = WorkerProcess(command, self._folder / f"{self.kafka.group}-{len(self.workers)}.log")
        self._stack.callback(lambda: require_no_hidden_errors(worker.text()))
        self._stack.callback(worker.kill)
        self.workers.append(worker)
        return worker

    def produce(self, *values, topic=0, headers=()):
        """All with one key, so that they stay in order."""
        name = topic if isinstance(topic, str) else self.kafka.topics[topic]
        encoded = (json.dumps(value).encode() if isinstance(value, dict) else value for value in values)
        with clients.producer(self.kafka) as producer:
            send_all(producer, self.kafka, [(name, b"k", v, headers, None) for v in encoded])

    def records(self, topics):
        with closing(Cluster(self.kafka)) as cluster:
            found = cluster.topics()
            partitions = [partition for topic in topics for partition in found[topic].partitions]
            starts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions)
        return sorted(read_between(self.kafka, starts, ends), key=lambda record: record.timestamp_us)

    def messages(self, kind=None):
        messages = (json.loads(record.value) for record in self.records(self.kafka.out_topics.values()))
        return [message for message in messages if kind in (None, message["type"])]

    def wait_for(self, kind, count=1):
        def arrived():
            return found if len(found := self.messages(kind)) >= count else None

        return wait_until(arrived, lambda: f"{count} {kind}:\n{self.workers[-1].text()[-3000:]}", 180, 0.2)

    def rows(self, query):
        with self.database.reading() as connection:
            return connection.execute(sa.text(query)).all()

    def play(self, events, floor, speed, seed=0, kafka_day=KafkaDay):
        """Start a simulated day in the background. Returns a function that waits for its end."""
        day = kafka_day(self.kafka, timetable.from_documents(events), floor, seed, speed)
        given_up, errors = threading.Event(), []

        def run():
            try:
                day.run(given_up.is_set)
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._stack.callback(lambda: (given_up.set(), thread.join(30)))

        def finish(timeout_s=400):
            thread.join(timeout_s)
            assert not errors, errors
            assert not thread.is_alive(), f"the day did not end:\n{self.workers[-1].text()[-3000:]}"
            return day.simulation

        finish.is_over = lambda: not thread.is_alive()
        return finish
