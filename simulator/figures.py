"""The figures of a simulated day, over all its warehouses."""

from dataclasses import dataclass
from statistics import fmean

from podwave.simulator.site import Simulation


@dataclass(frozen=True)
class Figures:
    orders: int
    picked: int
    short: int
    cancelled: int
    pod_moves: int
    picks: int
    pick_lines: int
    units: int
    rejected: int
    start_s: float  # the first order could be picked
    end_s: float  # the last one closed
    waits_s: list[float]  # from when each could first be picked to its release, ascending
    mean_lead_s: float  # from then to its closing, of the orders that were released
    lateness_s: list[float]  # from due time to closing, for the orders that have one
    picker_use: float
    robot_use: float
    robots: int
    metres: float
    totes: int

    @property
    def unfinished(self) -> int:
        return self.orders - self.picked - self.short - self.cancelled

    @property
    def makespan_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def orders_per_hour(self) -> float:
        return ratio(3_600 * (self.picked + self.short), self.makespan_s)

    @property
    def picks_per_move(self) -> float:
        return ratio(self.picks, self.pod_moves)

    @property
    def metres_per_order(self) -> float:
        return ratio(self.metres, self.picked + self.short)

    @property
    def mean_wait_s(self) -> float:
        return fmean(self.waits_s or [0])

    @property
    def longest_wait_s(self) -> float:
        return max(self.waits_s, default=0)

    @property
    def late(self) -> int:
        return sum(seconds > 0 for seconds in self.lateness_s)


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def figures_of(simulation: Simulation) -> Figures:
    floors = simulation.floors.values()
    histories = [floor.history for floor in floors]
    orders = [times for history in histories for times in history.orders.values()]
    outcomes = [times.outcome for times in orders]
    readied = [(history.ready_s(times), times) for history in histories for times in history.orders.values()]
    released = [
        (ready_s, times.released_s, times.closed_s) for ready_s, times in readied if times.released_s is not None
    ]
    start_s = min((ready_s for ready_s, _ in readied), default=0)
    end_s = max([start_s, *(times.closed_s for times in orders if times.closed_s is not None)])
    stations = [spells for history in histories for spells in history.picking_s.values()]
    robots = sum(floor.fleet.robots_used for floor in floors)
    return Figures(
        orders=len(orders),
        picked=outcomes.count("picked"),
        short=outcomes.count("short"),
        cancelled=outcomes.count("cancelled"),
        pod_moves=sum(history.pod_moves for history in histories),
        picks=sum(history.picks for history in histories),
        pick_lines=sum(history.pick_lines for history in histories),
        units=sum(history.units for history in histories),
        rejected=sum(history.rejected for history in histories),
        start_s=start_s,
        end_s=end_s,
        waits_s=sorted(released_s - ready_s for ready_s, released_s, _ in released),
        mean_lead_s=fmean([closed_s - ready_s for ready_s, _, closed_s in released if closed_s] or [0]),
        lateness_s=[
            times.closed_s - times.due_s
            for times in orders
            if times.due_s is not None and times.closed_s is not None and times.outcome != "cancelled"
        ],
        picker_use=ratio(
            sum(end - start for spells in stations for start, end in spells), len(stations) * (end_s - start_s)
        ),
        # The last robots drive home after the last order has closed.
        robot_use=min(1.0, ratio(sum(floor.fleet.busy_s for floor in floors), robots * (end_s - start_s))),
        robots=robots,
        metres=sum(floor.fleet.metres for floor in floors),
        totes=sum(history.totes for history in histories),
    )
