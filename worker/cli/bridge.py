"""The command bridge, with one subcommand for each fleet manager."""

import re
from contextlib import ExitStack
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters import secrets
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import stop_on_signals
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import create_topics_option, kafka_options

if TYPE_CHECKING:
    from podwave.adapters.wire.avro import Registry


_SECONDS = flags.Duration(0.001, 86_400)
_bridge_options = flags.bundle(
    "settings",
    dict,
    warehouse=flags.option("--warehouse", default="default", help="The one whose pods this fleet moves."),
    poll_s=flags.option("--poll", "poll_s", type=_SECONDS, default=0.25, help="Between looks at the fleet."),
    plant_interval_s=flags.option(
        "--plant-interval", "plant_interval_s", type=_SECONDS, default=30, help="Between readings of the plant model."
    ),
    stuck_after_s=flags.option(
        "--stuck-after", "stuck_after_s", type=_SECONDS, default=30, help="When a trip that cannot go on is given up."
    ),
    create_topics=create_topics_option,
)


def _web_address(ctx: click.Context, param: click.Parameter, url: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~-]*)?", url, re.ASCII):
        raise click.BadParameter("must be like http://HOST:55200")
    return url


def _name(ctx: click.Context, param: click.Parameter, name: str) -> str:
    if not name.strip():
        raise click.BadParameter("must not be empty")
    return name


@click.group()
def bridge() -> None:
    """Carry moves out on a fleet manager."""


@flags.command()
@flags.option("--url", required=True, callback=_web_address, help="Of the kernel's web API, such as http://HOST:55200.")
@flags.option("--access-key-file", type=flags.FILE, help="A file that holds the kernel's access key.")
@flags.option("--timeout", "timeout_s", type=_SECONDS, default=10, help="For the whole of a request to the kernel.")
@flags.under(
    "The plant model",
    flags.option("--place-type", default="storage", help="The location type of places."),
    flags.option("--station-type", default="station", help="The location type of stations."),
    flags.option("--lift-operation", default="Load cargo"),
    flags.option("--drop-operation", default="Unload cargo"),
    flags.option("--station-operation", default="Present"),
    flags.option("--order-type", default="*", callback=_name, help="Of the orders. A vehicle must accept it, or *."),
)
@_bridge_options
@kafka_options()
@options.database()
@options.http
@options.timezone
@options.registry
@options.logging()
def opentcs(
    settings: dict[str, Any],
    kafka: KafkaSettings,
    database_url: str,
    http: tuple[str, int] | None,
    zone: tzinfo,
    registry: "Registry | None",
    access_key_file: Path | None,
    **kernel: Any,
) -> None:
    """Carry moves out on an openTCS kernel, until SIGTERM or Ctrl-C."""
    with stop_on_signals() as stop, ExitStack() as stack:
        from podwave.adapters.fleets.opentcs import OpenTcs, OpenTcsSettings
        from podwave.adapters.http.server import serving
        from podwave.adapters.sql.database import Database
        from podwave.adapters.wire.reading import EventReader
        from podwave.worker.bridge.service import Bridge, BridgeSettings
        from podwave.worker.logs import log

        access_key = flags.secret(None, access_key_file)
        secrets.remember(access_key)
        if access_key and not (access_key.isascii() and access_key.isprintable()):
            raise click.UsageError("--access-key-file must hold one line of ASCII text")
        fleet = OpenTcs(OpenTcsSettings(access_key=access_key, **kernel))
        database = stack.enter_context(Database(database_url))
        service = Bridge(fleet, kafka, database, BridgeSettings(**settings), EventReader(zone, registry=registry))
        if http:
            log.info("http.listening", host=http[0], port=stack.enter_context(serving(*http, service.health.routes())))
        service.run(stop)


bridge.add_command(opentcs)
COMMANDS = [bridge]
