"""What a move costs when the map says how far the pod is from the station."""

import numpy as np

from podwave.domain.solvers.problem import Names, Problem
from podwave.domain.state.places import distance_mm
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse

_MOST_LINES, _MOST_HOLDERS = 10, 20  # bound the work of judging one order


def is_mapped(warehouse: Warehouse, station: Station) -> bool:
    return bool(warehouse.map and station.point and warehouse.rules.pod_metre)


def metres(warehouse: Warehouse, pod: str, station: Station) -> float | None:
    """None where the map does not say."""
    if station.point is None:
        return None
    move = warehouse.moves.of_pod(pod)
    if move and move.station != station.station and (there := warehouse.walls.station(move.station).point):
        return warehouse.tuning.onward_share * distance_mm(there, station.point) / 1_000
    point = warehouse.map.point_of(pod)
    return point and distance_mm(point, station.point) / 1_000


def move_costs(warehouse: Warehouse, pods: list[str], station: Station) -> list[float]:
    """A pod whose position is not known counts as being at the mean distance."""
    rules = warehouse.rules
    lengths = [metres(warehouse, pod, station) for pod in pods]
    known = [length for length in lengths if length is not None]
    mean = sum(known) / max(1, len(known))
    return [rules.costs.pod_move + rules.pod_metre * (mean if length is None else length) for length in lengths]


def priced(warehouse: Warehouse, problem: Problem, names: Names, station: Station) -> Problem:
    if not (is_mapped(warehouse, station) and names.pods):
        return problem
    costs = np.array(move_costs(warehouse, names.pods, station))
    later = np.full(len(costs), costs.mean())
    points = [warehouse.map.point_of(pod) for pod in names.pods]
    if known := [number for number, point in enumerate(points) if point]:
        stations = [station, *(each for each in warehouse.walls.stations() if each.is_open and each.slots)]
        docks = np.array(sorted({each.point for each in stations if each.point}))
        lengths = np.abs(np.array([points[number] for number in known])[:, None] - docks).sum(axis=2) / 1_000
        share = warehouse.tuning.later_nearest_share
        length = share * lengths.min(axis=1) + (1 - share) * lengths.mean(axis=1)
        later[known] = warehouse.rules.costs.pod_move + warehouse.rules.pod_metre * length
    return problem._replace(pod_move=float(later.mean()), move_cost=costs, later_move_cost=later)


def to_order(warehouse: Warehouse, order: Order, station: Station) -> float:
    """The metres from the nearest pod of each of its lines."""
    if not is_mapped(warehouse, station):
        return 0.0
    total = 0.0
    for line in warehouse.orders.lines_of(order.order_id)[:_MOST_LINES]:
        pods = sorted(warehouse.stock.pods_with(line.sku))[:_MOST_HOLDERS]
        total += min((length for pod in pods if (length := metres(warehouse, pod, station)) is not None), default=0)
    return total
