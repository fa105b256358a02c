"""The settings that several commands share. Each is a flag, and a PODWAVE_ variable."""

import functools
import math
import os
from collections.abc import Callable
from dataclasses import fields
from datetime import tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from podwave.adapters import secrets
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.domain.contract.rules import MAX_COST, Costs, Rules
from podwave.domain.solvers import planners

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

DEFAULT_DATABASE = "sqlite:///podwave.db"
POSITIVE = click.IntRange(1, 10**12)


def option(flag: str, *names: str, **settings: Any) -> Decorator:
    variable = "PODWAVE_" + flag.split("/")[0].lstrip("-").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, show_envvar=True, show_default=True, **settings)


class Number(click.ParamType[float]):
    """Finite, and within bounds."""

    name = "number"

    def __init__(self, least: float = 0, most: float = 1e9) -> None:
        self._least, self._most = least, most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = self._read(str(value).strip())
        if not self._least <= number <= self._most:
            self.fail(f"{value!r} is not a {self.name} from {self._least:g} to {self._most:g}", param, ctx)
        return number

    def _read(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            return math.nan


class Duration(Number):
    """Seconds, or a number with ms, s, m, min, h or d."""

    name = "duration"
    _UNITS_S = (("ms", 0.001), ("min", 60), ("s", 1), ("m", 60), ("h", 3_600), ("d", 86_400), ("", 1))

    def _read(self, text: str) -> float:
        unit, unit_s = next(entry for entry in self._UNITS_S if text.endswith(entry[0]))
        return super()._read(text.removesuffix(unit)) * unit_s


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


def bundle(name: str | None, build: Callable[..., Any], **options: Decorator) -> Decorator:
    """Add options to a command, which receives in their place `build(**values)`, as the argument `name`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def run(**values: Any) -> Any:
            built = build(**{key: values.pop(key) for key in options})
            return command(**values, **({name: built} if name else {}))

        decorated: Callable[..., Any] = run
        for add in reversed(options.values()):
            decorated = add(decorated)
        return decorated

    return decorate


def _secret(value: str | None, path: Path | None) -> str | None:
    return path.read_text(encoding="utf-8-sig").strip("\r\n") if path else value


_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
INPUT = click.Path(exists=True, dir_okay=False, allow_dash=True)
timezone = option("--timezone", "zone", default="UTC", callback=_zone, help="The zone of times that name none.")
keep = option("--keep", "keep_s", type=Duration(1), help="Prune history that is older than this, such as 30d.")
http = option("--http", metavar="[HOST:]PORT", callback=_address, help="Serve probes, metrics and the status page.")
seed = option("--seed", type=int, default=0, help="The same seed gives the same result.")


def output(flag: str, suffixes: tuple[str, ...], help_text: str) -> Decorator:
    """A file to write. It is checked at once, so that no long run ends with nowhere to go."""

    def check(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in suffixes:
            raise click.BadParameter(f"{path} must end in {' or '.join(suffixes)}")
        if path and not (path.parent.is_dir() and os.access(path if path.exists() else path.parent, os.W_OK)):
            raise click.BadParameter(f"{path} cannot be written: its folder is missing or read-only")
        return path

    return option(flag, type=click.Path(dir_okay=False, path_type=Path), callback=check, help=help_text)


def database(
    default: str | None = DEFAULT_DATABASE, help_text: str = "A postgresql:// or sqlite:/// URL."
) -> Decorator:
    return bundle(
        "database_url",
        lambda database, database_file: _secret(database, database_file),
        database=option("--database", default=default, metavar="URL", help=help_text),
        database_file=option("--database-file", type=_FILE, help="A file that holds the URL."),
    )


def _configure_logs(log_level: str, log_format: str) -> None:
    from podwave.worker import logs

    logs.configure(log_level, log_format)


def logging(level: str = "info") -> Decorator:
    levels = click.Choice(["debug", "info", "warning", "error"], case_sensitive=False)
    styles = click.Choice(["auto", "json", "console"])
    return bundle(
        None,
        _configure_logs,
        log_level=option("--log-level", type=levels, default=level),
        log_format=option("--log-format", type=styles, default="auto", help="auto: console on a terminal."),
    )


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


def _duration(flag: str, help_text: str, least_s: float = 0) -> Decorator:
    name = flag.lstrip("-").replace("-", "_") + "_s"
    return option(flag, name, type=Duration(least_s), default=getattr(Rules(), name), help=help_text)


def _rules(pod_move: float, pick_line: float, pick_unit: float, **values: Any) -> Rules:
    return Rules(costs=Costs(pod_move, pick_line, pick_unit), **values)


def rules(effort: int = Rules.effort) -> Decorator:
    # The exact planner goes by the clock, so a replay could not repeat it.
    live_planners = click.Choice([name for name in planners.names() if name != "exact"])
    return bundle(
        "rules",
        _rules,
        planner=option("--planner", type=live_planners, default=Rules.planner),
        seed=seed,
        effort=option("--effort", type=click.IntRange(0, 10**12), default=effort, help="Search steps a round."),
        runs=option("--runs", type=POSITIVE, default=Rules.runs, help="Greedy runs a round."),
        window=option("--window", type=POSITIVE, default=Rules.window, help="Most orders planned at once."),
        **cost_options(Costs()),
        interval_s=_duration("--interval", "Between planning rounds.", 0.001),
        linger_s=_duration("--linger", "How long a part-filled batch waits for more orders."),
        hold_s=_duration("--hold", "How long a released order waits for missing stock."),
        rest_s=_duration("--rest", "How long a pod is left alone after a failed move."),
        tries=option("--tries", type=POSITIVE, default=Rules.tries, help="Failed moves in a row that suspend a pod."),
        stall_s=_duration("--stall", "Silence after which a move is reported.", 0.001),
        due_margin_s=_duration("--due-margin", "This near its due time, an order goes first."),
        max_wait_s=_duration("--max-wait", "Pending this long, an order goes first."),
    )


def _kafka(kafka_password: str | None, kafka_password_file: Path | None, **values: Any) -> KafkaSettings:
    password = _secret(kafka_password, kafka_password_file)
    secrets.remember(password)
    return KafkaSettings(password=password, **values)


def _names(ctx: click.Context, param: click.Parameter, text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name.strip() for name in text.split(",")))


warehouses = option(
    "--warehouses",
    callback=lambda ctx, param, text: _names(ctx, param, text) if text else (),
    metavar="NAME[,...]",
    help="Reject the events of all other warehouses.",
)


def kafka(*, required: bool = True) -> Decorator:
    protocols = click.Choice(["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], case_sensitive=False)
    mechanisms = click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], case_sensitive=False)
    defaults = KafkaSettings
    return bundle(
        "kafka",
        lambda **values: _kafka(**values) if values["servers"] else None,
        servers=option("--kafka", "servers", required=required, metavar="HOST:PORT[,...]", help="The brokers."),
        topics=option("--topics", default=",".join(defaults.topics), callback=_names, help="Topics to read."),
        commands_topic=option("--commands-topic", default=defaults.commands_topic),
        notices_topic=option("--notices-topic", default=defaults.notices_topic),
        group=option("--group", default=defaults.group, help="The consumer group: one for each database."),
        security=option("--kafka-security", "security", type=protocols, default=defaults.security),
        mechanism=option("--kafka-mechanism", "mechanism", type=mechanisms, default=defaults.mechanism),
        username=option("--kafka-username", "username"),
        kafka_password=option("--kafka-password"),
        kafka_password_file=option("--kafka-password-file", type=_FILE),
        ca_file=option("--kafka-ca-file", "ca_file", type=_FILE, help="Certificates to trust, in PEM."),
        cert_file=option("--kafka-cert-file", "cert_file", type=_FILE, help="podwave's own certificate, in PEM."),
        key_file=option("--kafka-key-file", "key_file", type=_FILE, help="Its key, if that file does not hold it."),
        token_url=option(
            "--kafka-token-url", "token_url", help="Where the username and password, as an OAuth client, get tokens."
        ),
        token_scope=option("--kafka-token-scope", "token_scope", help="The scope to ask for."),
        token_file=option("--kafka-token-file", "token_file", type=_FILE, help="A token that something else renews."),
        token_extensions=option(
            "--kafka-token-extension",
            "token_extensions",
            multiple=True,
            metavar="NAME=VALUE",
            help="Sent with it.",
        ),
        options=option(
            "--kafka-option", "options", multiple=True, metavar="NAME=VALUE", help="Any other kafka-python setting."
        ),
    )
