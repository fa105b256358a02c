"""Events that a person has written, checked and completed for sending."""

import json
import uuid
from collections.abc import Callable
from datetime import tzinfo
from difflib import get_close_matches

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.logfile import read_log
from podwave.adapters.wire import decoding, encoding, envelopes

_MOST_FAULTS_NAMED = 5

Warn = Callable[[str], None]


def read_events(path: str, zone: tzinfo, now_us: int, warehouse: str, warn: Warn) -> list[tuple[str, bytes]]:
    """Each with its warehouse. Raises if any is invalid, so that a file is sent whole or not at all."""
    events, faults = [], []
    for line in (line for group in read_log(path) for line in group):
        try:
            events += [
                _completed({"warehouse": warehouse} | fields, zone, now_us, warn)
                for fields in envelopes.unwrap(line.value)
            ]
        except envelopes.Unreadable as error:
            faults.append(f"{line.position}: {error}")
    if faults:
        more = f"; and {len(faults) - _MOST_FAULTS_NAMED:,} more" * (len(faults) > _MOST_FAULTS_NAMED)
        raise PodwaveError(f"nothing was sent. {'; '.join(faults[:_MOST_FAULTS_NAMED])}{more}")
    if not events:
        raise PodwaveError(f"{'stdin' if path == '-' else path} has no events")
    return events


def _completed(fields: dict[str, object], zone: tzinfo, now_us: int, warn: Warn) -> tuple[str, bytes]:
    """In its plain form, so that the worker's --timezone does not matter."""
    if fields.get("id") in (None, ""):
        fields = fields | {"id": uuid.uuid4().hex}
    event = decoding.validate(fields, zone)
    if model_fields := type(event.data).model_fields:
        for name in sorted(envelopes.data_of(fields).keys() - model_fields.keys()):
            # Senders may add fields. But nearly the name of a missing one is a slip: `lott` would widen a block.
            if meant := get_close_matches(name.lower(), model_fields.keys() - event.data.model_fields_set, 1, 0.8):
                raise envelopes.Unreadable(f"data.{name}: there is no such field; did you mean {meant[0]}?")
            warn(f"data.{name} is not a field of {event.data.type}, and was left out")
    document = encoding.envelope(event.id, event.source, event.data.type, event.time_us or now_us, event.warehouse)
    if not event.source:
        del document["source"]
    body = encoding.to_line(document | {"data": json.loads(event.data.as_json())})
    envelopes.unwrap(body)  # it may have grown too large
    return event.warehouse, body
