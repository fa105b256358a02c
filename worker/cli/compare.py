"""The compare command."""

import json
import os
import shlex
from pathlib import Path
from typing import Any

import click

from podwave.worker.cli import flags, options
from podwave.worker.cli.options import report_option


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
    from podwave.studies.past import comparing

    changes = [(text, _settings(text)) for text in alternatives]
    result = comparing.compare_export(path, changes, seeds, jobs or os.cpu_count() or 1)
    click.echo(json.dumps(result.as_json()) if as_json else result.text())
    if report:
        from podwave.studies.past.page import render

        report.write_bytes(render(result))


COMMANDS = [compare]
