"""Roads between the places, railways through the valleys, existing power lines and faults."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, cKDTree

from ..grid import Grid
from ..progress import Progress
from .country import Country
from .landscape import Layer
from .places import Settlement
from .surfaces import Window, around, densified, eased, noise, stretches
from .travel import easiest_way

_CLOSED = 1e4
_GATE_M = 170.0  # a track ends this far from its terminal, since towers keep a setback from roads
_ON_A_ROAD = 0.45  # of the effort of a new one, so that roads merge rather than run side by side


def roads(
    country: Country,
    places: list[Settlement],
    terminals: np.ndarray,
    closed: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> Layer:
    """One network: main roads from town to town, lanes between neighbours and off the map, tracks to the terminals."""
    grid = country.grid
    xy = np.array([place.xy for place in places])
    effort = np.exp(0.3 * noise(grid, 600, rng, 2)) + 3 * country.river + 4 * country.slope + _CLOSED * closed
    grades = country.ground_m / (0.07 * grid.cell_m)
    links = [(xy[a], xy[b], kind) for a, b, kind in _links(xy, [place.kind == "town" for place in places])]
    nearest = cKDTree(xy)
    links += [(xy[nearest.query(gate)[1]], gate, "secondary") for gate in _gates(country)]
    paved: dict[int, np.ndarray] = {}  # where exactly the road runs in each cell that has one
    lines = []
    classes = []
    for done, (start, end, kind) in enumerate(chain(links, _tracks(terminals, paved))):
        progress.report(done / len(links))
        cells = _way(grid, around(grid, np.array([start, end]), 2000), effort, start, end, grades)
        course = grid.centre(*np.unravel_index(cells, grid.shape))
        course[[0, -1]] = start, end
        old = np.array([cell in paved for cell in cells.tolist()])
        course[old] = np.reshape([paved[cell] for cell in cells[old].tolist()], (-1, 2))
        joints = np.unique(np.r_[0, np.flatnonzero(old), len(cells) - 1])
        for first, last in zip(joints, joints[1:]):
            if not old[first : last + 1].all():
                lines.append(eased(course[first : last + 1], 1.3))
                classes.append(kind)
                paved.update(zip(cells[first : last + 1].tolist(), lines[-1]))
        effort.flat[cells] = _ON_A_ROAD
    streets = [street for place in places if place.kind == "town" for street in _streets(place, rng)]
    return Layer("roads", "line", lines + streets, {"class": classes + ["residential"] * len(streets)})


def _tracks(terminals: np.ndarray, paved: dict[int, np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray, str]]:
    """From the nearest road, as `paved` is when each is asked for, to the gate of each terminal."""
    for terminal in terminals:
        away = np.array(list(paved.values())) - terminal
        nearest = away[np.argmin(np.hypot(*away.T))]
        if np.hypot(*nearest) > 2 * _GATE_M:
            yield terminal + nearest, terminal + nearest * _GATE_M / np.hypot(*nearest), "track"


def _links(xy: np.ndarray, is_town: list[bool]) -> list[tuple[int, int, str]]:
    """Pairs of places with no third nearly between them, the main roads first."""
    triangles = Delaunay(xy - xy.mean(0), qhull_options="QJ").simplices
    pairs = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]), axis=1), axis=0)
    length_m = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
    direct = cKDTree(xy).query(xy[pairs].mean(1))[0] > 0.499 * length_m
    pairs = pairs[direct]
    length_m = length_m[direct]
    graph = csr_matrix((length_m, tuple(pairs.T.astype(np.int32))), shape=(len(xy), len(xy)))
    towns = sorted(np.flatnonzero(is_town), key=lambda town: xy[town, 0])
    main = set()
    for town, place in zip(towns, towns[1:]):
        before = dijkstra(graph, directed=False, indices=town, return_predecessors=True)[1]
        while place != town:
            main.add(frozenset((place, before[place])))
            place = before[place]
    links = [(a, b, "primary" if frozenset((a, b)) in main else "tertiary") for a, b in pairs[np.argsort(length_m)]]
    return sorted(links, key=lambda link: link[2])


def _gates(country: Country) -> list[np.ndarray]:
    """Low points on the map's edges, where roads leave it."""
    grid = country.grid
    ease = country.ground_m + 2000 * country.hilliness + 100 * country.river
    cells = [(np.argmin(ease[:, column]), column) for column in (0, grid.columns - 1)]
    for _, columns in stretches(grid, 13_000):
        cells += [(row, columns.start + np.argmin(ease[row, columns])) for row in (0, grid.rows - 1)]
    return list(grid.centre(*np.transpose(cells)))


