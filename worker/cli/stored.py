"""Commands that set up or read the database."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import tzinfo
from typing import TYPE_CHECKING

import click

from podwave.worker.cli import flags, options

if TYPE_CHECKING:
    import sqlalchemy as sa

    from podwave.adapters.sql.database import Database


@contextmanager
def opened(url: str) -> Iterator["Database"]:
    from podwave.adapters.sql.database import Database

    with Database(url) as database:
        database.require_schema()
        yield database


@contextmanager
def reading(url: str) -> Iterator["sa.Connection"]:
    with opened(url) as database, database.reading() as connection:
        yield connection


def print_lines(lines: Iterable[bytes]) -> None:
    sys.stdout.buffer.writelines(line + b"\n" for line in lines)


@flags.command()
@options.database()
@flags.option("--while-in-use", has_variable=False, is_flag=True, help="Upgrade although a worker seems to run.")
def migrate(database_url: str, while_in_use: bool) -> None:
    """Create or upgrade the schema."""
    from podwave.adapters.sql import schema
    from podwave.adapters.sql.database import Database
    from podwave.adapters.sql.migrate import migrate

    with Database(database_url) as database:
        migrate(database, unless_in_use=not while_in_use)
        click.echo(f"{database.name} is at schema {schema.REVISION}.", err=True)


@flags.command()
@options.database()
def stock(database_url: str) -> None:
    """Print the stock of every bin, as JSON Lines."""
    from podwave.adapters.sql.views.listings import stock_rows
    from podwave.adapters.wire.encoding import to_line

    with reading(database_url) as connection:
        print_lines(map(to_line, stock_rows(connection)))


@flags.command()
@flags.option("--lot", required=True)
@flags.option("--sku", help="Where several SKUs have a lot of that name.")
@flags.option("--warehouse", help="The default is all.")
@options.database()
def trace(lot: str, sku: str | None, warehouse: str | None, database_url: str) -> None:
    """Print the orders that got some of a lot, as JSON Lines."""
    from podwave.adapters.sql.views import listings
    from podwave.adapters.wire.encoding import to_line
    from podwave.domain.contract.times import format_time

    with reading(database_url) as connection:
        rows = [row for row in listings.lot_rows(connection, lot, sku) if lot and warehouse in (None, row["warehouse"])]
        if pruned_us := listings.pruned_until_us(connection):
            click.echo(f"podwave: picks before {format_time(pruned_us)} are pruned, and so not listed.", err=True)
    print_lines(map(to_line, rows))
    if not rows:
        click.echo(f"podwave: no pick of lot {lot!r} is on record.", err=True)


def _time_us(flag: str, text: str | None, zone: tzinfo) -> int | None:
    from podwave.domain.contract.times import read_time_us

    try:
        return None if text is None else read_time_us(text, zone)
    except ValueError as error:
        raise click.UsageError(f"{flag} {text}: {error}") from None


@flags.command()
@flags.option("--from", "start", has_variable=False, metavar="TIME", help="Start at the last checkpoint before this.")
@flags.option("--to", "end", has_variable=False, metavar="TIME", help="End here. A date means its start.")
@options.timezone
@options.database()
def export(start: str | None, end: str | None, zone: tzinfo, database_url: str) -> None:
    """Print the journal, as a log that `replay` turns into the same commands."""
    from podwave.adapters.sql.views.export import Export
    from podwave.domain.contract.times import format_time

    from_us, to_us = _time_us("--from", start, zone), _time_us("--to", end, zone)
    if from_us is not None and to_us is not None and to_us < from_us:
        raise click.UsageError(f"--to {end} is before --from {start}")
    with reading(database_url) as connection:
        found = Export(connection, from_us, to_us)
        if not found.is_whole:
            click.echo("podwave: the journal's start is pruned, so this log cannot repeat the day.", err=True)
        elif found.start_us is not None:
            pruned = ", since all before it is pruned" if from_us is None or from_us <= found.start_us else ""
            click.echo(
                f"podwave: this log starts from the checkpoint of {format_time(found.start_us)}{pruned}.", err=True
            )
        print_lines(found.lines())


@flags.command()
@click.argument("message_type", required=False)
@click.option("--asyncapi", is_flag=True, help="Print all topics and messages as one AsyncAPI 3 document.")
def schema(message_type: str | None, asyncapi: bool) -> None:
    """Print the JSON Schema of one type of message, or of all by type."""
    import json

    from podwave.adapters.wire.schemas import all_schemas, document

    if asyncapi and message_type:
        raise click.UsageError("--asyncapi describes all messages, so it takes no type")
    schemas = document() if asyncapi else all_schemas()
    if message_type and message_type not in schemas:
        raise click.UsageError(f"no message has the type {message_type!r}; choose from {', '.join(schemas)}")
    click.echo(json.dumps(schemas[message_type] if message_type else schemas, indent=2))


COMMANDS = [migrate, stock, trace, export, schema]
