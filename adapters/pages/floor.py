"""The floor from above, as SVG. It needs no plotting library, so that a live worker can draw it cheaply."""

from collections.abc import Mapping, Sequence

from podwave.adapters import pages

Point = tuple[float, float]

_SIDE = 440  # of the drawing's longer edge, without its margin
_MOST_CELLS = 70  # along an edge. On a larger floor, the most wanted pod stands for its neighbours.
_MOST_MOVES = 500


def draw_floor(
    stations: Mapping[str, Point], pods: Mapping[str, tuple[Point, int]], moves: Sequence[tuple[str, str]]
) -> str:
    """Each pod comes with how much it is wanted. A move is a pod and a station."""
    xs, ys = zip(*stations.values(), *(point for point, _ in pods.values()), strict=True)
    left, bottom, top = min(xs), min(ys), max(ys)
    scale = _SIDE / (max(max(xs) - left, top - bottom) or 1)

    def shown(point: Point) -> tuple[float, float]:
        return round((point[0] - left) * scale, 1), round((top - point[1]) * scale, 1)

    most = max((wanted for _, wanted in pods.values()), default=0) or 1
    cells = {}
    for name, (point, wanted) in sorted(pods.items(), key=lambda entry: entry[1][1]):
        x, y = shown(point)
        cells[x * _MOST_CELLS // _SIDE, y * _MOST_CELLS // _SIDE] = x, y, name, wanted, 0.12 + 0.88 * wanted / most
    lines = [(*shown(pods[pod][0]), *shown(stations[to])) for pod, to in moves if pod in pods and to in stations]
    return pages.render(
        "floor.html",
        size=shown((max(xs), bottom)),
        side=round(min(14, max(_SIDE / _MOST_CELLS, 0.6 * _SIDE / (len(cells) or 1) ** 0.5)), 1),
        pods=cells.values(),
        stations=[(*shown(point), name) for name, point in stations.items()],
        moves=lines[:_MOST_MOVES],
    ).decode()
