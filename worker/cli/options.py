"""The settings that several commands share."""

import os
from dataclasses import fields
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import may_be_replaced
from podwave.adapters.kafka.settings import AWS_LOGIN, KafkaSettings
from podwave.adapters.tables.hints import Hints
from podwave.adapters.terminal import tell
from podwave.domain.contract.rules import LEAST, MAX_COST, Costs, Rules
from podwave.domain.solvers import planners
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.worker.cli.flags import (
    FILE,
    POSITIVE,
    Decorator,
    Duration,
    Number,
    bundle,
    names,
    option,
    secret,
    under,
    was_typed,
)

if TYPE_CHECKING:
    from podwave.adapters.wire.avro import Registry

DEFAULT_DATABASE = "sqlite:///podwave.db"


def _zone(ctx: click.Context, param: click.Parameter, name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise click.BadParameter(f"{name!r} is not a time zone like UTC or Europe/London") from None


def _address(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[str, int] | None:
    if not text:
        return None
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65_536):
        raise click.BadParameter(f"{text!r} is not HOST:PORT or PORT")
    return host.strip("[]") or "127.0.0.1", int(port)


timezone = option("--timezone", "zone", default="UTC", callback=_zone, help="The zone of times that name none.")
_KEEP = {"type": Duration(1), "help": "Prune history that is older than this, such as 30d."}
keep = option("--keep", "keep_s", has_variable=True, **_KEEP)
trial_keep = option("--keep", "keep_s", has_variable=False, **_KEEP)
http = option("--http", metavar="[HOST:]PORT", callback=_address, help="Serve probes, metrics and the status page.")
gateway_http = option(
    "--http",
    metavar="[HOST:]PORT",
    default="8080",
    callback=_address,
    help="Where to listen. With no HOST, it is loopback.",
)
seed = option("--seed", type=int, default=0, help="The same seed gives the same result.")


def output(flag: str, suffixes: tuple[str, ...], help_text: str) -> Decorator:
    """A file to write. It is checked at once, so that no long run ends with nowhere to go."""

    def check(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in suffixes:
            raise click.BadParameter(f"{path} must end in {' or '.join(suffixes)}")
        if path and not (path.parent.is_dir() and os.access(path if path.exists() else path.parent, os.W_OK)):
            raise click.BadParameter(f"{path} cannot be written: its folder is missing or read-only")
        if path and not may_be_replaced(path):
            raise click.BadParameter(f"{path} exists, and is not one of podwave's results: remove it, or name another")
        return path

    return option(flag, type=click.Path(dir_okay=False, path_type=Path), callback=check, help=help_text)


def _database_url(database: str | None, database_file: Path | None) -> str | None:
    """A URL that was typed goes before the file of a live site that a variable names."""
    return database if was_typed("database") and not was_typed("database_file") else secret(database, database_file)


def database(
    default: str | None = DEFAULT_DATABASE,
    help_text: str = "A postgresql:// or sqlite:/// URL.",
    *,
    has_variable: bool = True,
) -> Decorator:
    return bundle(
        "database_url",
        _database_url,
        database=option("--database", has_variable=has_variable, default=default, metavar="URL", help=help_text),
        database_file=option(
            "--database-file", has_variable=has_variable, type=FILE, help="A file that holds the URL."
        ),
    )


def _configure_logs(log_level: str, log_format: str) -> None:
    from podwave.worker import logs

    logs.configure(log_level, log_format)


def logging(level: str = "info") -> Decorator:
    levels = click.Choice(["debug", "info", "warning", "error"], case_sensitive=False)
    styles = click.Choice(["auto", "json", "console"])
    level_flag = option("--log-level", type=levels, default=level)
    format_flag = option("--log-format", type=styles, default="auto", help="auto: console on a terminal.")
    return under("Logs", bundle(None, _configure_logs, log_level=level_flag, log_format=format_flag))


def cost_options(defaults: Costs | None) -> dict[str, Decorator]:
    return {
        field.name: option(
            f"--{field.name.replace('_', '-')}",
            type=Number(0, MAX_COST),
            default=defaults and getattr(defaults, field.name),
            help=f"The cost of one {field.name.replace('_', ' ')}.",
        )
        for field in fields(Costs)
    }


def _duration(flag: str, help_text: str) -> Decorator:
    name = flag.lstrip("-").replace("-", "_") + "_s"
    return option(flag, name, type=Duration(LEAST.get(name, 0)), default=getattr(Rules(), name), help=help_text)


_pod_metre = option(
    "--pod-metre",
    type=Number(0, MAX_COST),
    default=Rules.pod_metre,
    help="The cost of one metre from a pod to its station, where there is a map.",
)


def _rules(pod_move: float, pick_line: float, pick_unit: float, **values: Any) -> Rules:
    return Rules(costs=Costs(pod_move, pick_line, pick_unit), **values)


def rules(effort: int = Rules.effort, without: str = "") -> Decorator:
    # The exact planner goes by the clock, so a replay could not repeat it.
    live_planners = click.Choice([name for name in planners.names() if name != "exact"])
    groups = {
        "The planner": {
            "planner": option("--planner", type=live_planners, default=Rules.planner),
            "seed": seed,
            "effort": option(
                "--effort", type=click.IntRange(0, 10**12), default=effort, help="Search steps a station."
            ),
            "runs": option("--runs", type=POSITIVE, default=Rules.runs, help="Greedy runs a round."),
            "window": option("--window", type=POSITIVE, default=Rules.window, help="Most orders in one plan."),
        },
        "Costs": cost_options(Costs()) | {"pod_metre": _pod_metre},
        "When orders go": {
            "interval_s": _duration("--interval", "Between planning rounds."),
            "linger_s": _duration("--linger", "How long a part-filled batch waits for more orders."),
            "patience_s": _duration("--patience", "How long an order may be held back for a cheaper batch."),
            "due_margin_s": _duration("--due-margin", "This near its due time, an order is never held back."),
            "max_wait_s": _duration("--max-wait", "An order should be released within this time."),
            "tote_wait_s": _duration("--tote-wait", "How long a shared tote may stay after its first order closed."),
        },
        "Lots": {
            "shelf_life_s": _duration("--shelf-life", "Stock that expires within this time is not picked."),
            "fefo_s": _duration("--fefo", "A pick may take a lot that expires this much later than the earliest."),
        },
        "Put-away": {
            "put_within_s": _duration("--put-within", "Received goods are stored within this time, if they can be."),
        },
        "Stock": {
            "ledger": option("--ledger", is_flag=True, help="Send stock.changed for every change of a bin."),
        },
        "When things go wrong": {
            "hold_s": _duration("--hold", "How long a released order waits for missing stock."),
            "rest_s": _duration("--rest", "How long a pod is left alone after a failed move."),
            "tries": option("--tries", type=POSITIVE, default=Rules.tries, help="Failures that suspend a pod."),
            "stall_s": _duration("--stall", "Silence after which a move is reported."),
        },
    }
    flags = {name: under(heading, flag) for heading, group in groups.items() for name, flag in group.items()}
    flags.pop(without, None)
    return bundle("rules", _rules, **flags)


warehouses = option(
    "--warehouses",
    callback=lambda ctx, param, text: names(ctx, param, text) if text else (),
    metavar="NAME[,...]",
    help="Reject the events of all other warehouses.",
)

strict_fields = option(
    "--strict-fields",
    is_flag=True,
    help="Reject every event that has a field which podwave does not know.",
)

checkpoint = option(
    "--checkpoint",
    "checkpoint_s",
    type=Duration(1),
    default="24h",
    help="How often the state is saved, so that an export can start there. At least once in each --keep.",
)


def typed(context: click.Context) -> dict[str, Any]:
    """The values that come from the command line."""
    source = click.core.ParameterSource.COMMANDLINE
    return {name: value for name, value in context.params.items() if context.get_parameter_source(name) is source}


create_topics_option = option(
    "--create-topics/--no-create-topics", default=True, help="Make topics that never existed."
)


def _kafka(
    kafka_password: str | None, kafka_password_file: Path | None, kafka_token_file: Path | None, **values: Any
) -> KafkaSettings:
    password = secret(kafka_password, kafka_password_file)
    secrets.remember(password)
    return KafkaSettings(password=password, token_file=kafka_token_file, **values)


def kafka_options(*, required: bool = True) -> Decorator:
    protocols = click.Choice(["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], case_sensitive=False)
    mechanisms = click.Choice(
        ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", AWS_LOGIN], case_sensitive=False
    )
    defaults = KafkaSettings
    login = {
        "security": option("--kafka-security", "security", type=protocols, default=defaults.security),
        "mechanism": option("--kafka-mechanism", "mechanism", type=mechanisms, default=defaults.mechanism),
        "username": option("--kafka-username", "username"),
        "kafka_password": option("--kafka-password"),
        "kafka_password_file": option("--kafka-password-file", type=FILE),
        "ca_file": option("--kafka-ca-file", "ca_file", type=FILE, help="Certificates to trust, in PEM."),
        "cert_file": option("--kafka-cert-file", "cert_file", type=FILE, help="podwave's own certificate, in PEM."),
        "key_file": option("--kafka-key-file", "key_file", type=FILE, help="Its key, if that file does not hold it."),
        "token_url": option(
            "--kafka-token-url", "token_url", help="Where the username and password, as an OAuth client, get tokens."
        ),
        "token_scope": option("--kafka-token-scope", "token_scope", help="The scope to ask for."),
        "kafka_token_file": option("--kafka-token-file", type=FILE, help="A token that something else renews."),
        "token_extensions": option(
            "--kafka-token-extension",
            "token_extensions",
            multiple=True,
            metavar="NAME=VALUE",
            help="Sent with it.",
        ),
    }
    flags = bundle(
        "kafka",
        lambda **values: _kafka(**values) if values["servers"] else None,
        servers=option("--kafka", "servers", required=required, metavar="HOST:PORT[,...]", help="The brokers."),
        topics=option("--topics", default=",".join(defaults.topics), callback=names, help="Topics to read."),
        commands_topic=option("--commands-topic", default=defaults.commands_topic),
        notices_topic=option("--notices-topic", default=defaults.notices_topic),
        group=option("--group", default=defaults.group, help="The consumer group: one for each database."),
        **{name: under("Logging in to Kafka", flag) for name, flag in login.items()},
        options=option(
            "--kafka-option", "options", multiple=True, metavar="NAME=VALUE", help="Any other kafka-python setting."
        ),
    )
    return under("Kafka", flags)


report_option = output("--report", (".html", ".htm"), "Also write the result as one HTML page.")


def floor_options(*without: str) -> Decorator:
    chosen = {}
    for field in fields(FloorSettings):
        limits = field.metadata["least"], field.metadata["most"]
        kind = click.IntRange(int(limits[0]), int(limits[1])) if field.type is int else Number(*limits)
        name = "--" + field.name.replace("_", "-")
        if field.name not in without:
            flag = option(name, type=kind, default=field.default, help=field.metadata["help"])
            chosen[field.name] = under(field.metadata["heading"], flag)
    map_help = "Tell podwave a map: `grid`, or a table of places and stations."
    site_map = option("--map", "site_map", metavar="grid|FILE", callback=_site_map, help=map_help)
    return under("The simulated floor", site_map, bundle("floor", FloorSettings, **chosen))


def _site_map(ctx: click.Context, param: click.Parameter, source: str | None) -> SiteMap | None:
    if source is None or source == "grid":
        return SiteMap() if source else None
    from podwave.adapters.tables.site_map import read_site_map

    site_map = SiteMap(*read_site_map(source, Hints(), tell))
    if not site_map.places:
        raise PodwaveError(f"{source} has no places")
    return site_map


def _registry(
    registry_url: str | None,
    registry_username: str | None,
    registry_password: str | None,
    registry_password_file: Path | None,
) -> "Registry | None":
    if not registry_url:
        return None
    from podwave.adapters.wire.avro import Registry, RegistrySettings

    try:
        parts = urlsplit(registry_url)
    except ValueError:
        parts = urlsplit("")
    password = secret(registry_password, registry_password_file) or unquote(parts.password or "")
    secrets.remember(password)
    if parts.scheme not in ("http", "https") or not parts.hostname or "," in parts.netloc.rpartition("@")[2]:
        raise click.UsageError("--schema-registry: give one URL like https://HOST:PORT")
    address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
    return Registry(RegistrySettings(address, registry_username or unquote(parts.username or ""), password))


registry = under(
    "Avro",
    bundle(
        "registry",
        _registry,
        registry_url=option("--schema-registry", "registry_url", metavar="URL", help="Also read Avro records."),
        registry_username=option("--schema-registry-username", "registry_username"),
        registry_password=option("--schema-registry-password", "registry_password"),
        registry_password_file=option("--schema-registry-password-file", "registry_password_file", type=FILE),
    ),
)
