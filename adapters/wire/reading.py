"""From a record or a line of a log to the event that it holds, or to the reason why it holds none."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, Any

from podwave.adapters.ports import Delivery
from podwave.adapters.wire import decoding, envelopes
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.envelopes import Unreadable
from podwave.adapters.wire.journal import CLOCK_FIELD, FORMAT, HEADER_TYPE
from podwave.domain.contract.own_events import JOURNAL_EVENTS
from podwave.domain.contract.times import read_time_us

if TYPE_CHECKING:
    from podwave.adapters.wire.avro import Registry

Reading = Incoming | Unreadable | None  # None for the header of an exported journal


class EventReader:
    """After a journal's header it reads the journal's entries too. If `warehouses` names any, it takes no others."""

    def __init__(
        self,
        zone: tzinfo = UTC,
        warehouses: Sequence[str] = (),
        *,
        strict_fields: bool = False,
        registry: "Registry | None" = None,
    ) -> None:
        self.registry = registry
        self._strict_fields = strict_fields
        self.zone = zone
        self._warehouses = warehouses
        self.in_journal = False

    def read(self, delivery: Delivery) -> list[Reading]:
        """The events of a list stand or fall one by one."""
        most_bytes = decoding.MAX_JOURNAL_LINE_BYTES if self.in_journal else envelopes.MAX_MESSAGE_BYTES
        try:
            items = envelopes.unwrap(
                delivery.value, delivery.headers, most_bytes, self.registry.as_json if self.registry else None
            )
        except Unreadable as error:
            return [error]
        if len(items) == 1:
            return [self._read_one(delivery, items[0])]
        readings = [self._read_one(delivery, item) for item in items]
        for number, reading in enumerate(readings, 1):
            if isinstance(reading, Unreadable):
                reading.args = (f"event {number} of the list: {reading}",)
        return readings

    def _read_one(self, delivery: Delivery, fields: dict[str, Any]) -> Reading:
        try:
            if event := self._decode(delivery, fields):
                decoding.require_among(event, self._warehouses)
        except Unreadable as error:
            return error
        return event

    def _decode(self, delivery: Delivery, fields: dict[str, Any]) -> Incoming | None:
        if delivery.partition is None and fields.get("type") == HEADER_TYPE:
            if not isinstance(data := fields.get("data"), dict) or data.get("format") != FORMAT:
                raise Unreadable(f"data.format: this podwave reads journals of format {FORMAT}", fields)
            self.in_journal = True
            return None
        if not self.in_journal or CLOCK_FIELD not in fields:
            return decoding.validate(fields, self.zone, is_strict=self._strict_fields)
        try:
            clock_us = read_time_us(fields[CLOCK_FIELD])
        except ValueError as error:
            raise Unreadable(f"{CLOCK_FIELD}: {error}", fields) from None
        return decoding.validate(fields, self.zone, JOURNAL_EVENTS)._replace(clock_us=clock_us)
