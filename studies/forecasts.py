"""What podwave expected for each due time of a simulated day, beside what happened."""

from heapq import nlargest

from podwave.domain.contract.times import SECOND_US, format_time
from podwave.domain.planning.forecast.cut_offs import CutOff, cut_offs
from podwave.domain.state.queue import MINUTE_US
from podwave.simulator.site import Simulation
from podwave.worker.outcome import Outcome

_MOST_ROWS = 12
_LEAST_SHARE = 0.05  # of the largest due time's lines: express orders get no rows of their own


class Forecasts:
    def __init__(self) -> None:
        self._peaks: dict[tuple[int, str], CutOff] = {}  # by minute and warehouse: when the most work was left
        self._looked_us: dict[str, int] = {}  # by warehouse

    def note(self, outcome: Outcome) -> None:
        for warehouse in outcome.warehouses:
            if not outcome.rounds or warehouse.now_us < self._looked_us.get(warehouse.name, 0) + MINUTE_US:
                continue
            self._looked_us[warehouse.name] = warehouse.now_us
            for cut_off in cut_offs(warehouse):
                key = cut_off.due_us // MINUTE_US, warehouse.name
                if cut_off.finish_us and cut_off.lines.total() > self._peaks.get(key, CutOff(0)).lines.total():
                    self._peaks[key] = cut_off

    def table(self, simulation: Simulation) -> list[list[str]]:
        rows = [["due", "lines left", "expected", "finished", "orders", "late"]]
        least = _LEAST_SHARE * max((cut_off.lines.total() for cut_off in self._peaks.values()), default=0)
        main = [key for key, cut_off in self._peaks.items() if cut_off.lines.total() >= least]
        for minute, name in sorted(nlargest(_MOST_ROWS, main, key=lambda key: self._peaks[key].lines.total())):
            peak, orders = self._peaks[minute, name], simulation.floors[name].history.orders.values()
            ends = [(each.closed_s, each.due_s) for each in orders if each.due_s and each.due_s // 60 == minute]
            closed = [(closed_s, due_s) for closed_s, due_s in ends if closed_s is not None]
            finished = _clock(max(closed)[0] * SECOND_US) if closed and len(closed) == len(ends) else "never"
            due = _clock(minute * MINUTE_US) + f" in {name}" * (len(simulation.floors) > 1)
            late = sum(closed_s > due_s for closed_s, due_s in closed)
            rows.append(
                [due, f"{peak.lines.total():,}", _clock(peak.finish_us or 0), finished, f"{len(ends):,}", f"{late:,}"]
            )
        return rows


def _clock(time_us: float) -> str:
    return format_time(int(time_us))[11:16]
