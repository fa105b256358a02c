"""The commands send and watch, with which a person talks to a running worker."""

import sys
from contextlib import closing
from datetime import tzinfo
from itertools import islice

import click

from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import printable, stop_on_signals
from podwave.adapters.wording import counted
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import create_topics_option, kafka_options


@flags.command()
@click.argument("file", type=flags.INPUT)
@kafka_options()
@create_topics_option
@flags.option("--warehouse", default="default", help="For events that name none.")
@options.timezone
@options.strict_fields
@options.logging("error")
def send(
    file: str, kafka: KafkaSettings, create_topics: bool, warehouse: str, zone: tzinfo, strict_fields: bool
) -> None:
    """Check the events in FILE (`-` for stdin), and send them all to the first of --topics, which keeps their order."""
    from podwave.adapters.kafka.cluster import Cluster
    from podwave.worker.clocks import wall_clock_us
    from podwave.worker.live.sending import read_events, send_events

    warnings: list[str] = []
    events = read_events(file, zone, wall_clock_us(), warehouse, warnings.append, strict_fields=strict_fields)
    topic = kafka.topics[0]
    for warning in dict.fromkeys(warnings):
        click.echo(f"podwave: {printable(warning)}", err=True)
    with closing(Cluster(kafka)) as cluster:
        cluster.ensure_topics(create=create_topics)
    send_events(kafka, topic, events)
    click.echo(f"Sent {counted(len(events), 'event')} to {topic}.", err=True)


@flags.command()
@kafka_options()
@create_topics_option
@flags.option("--from-start", is_flag=True, help="Begin with the oldest message that Kafka has.")
@flags.option("--count", type=flags.POSITIVE, help="Stop after this many messages.")
@options.logging("error")
def watch(kafka: KafkaSettings, create_topics: bool, from_start: bool, count: int | None) -> None:
    """Print commands and notices as JSON Lines, in causal order and each once, until Ctrl-C."""
    from podwave.adapters.kafka.cluster import Cluster
    from podwave.adapters.kafka.watching import follow

    with stop_on_signals() as stop, closing(Cluster(kafka)) as cluster:
        topics, names = cluster.ensure_topics(create=create_topics), sorted(set(kafka.out_topics.values()))
        partitions = [partition for name in names for partition in topics[name].partitions]
        starts = (cluster.first_offsets if from_start else cluster.end_offsets)(partitions)
        click.echo(f"Watching {' and '.join(names)}.", err=True)
        for body in islice(follow(cluster, starts, stop), count):
            sys.stdout.buffer.write(b" ".join(body.splitlines()) + b"\n")
            sys.stdout.flush()


COMMANDS = [send, watch]
