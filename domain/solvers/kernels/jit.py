"""How kernels are compiled: without the GIL, without reference counts, and cached where that is possible.

Kernels allocate nothing. Their arrays are made in Python and passed in named tuples.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.extending import models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references to dozens of arrays at each call would cost more than the work itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _digest_of_kernels() -> str:
    folder = files("podwave.domain.solvers")
    kernels = [*(folder / "kernels").iterdir(), *(folder / "kernels" / "rows").iterdir()]
    sources = [folder / "problem.py", *sorted(kernels, key=str)]
    text = b"".join(source.read_bytes() for source in sources if source.name.endswith(".py"))
    return hashlib.blake2b(text, digest_size=6).hexdigest()


_DIGEST = _digest_of_kernels()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that cannot be read or written is no cache: the kernel is compiled, and the work goes on."""

    def load_overload(self, signature: object, context: object) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):  # it reads the index too
            super().save_overload(signature, result)


class _ReadOnlyCache(_Cache):
    """What NUMBA_CACHE_DIR holds, as in an image with a read-only root. numba ignores a folder that it cannot write."""

    class _Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
        def ensure_cache_path(self) -> None:
            pass

    _impl_class = type("_Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [_Locator]})

    def save_overload(self, signature: object, result: object) -> None:
        pass


class _WholeTuple(models.TupleModel):  # type: ignore[misc]
    """Is passed as one value. numba would spell out every field of every array at each call, and compile all that."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@register_model(numba.types.NamedTuple)  # type: ignore[untyped-decorator]
def _model_of(manager: Any, kind: Any) -> Any:
    """Other programs in this process keep numba's own way."""
    is_ours = kind.instance_class.__module__.startswith("podwave.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


def inline(function: Function) -> Function:
    """A small part of a kernel, merged into its callers."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A function that Python calls."""
    # numba's cache misses edits to the files that a kernel calls into. It does go by the name.
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:  # no cache folder is writable
        with suppress(RuntimeError):  # nor is one named
            compiled._cache = _ReadOnlyCache(function)
    return cast(Function, compiled)
