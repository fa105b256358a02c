"""The command replay."""

from datetime import tzinfo
from pathlib import Path
from typing import Any

import click

from podwave.adapters.terminal import stop_on_signals, tell
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import floor_options, report_option


@flags.command()
@click.argument("log", type=flags.INPUT)
@options.database(None, "Keep the state here, not in a temporary file. A live one is refused.", has_variable=False)
@flags.option("--strict", is_flag=True, help="Exit 1 if any event was rejected.")
@flags.option(
    "--check", is_flag=True, help="Exit 1 at the first message that differs from what an export says was sent."
)
@flags.option("--simulate", is_flag=True, help="Let a simulated fleet and pickers answer the commands.")
@flags.option("--summary/--no-summary", default=True, help="End a simulation with a comparison, on stderr.")
@report_option
@options.trial_keep
@options.checkpoint
@options.timezone
@options.warehouses
@options.strict_fields
@options.rules()
@floor_options()
@options.logging()
def replay(
    log: str,
    database_url: str | None,
    strict: bool,
    check: bool,
    simulate: bool,
    summary: bool,
    report: Path | None,
    keep_s: float | None,
    checkpoint_s: float,
    zone: tzinfo,
    warehouses: tuple[str, ...],
    strict_fields: bool,
    rules: Rules,
    floor: FloorSettings,
    site_map: SiteMap | None,
) -> None:
    """Run the worker over LOG (`-` for stdin), and print its commands and notices as JSON Lines."""
    from podwave.adapters.wire.reading import EventReader
    from podwave.studies import summary as summaries
    from podwave.studies.scenario import Scenario
    from podwave.worker.replay import Replay, trial_store

    if report and not simulate:
        raise click.UsageError("--report needs --simulate")
    if check and simulate:
        raise click.UsageError("--check cannot go with --simulate, whose floor answers otherwise than the real one did")
    every_s = min(checkpoint_s, keep_s or checkpoint_s) if database_url else None
    with trial_store(database_url) as store, stop_on_signals() as stop:
        run = Replay(log, store, keep_s, every_s, stop, is_checked=check)
        if simulate:
            scenario = Scenario([], rules, floor, zone, warehouses, site_map, strict_fields=strict_fields)
            day = summaries.play_log(run, scenario, _typed_rules())
        else:
            run.read(rules, EventReader(zone, warehouses, strict_fields=strict_fields), zone, _typed_rules())
    if verdict := run.finish():
        tell(verdict)
    if simulate and (summary or report) and not stop():
        text = summaries.sum_up(day, report)
        if summary:
            click.echo(text, err=True)
    if strict:
        run.refuse_rejections()


def _typed_rules() -> dict[str, Any]:
    names = {*vars(Rules()), *vars(Rules().costs)}
    return {name: value for name, value in options.typed(click.get_current_context()).items() if name in names}


COMMANDS = [replay]
