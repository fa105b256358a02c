"""Very many things of one kind in one step: python -m benchmarks.crowds

A slow step holds up every warehouse of its worker. So ten times the crowd should take about ten times as long.
"""

import io
import time
from collections.abc import Callable, Iterator

from benchmarks.common import print_table
from podwave.adapters.files.logfile import StreamSink
from podwave.adapters.memory_store import MemoryStore
from podwave.adapters.ports import Delivery, Poll
from podwave.adapters.wire.encoding import to_line
from podwave.domain.contract.rules import Rules
from podwave.simulator.day import OPENING_S, Timed, as_events
from podwave.worker.clocks import Clock
from podwave.worker.loop import Worker
from podwave.worker.searches import warm_up


def _order(number: int, wanted: dict[str, int], **terms: object) -> Timed:
    lines = [{"sku": sku, "quantity": units} for sku, units in wanted.items()]
    return 0, "order.created", {"order": f"O{number}", "lines": lines, **terms}


def _shelved(pod: str, sku: str, units: int) -> Timed:
    return 0, "stock.counted", {"pod": pod, "sku": sku, "quantity": units}


def _opened(station: str, slots: int = 8, **more: object) -> Timed:
    return 1, "station.opened", {"station": station, "slots": slots, **more}


def delivery(size: int) -> Iterator[Timed]:
    """one receipt, beside pressing orders for a SKU that is in many pods"""
    for pod in (f"P{number}" for number in range(size // 4)):
        yield from (_shelved(pod, "tea", 4), (0, "bin.opened", {"pod": pod, "bin": "top"}))
    yield from (_order(number, {"tea": 1}, due=OPENING_S + 7_200) for number in range(size))
    yield from (_opened("picking"), _opened("dock", 0))
    yield 10, "goods.received", {"receipt": "R", "station": "dock", "sku": "jam", "quantity": 6}


def sold_out(size: int) -> Iterator[Timed]:
    """partial orders give up on a sold-out SKU, while as many whole ones wait for it"""
    yield _shelved("P", "tea", 10 * size)
    yield from (_order(number, {"tea": 1, "jam": 1}, partial=number % 2 == 0) for number in range(2 * size))
    yield Rules.hold_s + 1, "worker.ping", {}


def many_needs(size: int) -> Iterator[Timed]:
    """each due order needs another set of tags"""
    tags = [f"tag{number}" for number in range(12)]
    yield from (_shelved(f"P{number // 2}", f"S{number}", 50) for number in range(400))
    for number in range(1, size + 1):
        needs = [tag for place, tag in enumerate(tags) if number // 2**place % 2]
        yield _order(
            number, {f"S{number % 400}": 1, f"S{(3 * number + 1) % 400}": 1}, needs=needs, due=OPENING_S + 3_000
        )
    yield from (_opened(refill, refill=refill, offers=tags) for refill in ("batch", "rolling"))


def reserved(size: int) -> Iterator[Timed]:
    """orders of different priorities reserve a scarce SKU"""
    yield _shelved("P", "tea", size // 2)
    yield from (_order(number, {"tea": 1}, reserve=True, priority=number) for number in range(size))


def large_pod(size: int) -> Iterator[Timed]:
    """a pod with that many open bins is counted"""
    yield from ((0, "bin.opened", {"pod": "P", "bin": str(number)}) for number in range(size))
    yield 1, "pod.counted", {"pod": "P", "stock": [{"sku": f"S{n}", "quantity": 2, "bin": str(n)} for n in range(size)]}


def serial_numbers(size: int) -> Iterator[Timed]:
    """one line takes that many lots of one unit"""
    held = [{"sku": "tea", "quantity": 1, "lot": str(n), "expires": OPENING_S + 10**7 + n} for n in range(size)]
    yield from ((0, "pod.counted", {"pod": "P", "stock": held}), _order(1, {"tea": size}), _opened("A", 1))


def one_sku(size: int) -> Iterator[Timed]:
    """a pod with one SKU in that many bins is counted twice"""
    held = [{"sku": "tea", "quantity": 2, "bin": str(number)} for number in range(size)]
    yield from ((second, "pod.counted", {"pod": "P", "stock": held}) for second in (1, 2))


def held_orders(size: int) -> Iterator[Timed]:
    """orders are held until tomorrow, and have due times"""
    yield from (_shelved("P", "tea", size), _opened("A"))
    terms = {"not_before": OPENING_S + 86_400, "due": OPENING_S + 10 * 86_400}
    yield from (_order(number, {"tea": 1}, **terms) for number in range(size))


def scattered_lot(size: int) -> Iterator[Timed]:
    """a dated lot is in that many pods, and as many orders want it"""
    lot = {"sku": "tea", "quantity": 1, "lot": "L", "expires": OPENING_S + 10**7}
    yield from ((0, "stock.counted", {"pod": f"P{number}", **lot}) for number in range(size))
    yield from (*(_order(number, {"tea": 1}) for number in range(size)), _opened("A"))


CROWDS = {delivery: 200, sold_out: 100, many_needs: 30, reserved: 200, large_pod: 500, serial_numbers: 200}
CROWDS |= {one_sku: 200, held_orders: 2_000, scattered_lot: 200}


def steps_s(crowd: Callable[[int], Iterator[Timed]], size: int) -> list[float]:
    """The CPU time of each step, with one event in each."""
    day = list(crowd(size))
    day.append((day[-1][0] + Rules.interval_s + 1, "worker.ping", {}))
    worker, times_s = Worker(MemoryStore(), StreamSink(io.BytesIO()), Rules(), Clock()), []
    for line, event in enumerate(as_events(day, "site")):
        started_s = time.process_time()
        outcome = worker.step(Poll([Delivery(to_line(event), line)]))
        times_s.append(time.process_time() - started_s)
        assert not (outcome and outcome.rejected), event
    return times_s


def rows() -> Iterator[list[object]]:
    for crowd, size in CROWDS.items():
        small, large = steps_s(crowd, size), steps_s(crowd, 10 * size)
        yield [
            crowd.__doc__,
            f"{10 * size:,}",
            f"{sum(large):.2f} s",
            f"{sum(large) / sum(small):.0f}",
            f"{max(large):.2f} s",
        ]


def main() -> None:
    warm_up(Rules())
    print_table("Crowds", ["crowd", "size", "CPU time", "to a tenth of the size", "longest step"], rows())


if __name__ == "__main__":
    main()
