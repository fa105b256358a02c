"""What podwave expected for each due time of a simulated day, beside what happened."""

from heapq import nlargest

from podwave.domain.contract.times import SECOND_US, format_time
from podwave.domain.state.queue import MINUTE_US
from podwave.domain.state.records import CutOff
from podwave.simulator.site import Simulation
from podwave.worker.outcome import Outcome

_MOST_ROWS = 12
_LEAST_SHARE = 0.05  # of the largest due time's lines: express orders get no rows of their own


class Forecasts:
    def __init__(self) -> None:
        self._peaks: dict[tuple[int, str], CutOff] = {}  # by minute and warehouse: when the most work was left

    def note(self, outcome: Outcome) -> None:
        for name, cut_offs in outcome.cut_offs.items():
            for cut_off in cut_offs:
                key = (cut_off.due_us or 0) // MINUTE_US, name
                if cut_off.finish_us is not None and cut_off.lines > self._peaks.get(key, CutOff(0)).lines:
                    self._peaks[key] = cut_off

    def table(self, simulation: Simulation) -> list[list[str]]:
        rows = [["due", "lines left", "expected", "finished", "orders", "late"]]
        least = _LEAST_SHARE * max((cut_off.lines for cut_off in self._peaks.values()), default=0)
        main = [key for key, cut_off in self._peaks.items() if cut_off.lines >= least]
        for minute, name in sorted(nlargest(_MOST_ROWS, main, key=lambda key: self._peaks[key].lines)):
            peak, orders = self._peaks[minute, name], simulation.floors[name].history.orders.values()
            ends = [(each.closed_s, each.due_s) for each in orders if each.due_s and each.due_s // 60 == minute]
            closed = [(closed_s, due_s) for closed_s, due_s in ends if closed_s is not None]
            finished = _clock(max(closed)[0] * SECOND_US) if closed and len(closed) == len(ends) else "never"
            due = _clock(minute * MINUTE_US) + f" in {name}" * (len(simulation.floors) > 1)
            late = sum(closed_s > due_s for closed_s, due_s in closed)
            rows.append([due, f"{peak.lines:,}", _clock(peak.finish_us or 0), finished, f"{len(ends):,}", f"{late:,}"])
        return rows


def _clock(time_us: float) -> str:
    return format_time(int(time_us))[11:16]
