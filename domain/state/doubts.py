"""The likely mistakes of which senders were told within the last hour."""

from sortedcontainers import SortedList

from podwave.domain.contract.times import to_us
from podwave.domain.state.records import Doubt

QUIET_US = to_us(3_600)


class DoubtBook:
    def __init__(self) -> None:
        self._told_us: dict[str, int] = {}
        self._in_order = SortedList()

    def was_told(self, cause: str, now_us: int) -> bool:
        return cause in self._told_us and now_us < self._told_us[cause] + QUIET_US

    def file(self, doubt: Doubt) -> None:
        if doubt.cause in self._told_us:
            self._in_order.remove((self._told_us[doubt.cause], doubt.cause))
        self._told_us[doubt.cause] = doubt.told_us
        self._in_order.add((doubt.told_us, doubt.cause))

    def forget_history(self, now_us: int) -> None:
        while self._told_us and self._in_order[0][0] + QUIET_US <= now_us:
            del self._told_us[self._in_order.pop(0)[1]]
