"""Real Postgres: at a URL in the environment, in Docker, or as a process on loopback."""

import os
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import sqlalchemy as sa

from servers.processes import LocalServer, docker_answers, program


def postgres_program(name):
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    return program(name, "install Postgres (apt-get install postgresql; brew install postgresql)", versions)


class LocalPostgres(LocalServer):
    stop_signal = 3  # "immediate": as after a power cut, the next start recovers from the log
    options = ()

    def __init__(self, durable=True):
        super().__init__()
        self._durable = durable  # only a crash of the machine tells the difference

    @property
    def url(self):
        return f"postgresql://podwave@127.0.0.1:{self.port}/postgres"

    def prepare(self):
        self.run(
            postgres_program("initdb"),
            *["-D", "data", "-U", "podwave", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"],
        )

    def command(self):
        return [
            postgres_program("postgres"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
            *([] if self._durable else ["-F"]),
            *self.options,
        ]

    def answers(self):
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def postgres_server(**local_options):
    """Yields the URL of a user who may create databases."""
    if url := os.environ.get("PODWAVE_TEST_POSTGRES"):
        yield url
    elif docker_answers():
        from testcontainers.community.postgres import PostgresContainer

        with PostgresContainer("postgres:17", driver="psycopg") as container:
            yield container.get_connection_url().replace("+psycopg", "")
    else:
        with LocalPostgres(**local_options) as server:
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
