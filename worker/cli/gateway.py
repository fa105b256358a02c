"""The command gateway."""

from pathlib import Path

import click

from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import stop_on_signals
from podwave.worker.cli import flags, options


@flags.command()
@options.kafka_options()
@options.database()
@options.gateway_http
@flags.option("--token-file", type=flags.FILE, required=True, help="The tokens that may use it, one a line.")
@options.create_topics_option
@options.warehouses
@options.strict_fields
@options.logging()
def gateway(
    kafka: KafkaSettings,
    database_url: str,
    http: tuple[str, int] | None,
    token_file: Path,
    create_topics: bool,
    warehouses: tuple[str, ...],
    strict_fields: bool,
) -> None:
    """Take events and give answers over HTTP, and serve the pickers' screens, until SIGTERM or Ctrl-C."""
    if http is None:
        raise click.UsageError("--http: give HOST:PORT or PORT")
    with stop_on_signals() as stop:
        from podwave.worker.gateway.service import Settings, serve

        serve(Settings(kafka, database_url, http, token_file, create_topics, warehouses, strict_fields), stop)


COMMANDS = [gateway]
