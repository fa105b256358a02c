"""Events that a person has written, checked and completed for sending."""

import json
import uuid
from datetime import tzinfo

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.logfile import read_log
from podwave.adapters.wire import decoding, encoding, envelopes

_MOST_FAULTS_NAMED = 5


def read_events(path: str, zone: tzinfo, now_us: int) -> list[tuple[str, bytes]]:
    """Each with its warehouse. Raises if any is invalid, so that a file is sent whole or not at all."""
    events, faults = [], []
    for line in (line for group in read_log(path) for line in group):
        try:
            events += [_completed(fields, zone, now_us) for fields in envelopes.unwrap(line.value)]
        except envelopes.Unreadable as error:
            faults.append(f"{line.position}: {error}")
    if faults:
        more = f"; and {len(faults) - _MOST_FAULTS_NAMED:,} more" * (len(faults) > _MOST_FAULTS_NAMED)
        raise PodwaveError(f"nothing was sent. {'; '.join(faults[:_MOST_FAULTS_NAMED])}{more}")
    if not events:
        raise PodwaveError(f"{'stdin' if path == '-' else path} has no events")
    return events


def _completed(fields: dict[str, object], zone: tzinfo, now_us: int) -> tuple[str, bytes]:
    """In its plain form, so that the worker's --timezone does not matter."""
    if fields.get("id") in (None, ""):
        fields = fields | {"id": uuid.uuid4().hex}
    event = decoding.validate(fields, zone)
    document = encoding.envelope(event.id, event.source, event.data.type, event.time_us or now_us, event.warehouse)
    if not event.source:
        del document["source"]
    body = encoding.to_line(document | {"data": json.loads(event.data.as_json())})
    envelopes.unwrap(body)  # it may have grown too large
    return event.warehouse, body
