"""Reading an export: its own lines are taken out, and the events pass."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from podwave.adapters.errors import PodwaveError
from podwave.adapters.ports import Delivery
from podwave.adapters.wire import journal

_OWN_TYPES = (journal.HEADER_TYPE, journal.CHECKPOINT_TYPE, journal.SENT_TYPE, journal.END_TYPE)
_MARKS = tuple(f'"{kind}"'.encode() for kind in _OWN_TYPES)


@dataclass
class ExportFile:
    """It fills as the lines are read. For a log that is no export, `header` stays None."""

    name: str
    header: dict[str, Any] | None = None
    checkpoints: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by warehouse: its parts
    sent: list[dict[str, Any]] = field(default_factory=list)  # for the caller to take away
    _digest: Any = field(default_factory=lambda: hashlib.blake2b(digest_size=16))
    _end: str | None = None

    def events_in(self, deliveries: Iterable[Delivery]) -> Iterator[Delivery]:
        """The header passes too, since it tells the worker that a journal follows."""
        for delivery in deliveries:
            line = delivery.value or b""
            own = self._own(delivery) if any(mark in line for mark in _MARKS[: None if self.header else 1]) else {}
            if own.get("type") == journal.END_TYPE:
                self._end = own["data"].get("digest")
                continue
            if own.get("type") == journal.HEADER_TYPE:
                self.header = own["data"]
            self._digest.update(line)
            if own.get("type") == journal.CHECKPOINT_TYPE:
                self.checkpoints.setdefault(str(own.get("warehouse")), []).append(own["data"])
            elif own.get("type") == journal.SENT_TYPE:
                self.sent.append(own["data"])
            else:
                yield delivery

    def _own(self, delivery: Delivery) -> dict[str, Any]:
        try:
            fields = json.loads(delivery.value or b"")
        except (ValueError, RecursionError):
            if self.header is None:
                return {}
            raise PodwaveError(f"{self.name}, {delivery.position} is cut off or was edited: export it again") from None
        is_own = isinstance(fields, dict) and fields.get("type") in _OWN_TYPES and isinstance(fields.get("data"), dict)
        return fields if is_own else {}

    @property
    def has_sent(self) -> bool:
        """Exports of the first releases hold neither their version nor what was sent."""
        return self.header is not None and "version" in self.header

    def damage(self) -> str | None:
        """Once all is read."""
        if self.has_sent and self._end is None:
            return f"{self.name} is cut off: its last line is missing. Export it again"
        if self.has_sent and self._end != self._digest.hexdigest():
            return f"{self.name} was edited after it was exported. Export it again"
        return None

    def other_version(self) -> str | None:
        header, may_differ = self.header or {}, "so a replay may give other commands"
        if self.header is not None and header.get("version") != journal.version():
            made_by = f"version {header['version']}" if self.has_sent else "an earlier version"
            return f"{self.name} was exported by {made_by} of podwave, and this is {journal.version()}, {may_differ}"
        return header.get("upgraded") and f"an earlier version ran the site until {header['upgraded']}, {may_differ}"
