"""Saying that a server is out of reach, why, and that it is back; and pausing between attempts."""

import gc
import re
import time

from podwave.worker.logs import log

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 5.0
_MOST_CAUSES = 20


class Outages:
    """Logs under `subject`, such as worker.outage."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._since_s = 0.0
        self._causes: set[str] = set()
        self._pause_s = _FIRST_PAUSE_S
        self.cause: str | None = None  # None while all is well
        self.count = 0

    def note_failure(self, cause: str) -> None:
        kind = re.sub(r"[0-9]+", "", cause)  # causes that differ only in ports and delays are one
        if self.cause is None:
            self.count += 1
            self._since_s, self._pause_s, self._causes = time.monotonic(), _FIRST_PAUSE_S, {kind}
            log.error(f"{self._subject}.outage", error=cause)
        elif kind not in self._causes and len(self._causes) < _MOST_CAUSES:
            self._causes.add(kind)
            log.error(f"{self._subject}.outage_changed", error=cause)
        self.cause = cause

    def next_pause_s(self) -> float:
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, _LONGEST_PAUSE_S)
        return pause_s

    def note_working(self) -> None:
        if self.cause is not None:
            self.cause = None
            gc.collect()  # a Kafka client that was closed while it connected keeps that socket until it is collected
            log.info(f"{self._subject}.recovered", outage_s=round(time.monotonic() - self._since_s, 1))
