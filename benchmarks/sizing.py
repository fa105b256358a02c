"""How long `what-if` takes for a large site's day: python -m benchmarks.sizing"""

import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from podwave.domain.contract.rules import Rules
from podwave.worker.searches import warm_up
from servers.deployment import PODWAVE

ORDERS, STATIONS, DAY_S = 15_000, 12, 12 * 3_600


def rows(random: Random) -> Iterator[str]:
    """A few SKUs are popular, most orders have one line, and the early afternoon is the busiest time."""
    skus, opening = range(ORDERS // 2), datetime(2026, 3, 2, 6, tzinfo=UTC)
    weights = list(accumulate((sku + 10) ** -0.9 for sku in skus))
    times_s = (
        random.triangular(0, DAY_S, 7 * 3_600) if random.random() < 0.3 else random.uniform(0, DAY_S)
        for _ in range(ORDERS)
    )
    yield "order,sku,quantity,time"
    for order, time_s in enumerate(sorted(times_s)):
        lines = 1
        while random.random() < 0.4:
            lines += 1
        for sku in set(random.choices(skus, cum_weights=weights, k=lines)):
            yield f"O{order},S{sku},{1 + (random.random() < 0.2)},{opening + timedelta(seconds=int(time_s))}"


def memory_mib(process_id: int) -> float:
    """With that of its children."""
    folder = Path(f"/proc/{process_id}")
    with suppress(OSError):
        children = [int(child) for task in folder.glob("task/*/children") for child in task.read_text().split()]
        return int((folder / "statm").read_text().split()[1]) / 256 + sum(map(memory_mib, children))
    return 0


def main() -> None:
    warm_up(Rules())
    with TemporaryDirectory() as name:
        table, log = Path(name) / "orders.csv", Path(name) / "log"
        table.write_text("\n".join(rows(Random(1))))
        command = [*PODWAVE, "what-if", "--orders", str(table), "--stations", str(STATIONS)]
        started_s, estimated_s, peak_mib = time.perf_counter(), 0.0, 0.0
        with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
            while process.poll() is None:
                time.sleep(1)
                peak_mib = max(peak_mib, memory_mib(process.pid))
                if not estimated_s and "First estimate" in log.read_text():
                    estimated_s = time.perf_counter() - started_s
        said = [line for line in log.read_text().splitlines() if "First estimate" in line or "are enough" in line]
    row = [f"{estimated_s:.0f} s", f"{time.perf_counter() - started_s:.0f} s", f"{peak_mib:,.0f} MiB", " ".join(said)]
    print_table(f"what-if for {ORDERS:,} orders", ["first estimate", "answer", "peak memory", "it said"], [row])


if __name__ == "__main__":
    main()
