"""Commands that talk to Kafka."""

from contextlib import ExitStack
from datetime import tzinfo

import click

from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import stop_on_signals
from podwave.adapters.wording import counted
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.worker.cli import flags, options
from podwave.worker.cli.days import floor_options
from podwave.worker.cli.options import create_topics_option, kafka_options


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
    rules: Rules,
) -> None:
    """Run the worker until SIGTERM or Ctrl-C."""
    with stop_on_signals() as stop, ExitStack() as stack:
        from podwave.adapters.http.server import serving
        from podwave.adapters.sql.database import Database
        from podwave.adapters.wire.reading import EventReader
        from podwave.worker.clocks import wall_clock_us
        from podwave.worker.live.admission import doubt_about_keep
        from podwave.worker.live.monitor import DATABASE_PATIENCE_S, Monitor
        from podwave.worker.live.service import Service, checkpointing
        from podwave.worker.logs import log, noting_compilation

        database = stack.enter_context(Database(database_url, lease_s=lease_s))
        monitor = Monitor(stack.enter_context(Database(database_url, patience_s=DATABASE_PATIENCE_S)), wall_clock_us)
        service = Service(
            kafka,
            database,
            monitor,
            rules,
            EventReader(zone, warehouses, strict_fields=strict_fields),
            stop,
            create_topics=create_topics,
            keep_s=keep_s,
        )
        if doubt := doubt_about_keep(keep_s):
            log.warning("worker.short_keep", note=doubt)
        if http:
            log.info(
                "http.listening",
                host=http[0],
                port=stack.enter_context(serving(*http, monitor.routes(), monitor.searches())),
            )
        own = stack.enter_context(Database(database_url, lease_s=lease_s))
        with noting_compilation(), checkpointing(own, min(checkpoint_s, keep_s or checkpoint_s)):
            service.run()


@flags.command()
@click.argument("log", type=flags.INPUT, required=False)
@kafka_options()
@flags.option("--speed", type=flags.Number(0.001, 1e6), default=1, help="Times as fast as the real day.")
@flags.option("--warehouse", help="Play the day in this warehouse, whichever the log names.")
@flags.option("--fleet/--no-fleet", default=True, help="With --no-fleet, a real fleet manager moves the pods.")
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
    not_live: bool,
    seed: int,
    zone: tzinfo,
    floor: FloorSettings,
    site_map: SiteMap | None,
) -> None:
    """Play LOG (default: a built-in day) into Kafka, and the fleet and pickers for a running worker."""
    from podwave.simulator.day import built_in_day
    from podwave.simulator.figures import figures_of
    from podwave.studies import live_guard, timetable
    from podwave.studies.comparison import orders_sentence
    from podwave.studies.kafka_day import KafkaDay

    entries = timetable.from_log(log, zone) if log else timetable.from_documents(built_in_day(seed=seed))
    entries = timetable.in_warehouse(entries, warehouse) if warehouse else entries
    kafka_day = KafkaDay(kafka, timetable.with_map(entries, site_map, floor, seed), floor, seed, speed, has_fleet=fleet)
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


COMMANDS = [run, simulate]
