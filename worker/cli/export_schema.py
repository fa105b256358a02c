"""The commands export and schema, which print the journal and the formats of the messages."""

from datetime import tzinfo

import click

from podwave.adapters.terminal import print_lines
from podwave.worker.cli import flags, options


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
    from podwave.adapters.sql.database import reading
    from podwave.adapters.sql.views.export import Export
    from podwave.domain.contract.times import format_time

    from_us, to_us = _time_us("--from", start, zone), _time_us("--to", end, zone)
    if from_us is not None and to_us is not None and to_us < from_us:
        raise click.UsageError(f"--to {end} is before --from {start}")
    if from_us is not None and from_us == to_us:
        raise click.UsageError(
            f"the range from {start} to {end} is empty. A date means its start, so for one day give the next as --to"
        )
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


COMMANDS = [export, schema]
