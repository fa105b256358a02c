"""Spoiling good input in a few places."""

import re
from random import Random

_BYTES = [b"", b"\0", b"\xff", b"\xed\xa0\x80", b"\xef\xbb\xbf", b'"', b"\r", b"\n", *b", ; \\ = - ( .".split()]
_VALUES = [*b"null true [] {} NaN -Infinity -0 0.5 1e999999999 1e-999999999".split(), b"9" * 5_000]
_TEXTS = [b'"\\ud800"', b'"\\u0000"', b"[" * 5_000, b"x" * 300]
_COUNTS = [b"1000000000", b"-1000000000", "٣²".encode(), b"99999999999"]
_TIMES = [b'"9999-12-31T23:59:59-23:59"', b'"0001-01-01"', b"9999-12-31T23:59:59Z"]
_NAMES = [b"M" + b"1" * 200, b"podwave.journal"]
_ODDITIES = [*_BYTES, *_VALUES, *_TEXTS, *_COUNTS, *_TIMES, *_NAMES]


def mutated(random: Random, data: bytes) -> bytes:
    for _ in range(random.choice((1, 1, 2, 4))):
        tokens = [found.span() for found in re.finditer(rb'"[^"]*"|[\w.]+', data)]
        start = random.randrange(len(data) + 1)
        start, end = random.choice(tokens) if tokens and random.random() < 0.7 else (start, start + random.randrange(4))
        data = data[:start] + random.choice([*_ODDITIES, random.randbytes(2)]) + data[end:]
    return data
