"""The events that the worker makes itself. They occur only in the journal."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from podwave.domain.contract.events import EVENTS, Event, by_type
from podwave.domain.contract.rules import Rules
from podwave.domain.contract.values import Id, Instant, Note, Quantity

_Serial = Annotated[int, Field(ge=0, le=10**18)]


class Configured(Event):
    """The rules from here on."""

    type = "podwave.configured"
    rules: Rules


class Ticked(Event):
    """The clock reached an alarm or a planning round."""

    type = "podwave.ticked"
    beside: Literal[True] | None = None  # a search is only set up, and a later `Searched` uses it


class Searched(Event):
    """The search that was running beside the events has ended, and its proposal is used."""

    type = "podwave.searched"
    is_lost: Literal[True] | None = None  # it was another process', so there is no proposal


class Doubted(Event):
    """The event before this one looks like a mistake, which its plain form in the journal may no longer show."""

    type = "podwave.doubted"
    id: Id
    cause: Id  # the same for each event that has this mistake
    reason: Note


class Pruned(Event):
    """What ended before this time is forgotten from here on."""

    type = "podwave.pruned"
    before: Instant


class LostMove(BaseModel):
    move: Id
    pod: Id
    station: Id


class LostPick(LostMove):
    pick: Annotated[str, Field(pattern=r"^K[0-9]{1,18}$")]
    order: Id
    sku: Id
    quantity: Quantity
    bin: Id | None = None
    lot: Id | None = None


class LostPut(LostMove):
    put: Annotated[str, Field(pattern=r"^U[0-9]{1,18}$")]
    receipt: Id
    bin: Id
    quantity: Quantity


class Recovered(Event):
    """Some of what had been commanded after the backup from which the database was restored."""

    type = "podwave.recovered"
    last: dict[Literal["messages", "batches", "moves", "picks", "puts"], _Serial] = Field({})
    stations: list[Id] = Field([])
    outcomes: list[tuple[Id, Literal["picked", "short", "cancelled", "handed_over"]]] = Field([])
    picks: list[LostPick] = Field([])
    puts: list[LostPut] = Field([])
    places: list[tuple[Id, Id | None, Instant]] = Field([])  # pods' returns: the place if one was given, and when
    moves: list[LostMove] = Field([])  # still open


JOURNAL_EVENTS = EVENTS | by_type(Configured, Ticked, Searched, Doubted, Pruned, Recovered)
