"""Fields that podwave does not know, and what the sender probably meant by them.

Senders may add fields of their own. So a field is doubted only if it asks for what podwave cannot do, or for what
another event does, or if its name is nearly that of a missing field, and its value would do for that field.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError

from podwave.domain.contract import events
from podwave.domain.contract.events import OrderAmended, OrderContents, OrderLine
from podwave.domain.contract.values import spellings_of

_AS_A_TIME, _AS_AN_ID = ("date", "time", "datetime", "at", "on", "by", "utc"), ("id", "no", "number", "code", "name")
_ENDINGS = {
    **dict.fromkeys(("due", "not_before", "expires", "until"), _AS_A_TIME),
    **dict.fromkeys(("warehouse", "sku", "lot", "pod", "bin", "place", "tote", "group"), _AS_AN_ID),
}
_OTHER_STEMS = {"expires": ("expiry", "expire", "expiration", "exp")}
_LEAST_LETTERS_FOR_ANY_SLIP = 6  # shorter names are one letter from other words: lot and slot, face and pace
_MOST_NAME_CHARS = 40


_OWNERS = "podwave does not keep owners' stock apart. Give each owner its own SKUs, or a warehouse of its own"
_SERIALS = "podwave does not keep serial numbers. Record them at the terminal, or send each as a lot of one unit"
_LOTS = "an order cannot ask for a lot. Block the other lots with stock.blocked, or give this one a SKU of its own"
_SHELF_LIFE = "an order cannot ask for a shelf life of its own. Set --shelf-life for all orders"
_UNSUPPORTED = {
    **dict.fromkeys(("owner", "ownerid", "ownercode", "stockowner", "goodsowner"), _OWNERS),
    **dict.fromkeys(("serials", "serial", "serialno", "serialnumber", "serialnumbers"), _SERIALS),
}
_UNSUPPORTED_IN_ORDERS = {
    **dict.fromkeys(("lot", "lots", "lotid", "lotno", "lotnumber", "batchno", "batchnumber"), _LOTS),
    **dict.fromkeys(
        ("shelflife", "minshelflife", "minimumshelflife", "remainingshelflife", "shelflifedays"), _SHELF_LIFE
    ),
    **dict.fromkeys(("minshelflifedays", "expiresafter", "expires", "expiry", "minexpiry", "bestbefore"), _SHELF_LIFE),
}
# Fields of other events that would narrow or add to this one. Those that senders merely echo are not listed.
_OF_ANOTHER_EVENT: dict[tuple[type[BaseModel], ...], tuple[set[str], str]] = {
    (OrderAmended,): ({"lines", "needs", "reserve", "size", "group"}, "send order.updated to change that"),
    (events.OrderCancelled,): (
        {"lines", "sku", "quantity"},
        "the whole order is cancelled. To drop only a part of it, send order.updated",
    ),
    (events.GoodsWithdrawn,): (
        {"quantity"},
        "all that is left of the receipt is withdrawn. Send goods.received for the part that remains",
    ),
    (events.PodBlocked, events.PodUnblocked): (
        {"bin", "sku", "lot", "until"},
        "it holds for the whole pod, until the opposite event. For a part of the pod, use stock.blocked",
    ),
    (events.StockBlocked, events.StockUnblocked): (
        {"quantity", "until"},
        "a block holds for all the stock that it matches, until stock.unblocked lifts it whole",
    ),
    (events.StockMoved, events.Source, events.Destination): (
        {"sku", "quantity", "lot", "expires"},
        "the goods keep their SKU, lot and date. To change those, send two stock.adjusted",
    ),
    (events.StationClosed,): ({"until"}, "it stays closed until station.opened. For a break, send station.paused"),
}


class UnknownField(NamedTuple):
    path: str
    advice: str | None  # None if it is probably the sender's own


def unknown_fields(model: type[BaseModel], fields: Mapping[str, Any], path: str = "") -> Iterator[UnknownField]:
    """Also those of the objects within."""
    if not fields.keys() <= own_names(model):
        yield from _second_spellings(model, fields, path)
        meant = dict(reversed(_suspects(model, tuple(fields))))
        for name in (each for each in fields if each not in known_names(model)):
            yield UnknownField(path + name, _advice(model, name, fields[name], meant.get(name)))
    for name, part in _parts(model).items():
        value = fields.get(name)
        entries = value if type(value) is list else [value]
        for entry in entries:
            if type(entry) is dict and not entry.keys() <= own_names(part):
                yield from unknown_fields(part, entry, f"{path}{name}{'[]' * (type(value) is list)}.")


def _is_blank(value: object) -> bool:
    return value in (None, "", [], {}) or value is False


def _advice(model: type[BaseModel], name: str, value: object, meant: str | None) -> str | None:
    if _is_blank(value):
        return None
    if meant and _would_do(model, meant, value):
        return f"did you mean {meant}?"
    for models, (names, advice) in _OF_ANOTHER_EVENT.items():
        if model in models and _letters(name) in names:
            return advice
    is_an_order = model is OrderLine or issubclass(model, OrderContents | OrderAmended)
    return _UNSUPPORTED.get(_letters(name)) or (_UNSUPPORTED_IN_ORDERS.get(_letters(name)) if is_an_order else None)


def _second_spellings(model: type[BaseModel], fields: Mapping[str, Any], path: str) -> Iterator[UnknownField]:
    for spellings in _spellings(model):
        given = [name for name in spellings if name in fields and not _is_blank(fields[name])]
        for other in (name for name in given if fields[name] != fields[given[0]]):
            yield UnknownField(path + other, f"{given[0]} has another value, which counts")


@cache
def _spellings(model: type[BaseModel]) -> list[list[str]]:
    return [spellings_of(name) for name in model.model_fields]


@cache
def _parts(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The models of the objects within it, by each spelling of their fields."""
    kinds = (
        (name, kind)
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
    )
    parts = ((name, kind) for name, kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel))
    return {spelling: kind for name, kind in parts for spelling in spellings_of(name)}


@cache
def own_names(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(spellings[0] for spellings in _spellings(model))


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
