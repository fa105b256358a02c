"""Reading one record, for the tests of its forms."""

from datetime import UTC

from podwave.adapters.wire import decoding, envelopes


def decode_all(value, headers=(), zone=UTC):
    return [decoding.validate(fields, zone) for fields in envelopes.unwrap(value, headers)]
