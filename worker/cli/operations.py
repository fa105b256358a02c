"""Commands for the operator of a deployment."""

import re
import sys
from contextlib import closing
from datetime import tzinfo

import click

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import printable
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import kafka_options
from podwave.worker.cli.stored import opened, print_lines, reading


@flags.command()
@click.argument("order")
@flags.option("--warehouse", help="The default is every warehouse that has the order.")
@options.database()
def explain(order: str, warehouse: str | None, database_url: str) -> None:
    """Say where ORDER is, what holds it, and what has happened to it. It may also be a station, pod or receipt."""
    from podwave.worker.live.explaining.subjects import explain

    with reading(database_url) as connection:
        print_lines(printable(line).encode() for line in explain(connection, order, warehouse))


@flags.command()
@kafka_options(required=False)
@options.database()
@options.keep
@options.http
@options.timezone
@options.warehouses
@options.rules()
@options.logging("error")
def check(kafka: KafkaSettings | None, database_url: str, keep_s: float | None, **settings: object) -> None:
    """Test the settings, the servers, the topics and the schema, and say what to mend."""
    from podwave.worker.live.checkup import findings

    click.echo("ok    the settings are valid")
    faults = 0
    for verdict, text in findings(kafka, database_url, keep_s):
        click.echo(f"{verdict:5} {printable(secrets.scrub(text))}")
        faults += verdict == "mend"
    if faults:
        raise PodwaveError(f"things to mend: {faults}")


@flags.command()
@click.option(
    "--accept", multiple=True, type=click.Choice(["retention", "recreated", "restored"]), help="What happened."
)
@click.option("--resend", "resend_s", type=flags.Duration(), help="Also send the messages of this last while again.")
@click.option("--skip", "span", metavar="TOPIC:PARTITION:FIRST-LAST", help="Only give up these damaged records.")
@kafka_options()
@options.database()
@options.logging("error")
def recover(
    accept: tuple[str, ...], resend_s: float | None, span: str | None, kafka: KafkaSettings, database_url: str
) -> None:
    """Go on after retention, a recreated topic or a restored database stopped the workers. Read the runbook first."""
    from podwave.adapters.kafka.cluster import Cluster
    from podwave.adapters.ports import Partition
    from podwave.adapters.sql import positions
    from podwave.domain.contract.times import to_us
    from podwave.worker.clocks import wall_clock_us
    from podwave.worker.live.recovery import recover, skip

    found = re.fullmatch(r"(.+):([0-9]{1,9}):([0-9]{1,18})-([0-9]{1,18})", span or "")
    if span and not found:
        raise click.UsageError("--skip must be TOPIC:PARTITION:FIRST-LAST, as in the worker's log")
    with opened(database_url) as database, closing(Cluster(kafka)) as cluster:
        if found:
            click.echo(skip(cluster, database, Partition(found[1], int(found[2])), int(found[3]), int(found[4])))
            return
        for line in recover(cluster, database, accept, wall_clock_us()):
            click.echo(printable(line))
        if resend_s is not None:
            positions.mark_unsent(database, wall_clock_us() - to_us(resend_s))
            click.echo("The workers will first send the last messages again, with their old ids.")


@click.group("dead-letters")
def dead_letters() -> None:
    """List, show, send again or discard rejected events."""


@dead_letters.command("list")
@click.option("--all", "closed_too", is_flag=True, help="Also those that were sent again or discarded.")
@options.database()
def list_letters(closed_too: bool, database_url: str) -> None:
    """Print the dead letters as JSON Lines, oldest first."""
    from podwave.adapters.sql.views import dead_letters
    from podwave.adapters.wire.encoding import to_line

    with reading(database_url) as connection:
        print_lines(map(to_line, dead_letters.listing(connection, closed_too=closed_too)))


@dead_letters.command()
@click.argument("letter")
@options.database()
def show(letter: str, database_url: str) -> None:
    """Print the bytes of LETTER as they came. On a terminal, what is not text is escaped."""
    from podwave.adapters.sql.views import dead_letters

    with reading(database_url) as connection:
        row = dead_letters.find(connection, letter)
    for name, raw in dead_letters.unpack_headers(row.headers):
        click.echo(f"header {name!r}: {raw!r}", err=True)
    value = row.value or b""
    sys.stdout.buffer.write(
        printable(value.decode(errors="backslashreplace")).encode() + b"\n" if sys.stdout.isatty() else value
    )


@flags.command()
@click.argument("letter")
@click.argument("mended", type=flags.INPUT, required=False)
@kafka_options()
@options.database()
@options.timezone
@options.logging("error")
def resend(letter: str, mended: str | None, kafka: KafkaSettings, database_url: str, zone: tzinfo) -> None:
    """Send LETTER to its topic again: as it was, or with the contents of the file MENDED."""
    from podwave.adapters.files.access import read_bytes
    from podwave.worker.clocks import wall_clock_us
    from podwave.worker.live.sending import resend

    with opened(database_url) as database:
        topic = resend(database, kafka, letter, read_bytes(mended) if mended else None, zone, wall_clock_us())
    click.echo(f"Sent to {topic}.", err=True)


@dead_letters.command()
@click.argument("letter_ids", metavar="LETTER...", nargs=-1, required=True)
@options.database()
def discard(letter_ids: tuple[str, ...], database_url: str) -> None:
    """Take letters off the list, so that --keep may prune them."""
    from podwave.adapters.sql.views import dead_letters
    from podwave.worker.clocks import wall_clock_us

    with opened(database_url) as database, database.writing() as connection:
        for letter in letter_ids:
            dead_letters.take_off_the_list(connection, letter, wall_clock_us())


dead_letters.add_command(resend)
COMMANDS = [explain, check, recover, dead_letters]
