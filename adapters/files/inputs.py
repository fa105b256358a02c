"""Input files: naming their faults, and reading a whole one within a limit."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from podwave.adapters.errors import PodwaveError

MAX_FILE_BYTES = 256 << 20
GZIP_MAGIC = b"\x1f\x8b"

FilePath = str | PathLike[str]


@contextmanager
def naming_faults(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise PodwaveError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise PodwaveError(f"cannot read {path}: {error.strerror}") from None


def read_bytes(path: FilePath) -> bytes:
    """`-` is stdin. A gzipped file is unpacked."""
    with naming_faults(path):
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
        if data[:2] == GZIP_MAGIC and len(data) <= MAX_FILE_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise PodwaveError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB")
    return data
