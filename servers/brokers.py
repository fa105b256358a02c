"""Real Kafka: at an address in the environment, in Docker, or as Java processes on loopback."""

import base64
import fcntl
import hashlib
import os
import shutil
import subprocess
import tempfile
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from servers.processes import LocalServer, docker_answers, free_port, program

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "podwave"
POM = Path(__file__).with_name("kafka_pom.xml")
NEWEST, LAST_WITH_ZOOKEEPER = "4.1.2", "3.9.1"


def jars(pom, version):
    """The folder into which Maven has fetched what the POM names."""
    folder = CACHE / f"{pom.stem}-{version}-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if folder.exists():  # without the lock, which another fetch may hold for a minute
        return folder
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock, tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            maven = program("mvn", "install Maven (apt-get install maven), or start Docker")
            shutil.copy(pom, Path(scratch, "pom.xml"))
            goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars", f"-Dkafka.version={version}"]
            subprocess.run([maven, "--quiet", "--batch-mode", *goal], cwd=scratch, check=True)
            Path(scratch, "jars").rename(folder)
    return folder


class JavaServer(LocalServer):
    run_as = {}  # noqa: RUF012
    pom, version, quick_start = POM, NEWEST, True

    def java(self, *arguments):
        java = program("java", "install Java 17 or later (apt-get install default-jre-headless), or start Docker")
        options = ["-Xmx512m", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        options += ["-XX:TieredStopAtLevel=1"] * self.quick_start
        return [java, *options, "-cp", f"{jars(self.pom, self.version)}/*", *arguments]

    def write_properties(self, name, settings):
        (self.folder / name).write_text("".join(f"{key}={value}\n" for key, value in settings.items()))


class LocalZooKeeper(JavaServer):
    version = LAST_WITH_ZOOKEEPER

    def prepare(self):
        settings = {"dataDir": self.folder / "data", "clientPort": self.port, "clientPortAddress": "127.0.0.1"}
        self.write_properties("zoo.cfg", settings | {"admin.enableServer": "false", "tickTime": 500})

    def command(self):
        return self.java("org.apache.zookeeper.server.ZooKeeperServerMain", "zoo.cfg")


def new_cluster_id():
    return "A" + base64.urlsafe_b64encode(uuid.uuid4().bytes).decode()[1:22]


class LocalKafka(JavaServer):
    """The Apache broker, as its own controller. `listeners` adds further ones, as {name: (protocol, port)}."""

    def __init__(self, port=None, listeners=None, settings=None, quick_start=True):
        super().__init__(port)
        self.address = f"127.0.0.1:{self.port}"
        self.listeners = {"PLAINTEXT": ("PLAINTEXT", self.port), **(listeners or {})}
        self.settings, self.quick_start = settings or {}, quick_start
        self.cluster_id, self.controller_port = new_cluster_id(), free_port()

    def write_settings(self, listeners, **own):
        settings = {
            "listeners": ",".join(f"{name}://127.0.0.1:{port}" for name, (_, port) in listeners.items()),
            "listener.security.protocol.map": ",".join(f"{name}:{kind}" for name, (kind, _) in listeners.items()),
            "log.dirs": self.folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 500,
        }
        self.write_properties("server.properties", settings | own | self.settings)

    def prepare(self):
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{self.controller_port}",
            "controller.listener.names": "CONTROLLER",
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
        }
        self.write_settings(self.listeners | {"CONTROLLER": ("PLAINTEXT", self.controller_port)}, **settings)
        self.run(*self.java("kafka.tools.StorageTool", "format", "-t", self.cluster_id, "-c", "server.properties"))

    def command(self):
        return self.java("kafka.Kafka", "server.properties")

    def answers(self):
        if not super().answers():
            return False
        try:
            KafkaAdminClient(bootstrap_servers=self.address, bootstrap_timeout_ms=2000).close()
        except KafkaError:
            return False
        return True


class ZooKeeperKafka(LocalKafka):
    stop_signal = 15  # or the next start would find its own old session in ZooKeeper
    version = LAST_WITH_ZOOKEEPER

    def __init__(self, zookeeper, settings):
        super().__init__(settings={"zookeeper.connect": f"127.0.0.1:{zookeeper.port}", "broker.id": 1} | settings)

    def prepare(self):
        self.write_settings(self.listeners)


@contextmanager
def three_brokers():
    """The first is the only controller, so either of the others may be stopped."""
    brokers = [LocalKafka() for _ in range(3)]
    first = brokers[0]
    first.settings["offsets.topic.replication.factor"] = 3
    for node, broker in enumerate(brokers[1:], 2):
        broker.cluster_id, broker.controller_port = first.cluster_id, first.controller_port
        listening = {"process.roles": "broker", "node.id": node, "listeners": f"PLAINTEXT://{broker.address}"}
        broker.settings = first.settings | listening
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        list(pool.map(stack.enter_context, brokers))
        yield brokers


@contextmanager
def kafka_server(**local_options):
    """Yields HOST:PORT."""
    if address := os.environ.get("PODWAVE_TEST_KAFKA"):
        yield address
    elif docker_answers():
        from testcontainers.community.kafka import KafkaContainer

        container = KafkaContainer().with_kraft().with_env("KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS", "500")
        with container:
            yield container.get_bootstrap_server()
    else:
        with LocalKafka(**local_options) as server:
            yield server.address
