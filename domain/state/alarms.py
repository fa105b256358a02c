"""The times at which something must happen even if no event comes."""

from sortedcontainers import SortedList


class Alarms:
    def __init__(self) -> None:
        self._times_us: dict[tuple[str, str], int] = {}  # by kind and subject, such as ("stall", "M7")
        self._in_order = SortedList()

    def set(self, kind: str, subject: str, time_us: int | None) -> None:
        old_us = self._times_us.pop((kind, subject), None)
        if old_us is not None:
            self._in_order.remove((old_us, kind, subject))
        if time_us is not None:
            self._times_us[kind, subject] = time_us
            self._in_order.add((time_us, kind, subject))

    def has_any(self, *kinds: str) -> bool:
        return any(kind in kinds for kind, _ in self._times_us)

    def next_us(self) -> int | None:
        return self._in_order[0][0] if self._times_us else None

    def due_by(self, now_us: int) -> list[tuple[str, str]]:
        """Earliest first."""
        return [(kind, subject) for _, kind, subject in self._in_order.irange(maximum=(now_us + 1,))]
