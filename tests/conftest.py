import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from podwave.adapters.sql.database import Database
from podwave.adapters.sql.migrate import migrate
from podwave.domain.contract.rules import Rules
from podwave.worker import api, logs
from podwave.worker.searches import warm_up
from servers import brokers
from servers.deployment import Site, WorkerProcess
from servers.postgres import new_database, postgres_server
from tests.support import forks
from tests.support.bench import Bench

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")
WorkerProcess.launch = forks.start


def pytest_xdist_auto_num_workers():
    """Two runners a core, since a test on real servers mostly waits."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(2 * cores, 8)


def pytest_sessionstart(session):
    """Before parallel runners start, start one broker for them all, and meanwhile compile the planners for them all."""
    config = session.config
    if hasattr(config, "workerinput") or config.option.collectonly:
        return
    servers = ExitStack()
    config.add_cleanup(servers.close)
    with ThreadPoolExecutor(1) as pool:
        broker = config.getoption("numprocesses", 0) and pool.submit(servers.enter_context, brokers.kafka_server())
        warm_up(Rules())
        api.plan(api.generate(skus=4, pods=2, orders=4, capacity=2), effort=10, runs=1)
    if broker and not broker.exception():  # or else each test that needs it tries again, and fails with the cause
        os.environ["PODWAVE_TEST_KAFKA"] = broker.result()


def pytest_collection_modifyitems(items):
    """The long tests go first, so that no runner is left with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("live", "gateway", "studies"))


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
    with postgres_server(durable=False) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def dialect(request):
    return request.param


@pytest.fixture
def empty_url(request, dialect, tmp_path):
    with ExitStack() as stack:
        if dialect == "sqlite":
            yield f"sqlite:///{tmp_path}/podwave.db"
        else:
            yield stack.enter_context(new_database(request.getfixturevalue("postgres")))


def _migrated(url):
    with Database(url) as database:
        migrate(database)
    return url


@pytest.fixture(scope="session")
def migrated_postgres(postgres):
    """A database to copy, which is quicker than all the migrations."""
    with new_database(postgres) as url:
        yield _migrated(url)


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    _migrated(f"sqlite:///{(path := tmp_path_factory.mktemp('template') / 'podwave.db')}")
    return path


@pytest.fixture
def url(request, dialect, tmp_path):
    template = request.getfixturevalue(f"migrated_{dialect}")
    if dialect == "sqlite":
        yield f"sqlite:///{shutil.copy(template, tmp_path)}"
    else:
        with new_database(request.getfixturevalue("postgres"), template) as url:
            yield url


@pytest.fixture
def database(url):
    with Database(url) as database:
        yield database


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench


@pytest.fixture
def site(kafka, postgres, migrated_postgres, tmp_path):
    with Site(kafka, postgres, tmp_path, template=migrated_postgres) as site:
        yield site
