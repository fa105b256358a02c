"""Following both output topics as one stream, in causal order and without repeats."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress

from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.reader import Reader
from podwave.adapters.kafka.sink import SERIAL_HEADER
from podwave.adapters.ports import Delivery, Partition

_POLL_MS = 200


class _Sorter:
    """Lets a warehouse's messages through in the order of their serials."""

    def __init__(self) -> None:
        self._last: dict[str, int] = {}
        self.held: dict[str, dict[int, bytes]] = {}

    def take(self, record: Delivery) -> Iterator[bytes]:
        body = record.value or b"null"
        with suppress(KeyError, TypeError, ValueError):
            serial, name = int(dict(record.headers)[SERIAL_HEADER] or b""), str(json.loads(body)["warehouse"])
            if serial > self._last.get(name, 0):
                self.held.setdefault(name, {})[serial] = body
            return self.release(name, 0)
        return iter([body])  # someone else's record has no place in the order

    def release(self, name: str, up_to: int) -> Iterator[bytes]:
        """All that follow on without a gap. Gaps below `up_to` will not be filled."""
        held = self.held.get(name, {})
        if up_to:
            for serial in sorted(serial for serial in held if serial <= up_to):
                self._last[name] = serial
                yield held.pop(serial)
        while (serial := self._last.get(name, 0) + 1) in held:
            self._last[name] = serial
            yield held.pop(serial)


def follow(cluster: Cluster, starts: Mapping[Partition, int], stopped: Callable[[], bool]) -> Iterator[bytes]:
    """A message is sent only once all before it are stored. So one that is not there by now is gone or was skipped."""
    sorter = _Sorter()
    with closing(Reader(cluster.settings, starts)) as reader:
        while not stopped():
            seen = {name: max(held) for name, held in sorter.held.items() if held}
            ends = cluster.end_offsets(list(starts)) if seen else {}
            while not stopped():
                for record in reader.read(_POLL_MS):
                    yield from sorter.take(record)
                if reader.has_reached(ends):
                    break
            for name, serial in seen.items():
                yield from sorter.release(name, serial)
