"""Reading a whole input file, within a limit."""

import gzip
import io
import sys
import zlib
from os import PathLike
from pathlib import Path

from podwave.adapters.errors import PodwaveError

MAX_FILE_BYTES = 256 << 20

FilePath = str | PathLike[str]


def read_bytes(path: FilePath) -> bytes:
    """`-` is stdin. A gzipped file is unpacked."""
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
        if data[:2] == b"\x1f\x8b" and len(data) <= MAX_FILE_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise PodwaveError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise PodwaveError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise PodwaveError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB")
    return data
