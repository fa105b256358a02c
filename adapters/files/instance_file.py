"""Instances as JSON files."""

import json
from collections import Counter
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import FilePath, read_bytes
from podwave.adapters.wire.decoding import describe
from podwave.domain.solvers.offline import Instance


def read_instance(path: FilePath) -> Instance:
    try:
        document = json.loads(read_bytes(path), parse_float=Decimal, object_pairs_hook=_without_repeats)
        if not isinstance(document, dict):
            raise ValueError("an instance must be a JSON object")
        return Instance.model_validate({name: value for name, value in document.items() if value is not None})
    except ValidationError as error:
        cause = describe(error)
    except json.JSONDecodeError as error:
        cause = f"invalid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
    except UnicodeDecodeError as error:
        cause = f"invalid {error.encoding.upper()} at byte {error.start}"
    except RecursionError:
        cause = "the JSON is nested too deep"
    except ArithmeticError:
        cause = "a number is out of range"
    except ValueError as error:
        cause = str(error)
    raise PodwaveError(f"{path}: {cause}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON's own rule, that the last one wins, would lose an order or a pod in silence."""
    document = dict(pairs)
    if len(document) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"{name!r} stands twice in one object")
    return document
