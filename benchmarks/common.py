"""What the benchmarks share: instances, timing and tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from podwave.worker import api

SIZES = {
    "small": {"skus": 20, "pods": 12, "orders": 30, "capacity": 6},
    "medium": {"skus": 200, "pods": 100, "orders": 300, "capacity": 10},
    "large": {"skus": 800, "pods": 400, "orders": 1_000, "capacity": 15},
    "huge": {"skus": 8_000, "pods": 4_000, "orders": 10_000, "capacity": 20},
}


def generated(size: str, seed: int = 1) -> api.Instance:
    return api.generate(**SIZES[size], seed=seed)


def instances(sizes: Sequence[str], paths: Sequence[str]) -> dict[str, api.Instance]:
    return {size: generated(size) for size in sizes} | {Path(path).stem: api.read_instance(path) for path in paths}


def timed(work: Callable[..., Any], *arguments: Any, **settings: Any) -> tuple[Any, float]:
    started_s = time.perf_counter()
    result = work(*arguments, **settings)
    return result, time.perf_counter() - started_s


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, row by row as they are measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
