"""The compare command."""

import json
import os
import shlex
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import click

from podwave.adapters.errors import PodwaveError
from podwave.worker.cli import flags, options
from podwave.worker.cli.days import report_option
from podwave.worker.cli.exports import tell

_OF_STATIONS = ("stations", "slots", "refill")


@click.command(add_help_option=False)
@options.rules()
@click.option("--stations", type=click.IntRange(1, 10_000))
@click.option("--slots", type=click.IntRange(1, 10_000))
@click.option("--refill", type=click.Choice(["batch", "rolling"]))
def _alternative(**values: Any) -> None:
    """Only ever parsed."""


def _settings(text: str) -> dict[str, Any]:
    try:
        with _alternative.make_context("--with", shlex.split(text)) as context:
            return options.typed(context)
    except (click.UsageError, ValueError) as error:
        cause = error.format_message() if isinstance(error, click.UsageError) else error
        raise click.UsageError(f"--with {text!r}: {cause}") from None


@flags.command()
@click.argument("path", metavar="EXPORT", type=flags.INPUT)
@flags.option(
    "--with",
    "alternatives",
    has_variable=False,
    multiple=True,
    metavar="'FLAGS'",
    help="Settings to try, as for `run`; also --stations, --slots and --refill. Give it once for each alternative.",
)
@flags.option("--seeds", type=click.IntRange(1, 20), default=3, help="Runs of each, with other random choices.")
@flags.option("--jobs", type=click.IntRange(1, 256), help="Days played at once. The default is one a core.")
@flags.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@report_option
@options.logging("warning")
def compare(
    path: str, alternatives: tuple[str, ...], seeds: int, jobs: int | None, as_json: bool, report: Path | None
) -> None:
    """Show an exported day as it ran, and as it would have gone with other settings."""
    from podwave.adapters.files.export_file import ExportFile
    from podwave.adapters.files.logfile import read_log
    from podwave.adapters.terminal import announcing_compilation, progress_bar
    from podwave.studies.past import comparing, recorded
    from podwave.studies.timetable import with_stations
    from podwave.worker.searches import warm_up

    changes, export = [(text, _settings(text)) for text in alternatives], ExportFile(path)
    events = list(export.events_in(chain.from_iterable(read_log(path))))
    if not export.has_sent:
        raise PodwaveError(
            f"{path} does not say what was sent. Give `compare` the output of this version's `podwave export`"
        )
    if damage := export.damage():
        raise PodwaveError(damage)
    if not (export.header or {}).get("complete"):
        raise PodwaveError(f"{path} lacks its start, which was pruned before there was a checkpoint")
    if note := export.other_version():
        tell(note)
    day = recorded.read(export, events)
    scenarios = [(comparing.SIMULATED, own := comparing.scenario_of(day))]
    for text, settings in changes:
        entries = with_stations(own.entries, *(settings.pop(name, None) for name in _OF_STATIONS))
        scenarios.append((text, comparing.with_settings(replace(own, entries=entries), settings)))
    with announcing_compilation(tell), progress_bar("Playing the day again", in_any_case=True) as advance:
        warm_up(own.rules)
        result = comparing.compare(day, scenarios, seeds, jobs or os.cpu_count() or 1, advance)
    click.echo(json.dumps(result.as_json()) if as_json else result.text())
    if report:
        from podwave.studies.past.page import render

        report.write_bytes(render(result))


COMMANDS = [compare]
