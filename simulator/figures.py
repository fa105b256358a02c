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
    start_s: float  # the first order came
    end_s: float  # the last one closed
    waits_s: list[float]  # from creation to release, ascending
    mean_lead_s: float  # from creation to closing, of the orders that were released
    lateness_s: list[float]  # from due time to closing, for the orders that have one
    picker_use: float
    robot_use: float
    robots: int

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
    diaries = [floor.diary for floor in floors]
    stories = [story for diary in diaries for story in diary.orders.values()]
    outcomes = [story.outcome for story in stories]
    start_s = min((story.created_s for story in stories), default=0)
    end_s = max((story.closed_s for story in stories if story.closed_s is not None), default=start_s)
    stations = [spells for diary in diaries for spells in diary.picking_s.values()]
    robots = sum(floor.fleet.robots_used for floor in floors)
    return Figures(
        orders=len(stories),
        picked=outcomes.count("picked"),
        short=outcomes.count("short"),
        cancelled=outcomes.count("cancelled"),
        pod_moves=sum(diary.pod_visits.total() for diary in diaries),
        picks=sum(diary.picks for diary in diaries),
        pick_lines=sum(diary.pick_lines for diary in diaries),
        units=sum(diary.units for diary in diaries),
        rejected=sum(diary.rejected for diary in diaries),
        start_s=start_s,
        end_s=end_s,
        waits_s=sorted(story.released_s - story.created_s for story in stories if story.released_s is not None),
        mean_lead_s=fmean(
            [s.closed_s - s.created_s for s in stories if s.closed_s and s.released_s is not None] or [0]
        ),
        lateness_s=[
            story.closed_s - story.due_s
            for story in stories
            if story.due_s is not None and story.closed_s is not None and story.outcome != "cancelled"
        ],
        picker_use=ratio(
            sum(end - start for spells in stations for start, end in spells), len(stations) * (end_s - start_s)
        ),
        # The last robots drive home after the last order has closed.
        robot_use=min(1.0, ratio(sum(floor.fleet.busy_s for floor in floors), robots * (end_s - start_s))),
        robots=robots,
    )
