"""The share of orders in time against the number of robots."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from statistics import fmean

from matplotlib.axes import Axes

from podwave.adapters.pages.charts import Chart, chart
from podwave.studies.sizing.search import Answer
from podwave.studies.sizing.trials import Floor, Trial

_MOST_LINES = 6


def plot(answers: list[Answer], played: Mapping[Floor, list[Trial]], goal_share: float) -> Chart:
    drawn = sorted(answers, key=lambda each: each.robots or math.inf)[:_MOST_LINES]
    note = "Each dot is a whole run. The dashed line is the goal, and a ring marks the number that is enough."
    note += f" These are the {len(drawn)} floors that need the fewest." * (len(drawn) < len(answers))
    return chart("Orders picked in time", note, partial(_draw, played, drawn, goal_share), 2.9 + 0.2 * len(drawn))


def _draw(played: Mapping[Floor, list[Trial]], answers: list[Answer], goal_share: float, axes: Axes) -> None:
    for each in answers:
        shares: defaultdict[int, list[float]] = defaultdict(list)
        for trial in sorted(played[each.floor], key=lambda trial: trial.figures.robots):
            shares[trial.figures.robots].append(100 * trial.in_time)
        [line] = axes.plot(list(shares), list(map(fmean, shares.values())), label=str(each.floor))
        dots = [(robots, share) for robots, own in shares.items() for share in own]
        axes.plot([robots for robots, _ in dots], [share for _, share in dots], ".", color=line.get_color())
        if each.robots:
            axes.plot(each.robots, fmean(shares[each.robots]), "o", color=line.get_color(), fillstyle="none", ms=12)
    axes.axhline(100 * goal_share, color="grey", linestyle="--", linewidth=1)
    axes.set(xlabel="robots", ylabel="% of orders picked in time", ylim=(0, 106), xlim=(0, None))
    axes.locator_params("x", integer=True)
    axes.figure.legend(loc="outside lower left")
