"""What a person at a terminal sees while something long runs, and how they stop it."""

import re
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

Advance = Callable[[float, str], None]

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def printable(text: str) -> str:
    """Users' text may hold line breaks and terminal codes. Show them; never obey them."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _progress_lines(title: str) -> Advance:
    """One at the start, and one for each further tenth."""
    said = -1

    def advance(fraction: float, remark: str) -> None:
        nonlocal said
        if (tenths := int(10 * fraction)) > said:
            said = tenths
            print(f"podwave: {title}: {fraction:.0%} {remark}".rstrip(), file=sys.stderr, flush=True)

    advance(0, "")
    return advance


@contextmanager
def progress_bar(title: str, *, in_any_case: bool = False) -> Iterator[Advance]:
    """Yields a function that takes the fraction done and a remark. It needs a terminal, unless `in_any_case`."""
    if not sys.stderr.isatty():
        yield _progress_lines(title) if in_any_case else lambda fraction, remark: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(title, total=1.0)
        yield lambda fraction, remark: progress.update(task, completed=fraction, description=f"{title} {remark}")


@contextmanager
def announcing_compilation(announce: Callable[[str], None]) -> Iterator[None]:
    """Explain the pause if numba finds no compiled planner in its cache."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, compilation: Any) -> None:
            if not self.said:
                self.said = True
                announce("Compiling the planners: about half a minute, once if a cache folder is writable.")

        def on_end(self, compilation: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def aligned(rows: list[list[str]]) -> str:
    """A plain table: the first column to the left, the others to the right."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


class Stop:
    def __init__(self) -> None:
        self.requested = False

    def __call__(self) -> bool:
        return self.requested

    def sleep(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while not self.requested and (left_s := end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.05))


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    """A second Ctrl-C interrupts at once, which is safe too: an unfinished step changes nothing."""
    stop = Stop()

    def request(number: int, frame: object) -> None:
        if stop.requested and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.requested = True

    previous = {number: signal.signal(number, request) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def tell(text: str) -> None:
    print(f"podwave: {printable(text)}", file=sys.stderr, flush=True)


def print_lines(lines: Iterable[bytes]) -> None:
    sys.stdout.buffer.writelines(line + b"\n" for line in lines)
