"""The times at which something must happen even if no event comes."""


class Alarms:
    def __init__(self) -> None:
        self._times_us: dict[tuple[str, str], int] = {}  # by kind and subject, such as ("stall", "M7")

    def set(self, kind: str, subject: str, time_us: int | None) -> None:
        if time_us is None:
            self._times_us.pop((kind, subject), None)
        else:
            self._times_us[kind, subject] = time_us

    def next_us(self) -> int | None:
        return min(self._times_us.values(), default=None)

    def due_by(self, now_us: int) -> list[tuple[str, str]]:
        """Earliest first."""
        return [alarm for _, alarm in sorted((due, alarm) for alarm, due in self._times_us.items() if due <= now_us)]
