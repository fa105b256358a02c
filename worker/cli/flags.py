"""How a flag is declared, read and listed in the help. Most are also a PODWAVE_ variable."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from podwave.adapters import secrets

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
INPUT = click.Path(exists=True, dir_okay=False, allow_dash=True)
POSITIVE = click.IntRange(1, 10**12)


class _Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                sections.setdefault(getattr(param, "heading", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def command(name: str | None = None) -> Callable[[Callable[..., Any]], click.Command]:
    return click.command(name, cls=_Command)


def under(heading: str, *decorators: Decorator) -> Decorator:
    """Add flags that the help lists under a heading of their own."""

    def decorate(function: Any) -> Any:
        before = len(getattr(function, "__click_params__", ()))
        for add in reversed(decorators):
            function = add(function)
        for param in function.__click_params__[before:]:
            param.heading = getattr(param, "heading", heading)
        return function

    return decorate


def option(flag: str, *names: str, has_variable: bool = True, **settings: Any) -> Decorator:
    """A flag has no variable if that could do harm when it is left over from other work."""
    if not has_variable:
        return click.option(flag, *names, show_default=True, **settings)
    variable = "PODWAVE_" + flag.split("/")[0].lstrip("-").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, show_envvar=True, show_default=True, **settings)


def was_typed(name: str) -> bool:
    """Whether the value comes from the command line, and not from a variable or a default."""
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE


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


def secret(value: str | None, path: Path | None) -> str | None:
    return secrets.read(path) if path else value


def names(ctx: click.Context, param: click.Parameter, text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name.strip() for name in text.split(",")))
