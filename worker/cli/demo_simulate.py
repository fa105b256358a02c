"""The commands demo and simulate, which play a day on the simulated floor."""

from datetime import tzinfo
from pathlib import Path

import click

from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import stop_on_signals
from podwave.adapters.wording import counted
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import floor_options, kafka_options, report_option


@flags.command()
@flags.option("--refill", type=click.Choice(["batch", "rolling"]), default="batch", help="Of the day's stations.")
@report_option
@options.rules()
@floor_options()
@options.logging("warning")
def demo(refill: str, report: Path | None, rules: Rules, floor: FloorSettings, site_map: SiteMap | None) -> None:
    """Play a built-in day on a simulated floor, and sum it up."""
    from podwave.studies import summary
    from podwave.studies.scenario import Scenario

    click.echo(summary.demo(Scenario([], rules, floor, site_map=site_map), refill, report))


@flags.command()
@click.argument("log", type=flags.INPUT, required=False)
@kafka_options()
@flags.option("--speed", type=flags.Number(0.001, 1e6), default=1, help="Times as fast as the real day.")
@flags.option("--warehouse", help="Play the day in this warehouse, whichever the log names.")
@flags.option("--fleet/--no-fleet", default=True, help="With --no-fleet, a real fleet manager moves the pods.")
@flags.option("--by-hand", metavar="STATION", multiple=True, help="Leave this station to a person at its screen.")
@flags.option("--totes", is_flag=True, help="Give the built-in day's stations totes of three sizes.")
@flags.option("--not-live", has_variable=False, is_flag=True, help="Play although others send events here.")
@options.seed
@options.timezone
@floor_options()
@options.logging()
def simulate(
    log: str | None,
    kafka: KafkaSettings,
    speed: float,
    warehouse: str | None,
    fleet: bool,
    by_hand: tuple[str, ...],
    totes: bool,
    not_live: bool,
    seed: int,
    zone: tzinfo,
    floor: FloorSettings,
    site_map: SiteMap | None,
) -> None:
    """Play LOG (default: a built-in day) into Kafka, and the fleet and pickers for a running worker."""
    from podwave.simulator.day import built_in_day, with_totes
    from podwave.simulator.figures import figures_of
    from podwave.studies import live_guard, timetable
    from podwave.studies.comparison import orders_sentence
    from podwave.studies.kafka_day import KafkaDay

    if log and totes:
        raise click.UsageError("--totes is for the built-in day: a log says what its stations are like")
    day = [] if log else built_in_day(seed=seed)
    entries = timetable.from_log(log, zone) if log else timetable.from_documents(with_totes(day) if totes else day)
    stations = {entry.document["data"].get("station") for entry in entries if entry.document}
    for name in set(by_hand) - stations:
        raise click.UsageError(f"--by-hand: the day has no station {name!r}")
    entries = timetable.in_warehouse(entries, warehouse) if warehouse else entries
    kafka_day = KafkaDay(kafka, timetable.with_map(entries, site_map, floor, seed), floor, seed, speed, has_fleet=fleet)
    kafka_day.simulation.by_hand = by_hand
    names = kafka_day.warehouses
    # Beside a real warehouse, the day's own must be one that the user has chosen.
    is_chosen = flags.was_typed("warehouse") or bool(log and flags.was_typed("servers") and "default" not in names)
    earlier_pings = (
        {} if not_live else live_guard.refuse_a_live_site(kafka, names, has_fleet=fleet, may_share=is_chosen)
    )
    with stop_on_signals() as stop:
        kafka_day.run(stop, earlier_pings)
    figures = figures_of(kafka_day.simulation)
    click.echo(
        f"{orders_sentence(figures)} {counted(figures.pod_moves, 'pod move')}, {counted(figures.picks, 'pick')}."
    )


COMMANDS = [demo, simulate]
