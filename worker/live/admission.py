"""Whether a worker that is starting may use its database. Its note there then keeps replays out."""

from contextlib import suppress

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError, Unavailable
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.sql import live_use, schema
from podwave.adapters.sql.database import Database
from podwave.domain.contract.times import format_time, to_us
from podwave.worker.logs import log

_CLOCK_SLACK_US = to_us(300)
_SHORTEST_USUAL_KEEP_S = 86_400


def register(database: Database, kafka: KafkaSettings, now_us: int) -> None:
    """Before Kafka is reached, which may take long."""
    with database.writing() as connection:
        if doubt := doubt_about_a_replay(connection, now_us):
            log.warning("worker.after_a_replay", note=doubt)
        if not live_use.by_a_worker(connection):
            database.write(connection, schema.workers, [_note(kafka)], replace=False)


def doubt_about_a_replay(connection: sa.Connection, now_us: int) -> str | None:
    """Going on from a replay may be meant. One that only loaded stock and orders has done what a worker would."""
    if live_use.by_a_worker(connection):
        return None
    for row in connection.execute(sa.select(schema.warehouses).order_by(schema.warehouses.c.warehouse)).all():
        if row.batches or row.moves:
            harm = "its commands count as sent though no robot has had them"
        elif row.now_us > now_us + _CLOCK_SLACK_US:
            harm = f"its clock stands at {format_time(row.now_us)}"
        else:
            continue
        advice = "Unless the floor is as the replay left it, give the worker a new database"
        return f"a replay has filled warehouse {row.warehouse!r}, and {harm}. {advice}"
    return None


def join(database: Database, cluster: Cluster) -> None:
    """Any worker sends any unsent message. So one with other topics would take commands from the fleet."""
    own, table = _note(cluster.settings), schema.workers
    with database.writing() as connection:  # of workers that start together, the first settles it for all
        rows = connection.execute(sa.select(table).order_by(table.c.kafka_group).with_for_update()).all()
        others = [row for row in rows if row[1:] != own[1:]]
        groups = [row.kafka_group for row in others]
        if others and (live_use.a_worker_polls(connection) if database.is_postgres else _has_members(cluster, groups)):
            group, commands_topic, notices_topic = others[0]
            raise PodwaveError(
                f"workers of the group {group} are using the database {database.name}, and send to"
                f" {commands_topic} and {notices_topic}. Give this one the same topics, or a --database of its"
                " own. To change the topics, first stop all workers"
            )
        database.write(connection, table, [(group, *own[1:]) for group in sorted({own[0], *groups})])


def _has_members(cluster: Cluster, groups: list[str]) -> bool:
    with suppress(Unavailable):  # this user may not be allowed to ask about another group
        return any(map(cluster.group_members, groups))
    return False


def doubt_about_keep(keep_s: float | None) -> str | None:
    if keep_s is None or keep_s >= _SHORTEST_USUAL_KEEP_S:
        return None
    return f"--keep is only {keep_s:g} seconds, after which a repeated event counts twice: for days, write 30d"


def _note(kafka: KafkaSettings) -> tuple[str, str, str]:
    return kafka.group, kafka.commands_topic, kafka.notices_topic
