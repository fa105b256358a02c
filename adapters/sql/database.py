"""Connections and transactions, and the few things in which Postgres and SQLite differ."""

import contextlib
import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json
from sqlalchemy.dialects import postgresql, sqlite

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError, Refused, Unavailable
from podwave.adapters.sql import schema
from podwave.adapters.sql.lease import Lease

DEFAULT_LEASE_S = 10.0
_POSTGRES_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
_VALUE_TOO_LARGE = "54000"
_ONLY_WHEN_ASKED = 2**62  # uses of a statement before the driver prepares it unasked

Answer = Callable[[], Sequence[Any]]  # returns the rows


class Database:
    """A writer that is silent for `lease_s` in mid-transaction is taken to be frozen, and loses its locks.

    With `patience_s`, a read gives up once it has waited that long for a statement, or for one of the
    connections of its `readers`.
    """

    def __init__(
        self,
        url: str,
        *,
        lease_s: float = DEFAULT_LEASE_S,
        durable: bool = True,
        patience_s: float | None = None,
        readers: int = 2,
    ) -> None:
        self._patience_s = patience_s
        pool = {"pool_size": readers, "max_overflow": 0, "pool_timeout": patience_s} if patience_s else {}
        self.url = read_url(url)
        self.is_postgres = self.url.get_backend_name() == "postgresql"
        self._has_written = False
        self._upserts: dict[tuple[sa.Table, bool], str] = {}
        self._queries: dict[sa.Select[Any], str] = {}
        self._lease: Lease | None = None  # SQLite has one writer at a time
        if self.is_postgres:
            options: dict[str, Any] = {k: v for k, v in _POSTGRES_DEFAULTS.items() if k not in self.url.query}
            # Transactions are begun explicitly, in one round trip with their settings.
            options |= {"prepare_threshold": None, "client_encoding": "utf8", "autocommit": True}
            self.engine = sa.create_engine(self.url, connect_args=options, **pool)
            sa.event.listen(self.engine, "do_connect", lambda _, __, ___, login: login.update(_login_in(url)))
            sa.event.listen(self.engine, "connect", self._require_utf8, insert=True)
            sa.event.listen(self.engine, "connect", _allow_prepared_statements)
            self._lease = Lease(lease_s, self.reading, self.engine.dialect.loaded_dbapi.Error)
        else:
            self.engine = sa.create_engine(self.url, connect_args={"timeout": patience_s or 3 * lease_s}, **pool)
            sa.event.listen(self.engine, "connect", lambda connection, _: _set_up_sqlite(connection, durable))

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._lease:
            self._lease.close()
        self.engine.dispose()

    @property
    def name(self) -> str:
        return secrets.scrub(self.url.set(drivername=self.url.get_backend_name()).render_as_string())

    def _require_utf8(self, connection: Any, _: object) -> None:
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            raise PodwaveError(
                f"the database {self.name} has the encoding {encoding}, which cannot hold all text:"
                " create one with ENCODING 'UTF8', and move any data there with pg_dump"
            )

    @contextlib.contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """One consistent view, which blocks no writer."""
        with self._translating(), self.engine.begin() as connection:
            # While its statistics lag behind a large intake, Postgres would spend a second compiling a simple count.
            begin = "BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL jit = off" if self.is_postgres else "BEGIN"
            if self._patience_s and self.is_postgres:
                begin += f"; SET LOCAL statement_timeout = {round(1_000 * self._patience_s)}"
            connection.exec_driver_sql(begin)
            yield connection

    @contextlib.contextmanager
    def writing(self, *, may_be_lost: bool = False) -> Iterator[sa.Connection]:
        """If a crash of Postgres may undo the commit, that need not wait for the disk."""
        with self._translating(), self.engine.begin() as connection:
            if not self._lease:
                if not self._has_written:  # the file keeps this setting, so a reader must not make it
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                    self._has_written = True
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            with self._lease.held(connection, may_be_lost) if self._lease else contextlib.nullcontext():
                yield connection

    def not_waiting(self, connection: sa.Connection) -> contextlib.AbstractContextManager[None]:
        """In here use only `ask` and `write`. They return before Postgres has done them, and leaving waits for all."""
        return self._lease.pipeline(connection) if self._lease else contextlib.nullcontext()

    def end_frozen_writers(self) -> int:
        return self._lease.end_frozen_writers() if self._lease else 0

    def exists(self) -> bool:
        """Connecting to a SQLite file would create it."""
        return self.is_postgres or Path(self.url.database or "").exists()

    def require_schema(self) -> None:
        revision = None
        if self.exists():
            with self.reading() as connection:
                revision = revision_of(connection)
        if revision is None or revision < schema.REVISION:
            state = "has no podwave schema" if revision is None else "has an older schema"
            raise PodwaveError(f"the database {self.name} {state}: run `podwave migrate`")
        if revision != schema.REVISION:
            raise PodwaveError(f"the database {self.name} has schema {revision}, from a newer podwave: upgrade")

    def ask(self, connection: sa.Connection, query: sa.Select[Any], *, is_fixed: bool, **values: Any) -> Answer:
        """For the few queries of every step. One whose best plan `is_fixed`, however its table grows, is prepared."""
        if not self.is_postgres:
            rows = connection.execute(query, values).all()
            return lambda: rows
        if query not in self._queries:
            self._queries[query] = str(query.compile(self.engine))
        values = {name: to_json(value).decode() if type(value) is list else value for name, value in values.items()}
        answer: Answer = _driver(connection).execute(self._queries[query], values, prepare=is_fixed).fetchall
        return answer

    def write(
        self, connection: sa.Connection, table: sa.Table, rows: Sequence[tuple[Any, ...]], *, replace: bool = True
    ) -> None:
        """Insert whole rows in one statement. A row whose key exists replaces the old one, or is dropped."""
        if not rows:
            return
        if (table, replace) not in self._upserts:
            self._upserts[table, replace] = str(self._upsert(table, replace).compile(self.engine))
        if self.is_postgres:  # one JSON parameter costs a tenth of what the driver takes to send the values one by one
            _driver(connection).execute(self._upserts[table, replace], {"rows": to_json(rows).decode()}, prepare=True)
        else:
            connection.exec_driver_sql(self._upserts[table, replace], list(rows))

    def _upsert(self, table: sa.Table, replace: bool) -> sa.Insert:
        insert: postgresql.Insert | sqlite.Insert = sqlite.insert(table)
        if self.is_postgres:
            rows = sa.func.jsonb_array_elements(sa.cast(sa.bindparam("rows"), postgresql.JSONB)).alias("item")
            values = (sa.cast(sa.literal_column(f"item ->> {n}"), column.type) for n, column in enumerate(table.c))
            insert = postgresql.insert(table).from_select(table.c.keys(), sa.select(*values).select_from(rows))
        if table in (schema.journal, schema.outbox):  # a clash here is a fault, and must not pass quietly
            return insert
        if not replace:
            return insert.on_conflict_do_nothing()
        newer = {column.key: insert.excluded[column.key] for column in table.c if not column.primary_key}
        return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=newer)

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.IntegrityError:
            raise
        except sa.exc.TimeoutError:
            raise Unavailable(f"all connections to the database {self.name} are busy") from None
        except sa.exc.DBAPIError as error:
            cause = secrets.scrub(str(error.orig).strip().partition("\n")[0])
            if isinstance(error, sa.exc.DataError) or getattr(error.orig, "sqlstate", None) == _VALUE_TOO_LARGE:
                raise Refused(f"the database refused it: {cause}") from None
            if isinstance(error, sa.exc.ProgrammingError):
                raise PodwaveError(f"the database {self.name} refused: {cause}") from None
            if not self._patience_s:  # the other connections may be as dead; but a new pool would lift the limit
                self.engine.dispose()
            raise Unavailable(f"cannot use the database {self.name}: {cause}") from None


