"""What has been learned of how each SKU is ordered."""

from sortedcontainers import SortedList

from podwave.domain.state.stock.put_records import Habit

MOST_SKUS = 50_000


class Habits:
    """When it is full, a new SKU takes the row of the one that has not been ordered for longest."""

    def __init__(self) -> None:
        self._by_position: dict[int, Habit] = {}
        self._by_sku: dict[str, Habit] = {}
        self._by_age = SortedList()

    def of(self, sku: str) -> Habit | None:
        return self._by_sku.get(sku)

    def new(self, sku: str) -> Habit:
        count = len(self._by_position)
        return Habit(count if count < MOST_SKUS else self._by_age[0][1], sku)

    def put(self, habit: Habit) -> None:
        if old := self._by_position.get(habit.position):
            self._by_age.remove((old.order_serial, old.position))
            if self._by_sku.get(old.sku) is old:  # while a worker catches up, it may have a new row already
                del self._by_sku[old.sku]
        self._by_position[habit.position] = self._by_sku[habit.sku] = habit
        self._by_age.add((habit.order_serial, habit.position))
