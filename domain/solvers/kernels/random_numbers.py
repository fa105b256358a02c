"""Seeded random numbers for kernels (SplitMix64): the same on every machine and thread.

A number follows from a key and a position alone, so there is no hidden state.
"""

import hashlib

import numpy as np

from podwave.domain.solvers.kernels.jit import inline
from podwave.domain.solvers.problem import Array

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
SPAN = 2**53  # draws lie below this, so that each is exact as a float


def stream(*labels: object) -> int:
    """A key for `draw`, different for each list of labels."""
    return int.from_bytes(hashlib.blake2b(repr(labels).encode(), digest_size=7).digest())


@inline
def draw(key: int, position: int) -> int:
    """The number at one position of a key's stream."""
    bits = np.uint64(key) + (np.uint64(position) + np.uint64(1)) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]


def new_rng(key: int) -> Array:
    """A stream that remembers its position."""
    return np.array([key, 0], dtype=np.int64)


@inline
def roll(rng: Array) -> int:
    rng[1] += 1
    return draw(rng[0], rng[1])


@inline
def uniform(rng: Array) -> float:
    return roll(rng) * (1 / SPAN)


@inline
def between(rng: Array, start: int, end: int) -> int:
    """From `start` up to, but not including, `end`."""
    return start + (((roll(rng) >> 22) * (end - start)) >> 31)


@inline
def weighted(rng: Array, shares: tuple[float, ...]) -> int:
    """The number of one of the shares, which add up to 1."""
    chance, reached = uniform(rng), 0.0
    for number in range(len(shares) - 1):
        reached += shares[number]
        if chance < reached:
            return number
    return len(shares) - 1
