"""How kernels are compiled: without the GIL, without reference counts, and cached where that is possible.

Kernels allocate nothing. Their arrays are made in Python and passed in named tuples.
"""

import hashlib
from collections.abc import Callable
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references to dozens of arrays at each call would cost more than the work itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _digest_of_kernels() -> str:
    folder = files("podwave.domain")
    sources = [folder / "problem.py", *sorted((folder / "kernels").iterdir(), key=str)]
    text = b"".join(source.read_bytes() for source in sources if source.name.endswith(".py"))
    return hashlib.blake2b(text, digest_size=6).hexdigest()


_DIGEST = _digest_of_kernels()


def inline(function: Function) -> Function:
    """A small part of a kernel, merged into its callers."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A function that Python calls."""
    # numba's cache misses edits to the files that a kernel calls into. It does go by the name.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
