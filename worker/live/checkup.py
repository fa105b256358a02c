"""Testing a deployment's servers, topics and schema, without changing anything."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import SAFE_REPLICAS, Cluster, Topic, leaderless_note
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.sql import lease, schema
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store.pruning import PRUNED_TABLES
from podwave.worker.clocks import wall_clock_us
from podwave.worker.live import admission, continuity


class Finding(NamedTuple):
    verdict: str  # ok, warn or mend
    text: str


def findings(kafka: KafkaSettings | None, database_url: str, keep_s: float | None) -> Iterator[Finding]:
    if doubt := admission.doubt_about_keep(keep_s):
        yield Finding("warn", doubt)
    with Database(database_url) as database:
        usable = True
        try:
            yield from _database_findings(database)
            if keep_s is not None:
                yield from _pruning_findings(database)
        except PodwaveError as error:
            usable = False
            yield Finding("mend", str(error))
        if kafka is None:
            yield Finding("mend", "no brokers are named: give --kafka HOST:PORT")
            return
        try:
            with closing(Cluster(kafka)) as cluster:
                yield Finding("ok", f"Kafka at {kafka.servers} answers")
                yield from _topic_findings(cluster)
                if not cluster.may_join_the_group():
                    yield Finding("mend", f"the user may not join the group {kafka.group}: allow READ on it")
                if usable:
                    continuity.refuse(continuity.find_breaks(cluster, database, cluster.topics()))
                    yield Finding("ok", "the topics go on from where the database stands")
        except PodwaveError as error:
            yield Finding("mend", str(error))


def _database_findings(database: Database) -> Iterator[Finding]:
    database.require_schema()
    with database.writing() as connection:
        for table in schema.metadata.sorted_tables:  # tries the rights, and touches no row
            column = table.c[0]
            connection.execute(sa.update(table).where(sa.false()).values({column: column}))
            connection.execute(sa.insert(table).from_select(table.c.keys(), sa.select(table).where(sa.false())))
        doubt = admission.doubt_about_a_replay(connection, wall_clock_us())
        durable = not database.is_postgres or connection.scalar(sa.text("SHOW synchronous_commit")) != "off"
        others = lease.logins_out_of_reach(connection) if database.is_postgres else []
    yield Finding("ok", f"the database {database.name} is at schema {schema.REVISION}, and writable")
    if doubt:
        yield Finding("warn", doubt)
    if others:
        advice = "grant this login pg_signal_backend and pg_read_all_stats"
        yield Finding("warn", f"a frozen worker that logs in as {' or '.join(others)} would keep its locks: {advice}")
    if not durable:
        yield Finding("mend", "a crash could undo steps whose commands were sent: set synchronous_commit to on")
    if not database.is_postgres:
        yield Finding("warn", "SQLite suits one worker on one machine: use Postgres in production")


def _pruning_findings(database: Database) -> Iterator[Finding]:
    try:
        with database.writing() as connection:
            for table in PRUNED_TABLES:
                connection.execute(sa.delete(table).where(sa.false()))
    except PodwaveError as error:
        yield Finding("mend", f"--keep needs the right to delete rows: {error}")


def _topic_findings(cluster: Cluster) -> Iterator[Finding]:
    topics = cluster.topics()
    for name in cluster.settings.all_topics:
        if name not in topics:
            yield Finding("warn", f"the topic {name} is missing: create it, or let `run` do so")
        elif faults := list(_faults_of(cluster, name, topics[name])):
            yield from faults
        else:
            yield Finding("ok", f"the topic {name} is fit; partitions: {len(topics[name].partitions)}")


def _faults_of(cluster: Cluster, name: str, topic: Topic) -> Iterator[Finding]:
    is_output = name in cluster.settings.out_topics.values()
    rights = ("READ", "WRITE") if is_output else ("READ",)
    for right in rights:
        if topic.rights is not None and right not in topic.rights:
            yield Finding("mend", f"the user may not {right.lower()} the topic {name}: allow {right} on it")
    if note := leaderless_note({name: topic}):
        yield Finding("mend", note)
    if topic.replicas < SAFE_REPLICAS:
        replicas = f"{topic.replicas} replica{'s' * (topic.replicas != 1)}"
        yield Finding("warn", f"the topic {name} has {replicas}: give it {SAFE_REPLICAS} to outlive a broker")
    if not (settings := cluster.topic_settings(name)):
        yield Finding("warn", f"the settings of the topic {name} were not checked: allow DESCRIBE_CONFIGS on it")
        return
    if "compact" in settings["cleanup.policy"]:
        yield Finding("mend", f"the topic {name} is compacted, which drops messages: set cleanup.policy to delete")
    if is_output and int(settings["max.message.bytes"]) < clients.BATCH_BYTES:
        advice = f"set max.message.bytes to {clients.BATCH_BYTES} or more"
        yield Finding("mend", f"the topic {name} would refuse large messages: {advice}")
