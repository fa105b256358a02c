"""The command dead-letters."""

import sys
from datetime import tzinfo
from typing import TYPE_CHECKING

import click

from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import print_lines, printable
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import kafka_options

if TYPE_CHECKING:
    from podwave.adapters.wire.avro import Registry


@click.group("dead-letters")
def dead_letters() -> None:
    """List, show, send again or discard rejected events."""


@dead_letters.command("list")
@click.option("--all", "closed_too", is_flag=True, help="Also those that were sent again or discarded.")
@options.database()
def list_letters(closed_too: bool, database_url: str) -> None:
    """Print the dead letters as JSON Lines, oldest first."""
    from podwave.adapters.sql.database import reading
    from podwave.adapters.sql.views import dead_letters
    from podwave.adapters.wire.encoding import to_line

    with reading(database_url) as connection:
        print_lines(map(to_line, dead_letters.listing(connection, closed_too=closed_too)))


@dead_letters.command()
@click.argument("letter")
@options.database()
def show(letter: str, database_url: str) -> None:
    """Print the bytes of LETTER as they came. On a terminal, what is not text is escaped."""
    from podwave.adapters.sql.database import reading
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
@options.registry
@options.logging("error")
def resend(
    letter: str, mended: str | None, kafka: KafkaSettings, database_url: str, zone: tzinfo, registry: "Registry | None"
) -> None:
    """Send LETTER to its topic again: as it was, or with the contents of the file MENDED."""
    from podwave.adapters.files.access import read_bytes
    from podwave.adapters.sql.database import opened
    from podwave.adapters.wire.reading import EventReader
    from podwave.worker.clocks import wall_clock_us
    from podwave.worker.live.sending import resend

    with opened(database_url) as database:
        reader = EventReader(zone, registry=registry)
        topic = resend(database, kafka, letter, read_bytes(mended) if mended else None, reader, wall_clock_us())
    click.echo(f"Sent to {topic}.", err=True)


@dead_letters.command()
@click.argument("letter_ids", metavar="LETTER...", nargs=-1, required=True)
@options.database()
def discard(letter_ids: tuple[str, ...], database_url: str) -> None:
    """Take letters off the list, so that --keep may prune them."""
    from podwave.adapters.sql.database import opened
    from podwave.adapters.sql.views import dead_letters
    from podwave.worker.clocks import wall_clock_us

    with opened(database_url) as database, database.writing() as connection:
        for letter in letter_ids:
            dead_letters.take_off_the_list(connection, letter, wall_clock_us())


dead_letters.add_command(resend)

COMMANDS = [dead_letters]
