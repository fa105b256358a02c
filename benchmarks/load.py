"""The worker under load, on real Kafka and Postgres: python -m benchmarks.load [NAME ...]

The names are intake, one-step, latency, steps, size, pages, scale-out and gateway.
"""

import gc
import io
import math
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import traffic
from benchmarks.common import print_table, timed
from benchmarks.gateway import gateway
from benchmarks.latency import NewSite, latency, one_step
from benchmarks.traffic import seconds_to_take_in, start
from podwave.adapters.files.logfile import StreamSink
from podwave.adapters.ports import Delivery, Poll
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.wire.encoding import to_line
from podwave.domain.contract.rules import Rules
from podwave.worker.cli.main import COLLECTION_THRESHOLDS
from podwave.worker.clocks import WallClock, wall_clock_us
from podwave.worker.loop import Worker
from podwave.worker.searches import warm_up
from servers.brokers import kafka_server
from servers.deployment import PODWAVE, Site, WorkerProcess, forget_the_shells_site
from servers.postgres import postgres_server

INTAKE_TRIALS, STEPS_S = 5, 20


def peak_mib(worker: WorkerProcess) -> float:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.process.pid}/status").read_text())[1]) / 1024


def intake(new_site: NewSite) -> None:
    documents = list(traffic.site_events(10_000, 20_000))

    def trial() -> dict[str, float]:
        with new_site() as site:
            own = len(documents) / seconds_to_take_in(site, documents)
            site.workers[-1].stop()
            bulk = traffic.bare_rate(site, len(documents), in_bulk=True)
            single = traffic.bare_rate(site, 4_000, in_bulk=False)
        with new_site() as site:
            singly = 1_000 / seconds_to_take_in(site, documents[:1_000], 1, "--kafka-option", "max_poll_records=1")
        return {
            "podwave, with planning on": own,
            "a bare loop, in bulk": bulk,
            "a bare loop, a transaction each": single,
            "podwave, a transaction each": singly,
        }

    def row(loop: str) -> list[str]:
        """Ratios are taken within a trial, since a shared machine's speed drifts."""
        ratios = [rates["podwave, with planning on"] / rates[loop] for rates in trials]
        rate = median(rates[loop] for rates in trials)
        return [loop, f"{rate:,.0f}", f"{median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"]

    trials = [trial() for _ in range(INTAKE_TRIALS)]
    header = ["loop", "events a second", "podwave's ratio to it", "range"]
    print_table(f"Intake of {len(documents):,} events, median of {INTAKE_TRIALS} trials", header, map(row, trials[0]))


def steps(new_site: NewSite) -> None:
    """In this process, on the wall clock. The stations all open at once, on the whole backlog."""
    gc.set_threshold(*COLLECTION_THRESHOLDS)

    def row(refill: str) -> list[object]:
        documents = list(traffic.site_events(10_000, 20_000, refill=refill, stations=100))
        with new_site() as site:
            worker = Worker(SqlStore(site.database), StreamSink(io.BytesIO()), Rules(), WallClock())
            worker.step(Poll([Delivery(to_line(each), line) for line, each in enumerate(documents[100:])]))
            opening = Poll([Delivery(to_line(each), line) for line, each in enumerate(documents[:100])])
            steps_s, ends_s = [timed(worker.step, opening)[1]], time.monotonic() + STEPS_S
            while time.monotonic() < ends_s:
                if min(worker.due_us.values(), default=math.inf) <= wall_clock_us():
                    steps_s.append(timed(worker.step, Poll())[1])
                time.sleep(0.001)
            [(busy,)] = site.rows("SELECT count(DISTINCT station) FROM orders WHERE status = 'released'")
        return [refill, busy, len(steps_s), *(f"{1_000 * value:.0f} ms" for value in (median(steps_s), max(steps_s)))]

    header = ["refill", "stations at work", "steps", "median", "longest"]
    print_table("Steps with 100 stations and 20,000 orders", header, map(row, ("batch", "rolling")))


def size(new_site: NewSite) -> None:
    def row(pods: int) -> list[str]:
        documents = list(traffic.site_events(pods, pods))
        with new_site() as site:
            run_s = seconds_to_take_in(site, documents)
            peak = peak_mib(site.workers[-1])
            site.workers[-1].stop()
            _, restart_s = timed(start(site).wait_for, "worker.ready")
            peak = max(peak, peak_mib(site.workers[-1]))
        _, replay_s = timed(
            subprocess.run,
            [*PODWAVE, "replay", "-"],
            input=b"\n".join(map(to_line, documents)),
            capture_output=True,
            check=True,
        )
        return [f"{pods:,}", f"{run_s:.1f} s", f"{replay_s:.1f} s", f"{peak:,.0f} MiB", f"{restart_s:.1f} s"]

    header = ["pods and orders", "`run`", "`replay`", "peak memory", "ready after a restart"]
    print_table("Size, with 8 stock rows a pod", header, map(row, (5_000, 50_000)))


def pages(new_site: NewSite) -> None:
    def row(path: str) -> list[str]:
        answers = [timed(worker.get, path) for _ in range(5)]
        if any(status != 200 for (status, _), _ in answers):
            raise RuntimeError(f"{path} was not answered")
        times_s = [seconds for _, seconds in answers]
        return [f"`{path}`", f"{median(times_s):.2f} s", f"{max(times_s):.2f} s"]

    with new_site() as site:
        seconds_to_take_in(site, list(traffic.site_events(50_000, 100_000)), 1, "--http", 0)
        worker = site.workers[-1]
        paths = "/", "/metrics", *(f"/explain?id={name}" for name in ("O99999", "ST0", "P0"))
        rows = list(map(row, paths))
        command = [*PODWAVE, "explain", "O99999", "--database", site.url]
        _, command_s = timed(subprocess.run, command, capture_output=True, check=True)
    rows.append(["`podwave explain O99999`", f"{command_s:.2f} s", ""])
    print_table("Pages, with 50,000 pods and 100,000 orders", ["question", "median", "longest"], rows)


def scale_out(new_site: NewSite) -> None:
    days = [list(traffic.site_events(2_000, 4_000, f"site-{number}")) for number in range(8)]
    documents = [document for together in zip(*days, strict=True) for document in together]

    def row(workers: int) -> list[str]:
        with new_site(partitions=8) as site:
            return [workers, f"{seconds_to_take_in(site, documents, workers):.1f} s"]

    print_table(f"Eight warehouses, {len(documents):,} events", ["workers", "time"], map(row, (1, 2)))


def main(names: list[str]) -> None:
    warm_up(Rules())
    benchmarks = {"intake": intake, "one-step": one_step, "latency": latency, "steps": steps, "size": size}
    benchmarks |= {"pages": pages, "scale-out": scale_out, "gateway": gateway}
    with kafka_server(quick_start=False) as kafka, postgres_server() as postgres, TemporaryDirectory() as folder:
        for name in names or benchmarks:
            benchmarks[name](partial(Site, kafka, postgres, Path(folder)))


if __name__ == "__main__":
    forget_the_shells_site()
    main(sys.argv[1:])
