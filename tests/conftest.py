import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.domain.contract.rules import Rules
from podwave.worker import logs
from podwave.worker.warmup import warm_up
from servers import brokers
from servers.deployment import Site
from servers.postgres import new_database, postgres_server
from tests.support.bench import Bench

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile the planners once, before parallel runners start, so that no test waits for that against a timeout."""
    if not hasattr(session.config, "workerinput") and not session.config.option.collectonly:
        warm_up(Rules())


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of test names: gzip and xlsx hold the time, and parallel runners must agree on every name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def own_settings(monkeypatch):
    """No test inherits the settings of a real deployment."""
    for name in list(os.environ):
        if name.startswith("PODWAVE_") and not name.startswith("PODWAVE_TEST_"):
            monkeypatch.delenv(name)
    logs.configure("error", "json")


@pytest.fixture(scope="session")
def kafka():
    with brokers.kafka_server() as address:
        yield address


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def empty_url(request, tmp_path):
    with ExitStack() as stack:
        if request.param == "sqlite":
            yield f"sqlite:///{tmp_path}/podwave.db"
        else:
            yield stack.enter_context(new_database(request.getfixturevalue("postgres")))


@pytest.fixture
def url(empty_url):
    with Database(empty_url) as database:
        migrate(database)
    return empty_url


@pytest.fixture
def database(url):
    with Database(url) as database:
        yield database


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench


@pytest.fixture
def site(kafka, postgres, tmp_path):
    with Site(kafka, postgres, tmp_path) as site:
        yield site
