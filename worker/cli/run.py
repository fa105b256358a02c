"""The command run."""

from datetime import tzinfo
from typing import TYPE_CHECKING

from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import stop_on_signals
from podwave.domain.contract.rules import Rules
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import create_topics_option, kafka_options

if TYPE_CHECKING:
    from podwave.adapters.wire.avro import Registry


@flags.command()
@kafka_options()
@options.database()
@create_topics_option
@flags.option(
    "--lease", "lease_s", type=flags.Duration(1, 3_600), default=10, help="A frozen worker's locks last this long."
)
@options.keep
@options.checkpoint
@options.http
@options.timezone
@options.warehouses
@options.strict_fields
@options.registry
@options.rules()
@options.logging()
def run(
    kafka: KafkaSettings,
    database_url: str,
    create_topics: bool,
    lease_s: float,
    keep_s: float | None,
    checkpoint_s: float,
    http: tuple[str, int] | None,
    zone: tzinfo,
    warehouses: tuple[str, ...],
    strict_fields: bool,
    registry: "Registry | None",
    rules: Rules,
) -> None:
    """Run the worker until SIGTERM or Ctrl-C."""
    with stop_on_signals() as stop:
        from podwave.adapters.wire.reading import EventReader
        from podwave.worker.live.service import Settings, serve

        settings = Settings(kafka, database_url, create_topics, lease_s, keep_s, checkpoint_s, http)
        serve(settings, rules, EventReader(zone, warehouses, strict_fields=strict_fields, registry=registry), stop)


COMMANDS = [run]
