"""A simulated day as one page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from podwave.adapters import pages
from podwave.adapters.pages.charts import BLUE, GREY, ORANGE, Chart, chart, label
from podwave.adapters.pages.floor import draw_floor
from podwave.adapters.wording import counted, duration, percent
from podwave.domain.solvers.problem import Array
from podwave.simulator.figures import Figures
from podwave.simulator.site import Simulation
from podwave.studies.comparison import Comparison, cost_of, orders_sentence
from podwave.studies.forecasts import Forecasts

_MOMENTS = 400  # time is drawn in this many steps, so the page does not grow with the day
_STATIONS_PER_CHART = 25
_BUSIEST_PODS = 10
_MOST_FLOORS = 4


def render(comparison: Comparison, simulation: Simulation, forecasts: Forecasts) -> bytes:
    own = comparison.own
    tiles = {f"less cost than {title}": percent(saving) for title, saving in comparison.savings().items()}
    tiles |= {"picks a move": f"{own.picks_per_move:.2f}", "orders an hour": f"{own.orders_per_hour:,.0f}"}
    tiles["metres an order"] = f"{own.metres_per_order:,.0f}"
    moments_s = np.linspace(own.start_s, max(own.end_s, own.start_s + 60), _MOMENTS + 1)
    charts = []
    if own.picks:
        charts.append(chart("Cost of the same day", comparison.cost_sentence(), partial(_costs, comparison)))
        charts += [*_floors(simulation, own.start_s), *_timelines(simulation, moments_s)]
    if own.longest_wait_s:
        backlog, waits = partial(_backlog, simulation, moments_s), partial(_minutes, own.waits_s, "minutes waited")
        charts.append(chart("Backlog", "Orders that have come in and have no slot yet.", backlog))
        charts.append(chart("Waiting", "From when an order could first be picked to its slot.", waits))
    if own.lateness_s:
        charts.append(
            chart("Lateness", _lateness_note(own), partial(_minutes, own.lateness_s, "minutes past the due time"))
        )
    if own.pod_moves:
        charts.append(chart("Busiest pods", "Keep these near the stations.", partial(_busiest_pods, simulation)))
    return pages.render(
        "report.html",
        title="A simulated day",
        sentences=[orders_sentence(own), comparison.cost_sentence(), *comparison.other_ways()],
        tiles=tiles,
        rows=comparison.table(),
        due_times=forecasts.table(simulation),
        charts=charts,
    )


def _lateness_note(own: Figures) -> str:
    return f"Late: {own.late:,} of {counted(len(own.lateness_s), 'finished order')} with a due time."


def _costs(comparison: Comparison, axes: Axes) -> None:
    days = {"podwave": comparison.own} | comparison.baselines
    names = [name.replace("come-", "come-\n") for name in days]
    bars = axes.bar(names, [cost_of(day, comparison.costs) for day in days.values()], color=[BLUE, GREY, GREY])
    axes.bar_label(bars, fmt="{:,.0f}")


def _named(simulation: Simulation, warehouse: str, name: str) -> str:
    return label(f"{warehouse} {name}" if len(simulation.floors) > 1 else name)


def _floors(simulation: Simulation, start_s: float) -> Iterator[Chart]:
    for name, each in list(simulation.floors.items())[:_MOST_FLOORS]:
        if snapshot := each.history.snapshot:
            stations = {station: each.layout.dock(station) for station in each.layout.stations}
            pods = {pod: (point, each.history.moves_by_pod[pod]) for pod, point in snapshot.homes.items()}
            when = f"Warehouse {label(name)}, {duration(snapshot.time_s - start_s)} into the day."
            note = f"{when} Darker pods had more moves, and the lines are open moves."
            yield Chart("The floor", draw_floor(stations, pods, snapshot.moves), note)


def _timelines(simulation: Simulation, moments_s: Array) -> list[Chart]:
    stations = [
        (_named(simulation, warehouse, station), _busy_shares(spells, moments_s))
        for warehouse, floor in simulation.floors.items()
        for station, spells in floor.history.picking_s.items()
    ]

    def draw(rows: Sequence[tuple[str, Array]], axes: Axes) -> None:
        extent = (0, _hours(moments_s)[-1], len(rows) - 0.5, -0.5)
        axes.imshow(
            [shares for _, shares in rows],
            "Blues",
            aspect="auto",
            vmin=0,
            vmax=1.2,
            extent=extent,
            interpolation="nearest",
        )
        axes.hlines(np.arange(len(rows) + 1) - 0.5, 0, extent[1], "white", linewidth=min(8, 30 / len(rows)))
        axes.set_yticks(range(len(rows)), [f"{name} ({shares.mean():.0%})" for name, shares in rows])
        axes.set_xlabel("hours from the start")

    note = "Dark while the picker picks; in brackets, that share of the day."
    groups = [stations[start : start + _STATIONS_PER_CHART] for start in range(0, len(stations), _STATIONS_PER_CHART)]
    return [chart("Stations", note, partial(draw, rows), max(3, 0.6 + 0.2 * len(rows))) for rows in groups]


def _busy_shares(spells: list[tuple[float, float]], moments_s: Array) -> Array:
    if not spells:
        return np.zeros(_MOMENTS)
    lengths_s = np.diff(spells).ravel()
    worked_s = np.column_stack((lengths_s.cumsum() - lengths_s, lengths_s.cumsum())).ravel()
    shares: Array = np.diff(np.interp(moments_s, np.ravel(spells), worked_s)) / np.diff(moments_s)
    return shares


def _hours(moments_s: Array) -> Array:
    hours: Array = (moments_s - moments_s[0]) / 3_600
    return hours


def _backlog(simulation: Simulation, moments_s: Array, axes: Axes) -> None:
    orders = [times for floor in simulation.floors.values() for times in floor.history.orders.values()]
    came_s = sorted(times.created_s for times in orders)
    ends_s = (times.closed_s if times.released_s is None else times.released_s for times in orders)
    left_s = sorted(end_s for end_s in ends_s if end_s is not None)
    pending = np.searchsorted(came_s, moments_s, "right") - np.searchsorted(left_s, moments_s, "right")
    axes.fill_between(_hours(moments_s), pending, color=BLUE)
    axes.set(xlabel="hours from the start", ylabel="orders", ylim=(0, None), xmargin=0)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _minutes(seconds: list[float], what: str, axes: Axes) -> None:
    counts, edges = np.histogram(np.array(seconds) / 60, 30)
    late = "due" in what
    axes.bar(
        edges[:-1],
        counts,
        np.diff(edges),
        align="edge",
        color=[ORANGE if late and e >= 0 else BLUE for e in edges[:-1]],
    )
    axes.set(xlabel=what, ylabel="orders", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _busiest_pods(simulation: Simulation, axes: Axes) -> None:
    visits = Counter(
        {
            (name, pod): count
            for name, floor in simulation.floors.items()
            for pod, count in floor.history.moves_by_pod.items()
        }
    )
    busiest = visits.most_common(_BUSIEST_PODS)[::-1]
    axes.barh(range(len(busiest)), [count for _, count in busiest], color=BLUE)
    axes.set_yticks(range(len(busiest)), [_named(simulation, *key) for key, _ in busiest])
    axes.set_xlabel("moves")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