def revision_of(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return revision


def by_code_point(connection: sa.Connection, *columns: sa.ColumnElement[Any]) -> list[sa.ColumnElement[Any]]:
    """Text sorted as Python sorts it, whatever the database's collation. Locks are always taken in this order."""
    is_postgres = connection.dialect.name == "postgresql"
    return [column.collate("C") if is_postgres and isinstance(column.type, sa.Text) else column for column in columns]


def _login_in(url: str) -> dict[str, str]:
    """Read at each login, since the file that holds the URL may have got a new password."""
    now = read_url(secrets.current(url))
    given = {"user": now.username, "password": now.query.get("password") or now.password}
    return {name: str(value) for name, value in given.items() if value}


def _driver(connection: sa.Connection) -> Any:
    return connection.connection.driver_connection


def _allow_prepared_statements(connection: Any, _: object) -> None:
    """Not through a pooler, which may hand each transaction to another process. It greets with an id of its own."""
    if connection.execute("SELECT pg_backend_pid()").fetchone()[0] == connection.info.backend_pid:
        connection.prepare_threshold = _ONLY_WHEN_ASKED


def _set_up_sqlite(connection: sqlite3.Connection, durable: bool) -> None:
    connection.isolation_level = None  # transactions are begun explicitly
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
    connection.execute("PRAGMA cache_size = -65536")


_EXPECTED = "postgresql://USER:PASSWORD@HOST:PORT/NAME or sqlite:///FILE"
_SEVERAL_HOSTS = re.compile(r"(?P<start>postgres[\w+]*://(?:[^/]*@)?)(?P<hosts>[^/?@]*,[^/?@]*)(?P<end>(?:[/?].*)?)")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?")


def read_url(text: str) -> sa.URL:
    try:
        url = _with_several_hosts(found) if (found := _SEVERAL_HOSTS.fullmatch(text)) else sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise PodwaveError(f"--database is not a URL like {_EXPECTED}") from None
    secrets.remember(url.password)
    secrets.remember(url.query.get("password"))
    if "@" in (url.host or ""):
        raise PodwaveError("--database: write an @ in the password as %40")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise PodwaveError(f"--database must be {_EXPECTED}")


def _with_several_hosts(found: re.Match[str]) -> sa.URL:
    """SQLAlchemy wants libpq's list of hosts in the query. Unless told otherwise, podwave seeks the primary."""
    names, ports = [], []
    for entry in found["hosts"].split(","):
        if not (host := _HOST.fullmatch(entry)):
            raise ValueError(entry)
        names.append(host["ipv6"] or host["name"])
        ports.append(host["port"] or "5432")
    url = sa.make_url(found["start"] + found["end"])
    hosts = {"host": ",".join(names), "port": ",".join(ports)}
    return url.set(query={"target_session_attrs": "read-write", **url.query, **hosts})


@contextlib.contextmanager
def opened(url: str) -> Iterator[Database]:
    with Database(url) as database:
        database.require_schema()
        yield database


@contextlib.contextmanager
def reading(url: str) -> Iterator[sa.Connection]:
    with opened(url) as database, database.reading() as connection:
        yield connection
