"""Real Kafka and real Postgres: at an address in the environment, in Docker, or as processes on loopback."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psycopg
import sqlalchemy as sa

# Postgres and PgBouncer refuse to run as root.
UNPRIVILEGED = {"user": "nobody", "group": pwd.getpwnam("nobody").pw_gid} if os.geteuid() == 0 else {}


class MissingServer(Exception):
    pass


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout_s=60, pause_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout_s} s for {what() if callable(what) else what}")
        time.sleep(pause_s)
    return result


def program(name, advice, also_in=()):
    path = os.pathsep.join([*map(str, also_in), os.environ["PATH"], "/usr/sbin"])
    if found := shutil.which(name, path=path):
        return found
    raise MissingServer(f"{name} is missing: {advice}")


@cache
def docker_answers():
    import docker

    try:
        return docker.from_env(timeout=3).ping()
    except docker.errors.DockerException:
        return False


class LocalServer:
    """A server process with a folder of its own. It can be stopped and started again on the same data."""

    stop_signal = 9
    run_as = UNPRIVILEGED

    def __init__(self, port=None):
        self.port = port or free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="podwave-server-"))
        self.process = None
        if self.run_as:
            shutil.chown(self.folder, **self.run_as)

    def __enter__(self):
        try:
            self.prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)

    def run(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **self.run_as)
        assert done.returncode == 0, done.stdout + done.stderr

    def start(self):
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, stdout=output, stderr=output, start_new_session=True, **self.run_as
            )
        wait_until(lambda: self.process.poll() is not None or self.answers(), log.read_text, 120)
        assert self.process.poll() is None, log.read_text()[-3000:]

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.stop_signal)
            self.process.wait(60)

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def postgres_program(name):
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return program(name, "install Postgres (apt-get install postgresql; brew install postgresql)", versions)


class LocalPostgres(LocalServer):
    stop_signal = 3  # "immediate": as after a power cut, the next start recovers from the log

    @property
    def url(self):
        return f"postgresql://podwave@127.0.0.1:{self.port}/postgres"

    def prepare(self):
        self.run(
            postgres_program("initdb"),
            *["-D", "data", "-U", "podwave", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"],
        )

    def command(self):
        return [postgres_program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def answers(self):
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def postgres_server():
    """Yields the URL of a user who may create databases."""
    if url := os.environ.get("PODWAVE_TEST_POSTGRES"):
        yield url
    elif docker_answers():
        from testcontainers.community.postgres import PostgresContainer

        with PostgresContainer("postgres:17", driver="psycopg") as container:
            yield container.get_connection_url().replace("+psycopg", "")
    else:
        with LocalPostgres() as server:
            yield server.url


@contextmanager
def new_database(server_url, template=None, options=""):
    name = f"podwave_{uuid.uuid4().hex[:12]}"
    source = f" TEMPLATE {sa.make_url(template).database}" if template else ""
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}{source} {options}")
    try:
        yield sa.make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
