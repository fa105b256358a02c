"""Finding the unknown fields that were probably meant as known ones.

Senders may add fields of their own. So a field is doubted only if its name is nearly that of a field which is missing,
and its value would do for that field.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from podwave.domain.contract.values import spellings_of

_AS_A_TIME, _AS_AN_ID = ("date", "time", "datetime", "at", "on", "by", "utc"), ("id", "no", "number", "code", "name")
_ENDINGS = {
    **dict.fromkeys(("due", "not_before", "expires"), _AS_A_TIME),
    **dict.fromkeys(("warehouse", "sku", "lot", "pod", "bin", "place"), _AS_AN_ID),
}
_OTHER_STEMS = {"expires": ("expiry", "expire", "expiration", "exp")}
_LEAST_LETTERS_FOR_ANY_SLIP = 6  # shorter names are one letter from other words: lot and slot, face and pace
_MOST_NAME_CHARS = 40


def near_misses(model: type[BaseModel], fields: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each such field's name, with the name that was meant."""
    for given, meant in _suspects(model, tuple(fields)):
        if fields[given] not in (None, "") and fields[given] is not False and _would_do(model, meant, fields[given]):
            yield given, meant


@cache
def known_names(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(spelling for name in model.model_fields for spelling in spellings_of(name))


@lru_cache(maxsize=256)
def _suspects(model: type[BaseModel], names: tuple[str, ...]) -> list[tuple[str, str]]:
    """A sender's events mostly have the same fields, so this is seldom worked out."""
    missing = [name for name in model.model_fields if set(names).isdisjoint(spellings_of(name))]
    unknown = [name for name in names if name not in known_names(model) and len(name) <= _MOST_NAME_CHARS]
    return [(given, meant) for given in unknown for meant in missing if _is_near(_letters(given), meant)]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _is_near(given: str, field: str) -> bool:
    meant = _letters(field)
    stems, endings = (meant, *_OTHER_STEMS.get(field, ())), ("", *_ENDINGS.get(field, ()))
    if given in {stem + ending for stem in stems for ending in endings} or given.rstrip("s") == meant.rstrip("s"):
        return True
    cuts = [(meant[:position], meant[position:]) for position in range(len(meant))]
    doubled = {head + tail[0] + tail for head, tail in cuts}
    swapped = {head + tail[1] + tail[0] + tail[2:] for head, tail in cuts[:-1]}
    if given in doubled | swapped:
        return True
    # One letter too many, too few or wrong. The first must be right: `preserve` is not `reserve`.
    is_long = len(meant) >= _LEAST_LETTERS_FOR_ANY_SLIP and given[:1] == meant[0]
    return is_long and not _with_one_letter_less(given).isdisjoint(_with_one_letter_less(meant))


def _with_one_letter_less(word: str) -> set[str]:
    return {word, *(word[:position] + word[position + 1 :] for position in range(len(word)))}


def _would_do(model: type[BaseModel], field: str, value: object) -> bool:
    try:
        _reader(model, field).validate_python(value)
    except ValidationError:
        return False
    return True


@cache
def _reader(model: type[BaseModel], field: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[field].rebuild_annotation())