def _streets(town: Settlement, rng: np.random.Generator) -> list[np.ndarray]:
    spokes = town.outline[:-1] - town.xy
    rounds = [town.xy + share * eased(np.vstack([spokes, spokes[:1]]), 1.5) for share in (0.4, 0.75)]
    ends = np.arange(0, len(spokes) - 3, 5)
    return rounds + [np.array([town.xy, rounds[0][k], rounds[1][k + rng.integers(3)]]) for k in ends]


def _way(
    grid: Grid, window: Window, effort: np.ndarray, start: np.ndarray, end: np.ndarray, grades: np.ndarray | None = None
) -> np.ndarray:
    """The flat indices, in the whole grid, of the easiest way that stays in the window."""
    top = window[0].start
    left = window[1].start
    shape = effort[window].shape
    row, column = grid.cell(np.array([start, end]))
    first, last = np.ravel_multi_index((row - top, column - left), shape)
    way = easiest_way(effort[window], first, last, None if grades is None else grades[window])
    row, column = np.unravel_index(way, shape)
    return (row + top) * grid.columns + column + left


def _across(grid: Grid, window: Window, effort: np.ndarray, ends: np.ndarray, grades: np.ndarray | None) -> np.ndarray:
    """The easiest way from the north edge to the south edge, between the cells there that are lowest in `ends`."""
    rows = np.array([0, grid.rows - 1])
    start, end = grid.centre(rows, window[1].start + np.argmin(ends[rows, window[1]], axis=1))
    return grid.centre(*np.unravel_index(_way(grid, window, effort, start, end, grades), grid.shape))


def railways(country: Country, closed: np.ndarray, progress: Progress) -> Layer:
    grid = country.grid
    lines = []
    effort = (
        1
        + 60 * country.hilliness
        + 3 * (country.to_water_m < 200)
        + _CLOSED * ndimage.binary_dilation(closed, iterations=3)
    )
    grades = country.ground_m / (0.02 * grid.cell_m)
    ends = country.ground_m + 20 * effort
    effort[:8] += 40  # else it would follow the map's edge
    effort[-8:] += 40
    for window in stretches(grid, 25_000)[::2]:
        progress.check()
        lines.append(eased(_across(grid, window, effort, ends, grades), 4))
    return Layer("railways", "line", lines, {"class": ["rail"] * len(lines)})


def power_lines(country: Country, closed: np.ndarray, progress: Progress) -> Layer:
    """Straight legs across the map that keep away from `closed`."""
    grid = country.grid
    lines = []
    clear_m = country.distance_to(closed)
    effort = 1 + 3 * country.hilliness + 5 * (clear_m < 500) + _CLOSED * (clear_m < 200)
    for rows, columns in stretches(grid, 30_000):
        progress.check()
        third = (columns.stop - columns.start) // 3
        middle = np.abs(np.arange(grid.columns) - columns.start - 2 * third) / third
        course = _across(grid, (rows, columns), effort, effort + 3 * middle, None)
        bends = [0]
        while bends[-1] < len(course) - 1:
            reach = range(min(bends[-1] + 45, len(course) - 1), bends[-1], -1)
            legs = ((to, densified(course[[bends[-1], to]], grid.cell_m / 2)) for to in reach)
            bends.append(next((to for to, leg in legs if clear_m[grid.cell(leg)].min() >= 200), bends[-1] + 1))
        lines.append(course[bends])
    return Layer("power_lines", "line", lines, {"voltage": ["132000"] * len(lines)})


def faults(grid: Grid, rng: np.random.Generator) -> Layer:
    """Slightly wavy traces across the map, all with about the same strike."""
    west, south, east, north = grid.bounds
    strike = rng.choice([-1, 1]) * rng.uniform(0.25, 0.5)
    lines = []
    for _, columns in stretches(grid, 35_000):
        y = np.linspace(south, north, 60)
        x = west + grid.cell_m * (columns.start + rng.uniform(0.3, 0.7) * (columns.stop - columns.start))
        wander_m = eased(np.cumsum(rng.normal(0, 70, len(y))), 1)
        lines.append(np.stack([np.clip(x + strike * (y - y.mean()) + wander_m - wander_m.mean(), west, east), y], -1))
    return Layer("faults", "line", lines, {"kind": ["normal"] * len(lines)})
