"""The sample's road network."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, cKDTree

from ..grid import Grid
from ..progress import Progress
from .curves import smoothed
from .landscape import Layer
from .least_cost import BARRIER_COST, cheapest_path_within
from .places import Settlement
from .rasters import around, noise, strips
from .terrain import Terrain

_TRACK_GAP_M = 170.0  # a track ends this far from its terminal, because towers keep a setback from roads
_EXISTING_ROAD_COST = 0.45  # less than a new road, so that roads merge and do not run side by side
_DOUBLING_GRADIENT = 0.07  # this gradient doubles the cost of a road

_Link = tuple[np.ndarray, np.ndarray, str]  # a road's start, end and class


def roads(
    terrain: Terrain,
    places: list[Settlement],
    terminals: np.ndarray,
    closed: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> Layer:
    """One connected network of roads that avoids the `closed` cells.

    Main roads join the towns. Smaller roads join neighbouring places and leave the map. Tracks lead to the terminals.
    """
    grid = terrain.grid
    random_cost = np.exp(0.3 * noise(grid, 600, rng, 2))
    cost = random_cost + 3 * terrain.river + 4 * terrain.slope + BARRIER_COST * closed
    heights = terrain.ground_m / (_DOUBLING_GRADIENT * grid.cell_m)
    links = _links_between(places) + _links_off_map(terrain, places)
    paved: dict[int, np.ndarray] = {}  # the road's exact position in each cell that has a road
    lines = []
    classes = []
    for done, (start, end, kind) in enumerate(chain(links, _tracks(terminals, paved))):
        progress.report(done / len(links))
        ends = np.array([start, end])
        cells = cheapest_path_within(grid, around(grid, ends, 2000), cost, ends, heights)
        new_lines = _pave(grid, cells, ends, paved)
        lines += new_lines
        classes += [kind] * len(new_lines)
        cost.flat[cells] = _EXISTING_ROAD_COST
    streets = [street for place in places if place.kind == "town" for street in _streets(place, rng)]
    return Layer("roads", "line", lines + streets, {"class": classes + ["residential"] * len(streets)})


def _pave(grid: Grid, cells: np.ndarray, ends: np.ndarray, paved: dict[int, np.ndarray]) -> list[np.ndarray]:
    """Add a path to `paved`, and return the lines of those parts that had no road before."""
    course = grid.centre(*np.unravel_index(cells, grid.shape))
    course[[0, -1]] = ends
    has_road = np.array([cell in paved for cell in cells.tolist()])
    course[has_road] = np.reshape([paved[cell] for cell in cells[has_road].tolist()], (-1, 2))
    joints = np.unique(np.r_[0, np.flatnonzero(has_road), len(cells) - 1])
    lines = []
    for first, last in zip(joints, joints[1:]):
        part = slice(first, last + 1)
        if not has_road[part].all():
            lines.append(smoothed(course[part], 1.3))
            paved.update(zip(cells[part].tolist(), lines[-1]))
    return lines


def _tracks(terminals: np.ndarray, paved: dict[int, np.ndarray]) -> Iterator[_Link]:
    """A track from the nearest road towards each terminal. `paved` is read only when the next track is needed."""
    for terminal in terminals:
        to_roads = np.array(list(paved.values())) - terminal
        to_nearest = to_roads[np.argmin(np.hypot(*to_roads.T))]
        nearest_m = np.hypot(*to_nearest)
        if nearest_m > 2 * _TRACK_GAP_M:
            yield terminal + to_nearest, terminal + to_nearest * _TRACK_GAP_M / nearest_m, "track"


def _links_between(places: list[Settlement]) -> list[_Link]:
    """The links between neighbouring places: first the main roads, then the others, each from short to long."""
    xy = np.array([place.xy for place in places])
    pairs, length_m = _gabriel_graph(xy)
    graph = csr_matrix((length_m, tuple(pairs.T.astype(np.int32))), shape=(len(xy), len(xy)))
    towns = [index for index, place in enumerate(places) if place.kind == "town"]
    towns.sort(key=lambda town: xy[town, 0])
    # The main roads follow the shortest path from each town to the next one to the east.
    main_pairs = set()
    for town, place in zip(towns, towns[1:]):
        _, predecessors = dijkstra(graph, directed=False, indices=town, return_predecessors=True)
        while place != town:
            main_pairs.add(frozenset((place, predecessors[place])))
            place = predecessors[place]
    shortest_first = pairs[np.argsort(length_m)]
    main = [(xy[a], xy[b], "primary") for a, b in shortest_first if frozenset((a, b)) in main_pairs]
    minor = [(xy[a], xy[b], "tertiary") for a, b in shortest_first if frozenset((a, b)) not in main_pairs]
    return main + minor


def _gabriel_graph(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of points with no third point in the circle between them, and the distance of each pair."""
    triangles = Delaunay(xy - xy.mean(0), qhull_options="QJ").simplices
    sides = np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])
    pairs = np.unique(np.sort(sides, axis=1), axis=0)
    length_m = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
    nearest_to_middle_m, _ = cKDTree(xy).query(xy[pairs].mean(axis=1))
    direct = nearest_to_middle_m > 0.499 * length_m
    return pairs[direct], length_m[direct]


def _links_off_map(terrain: Terrain, places: list[Settlement]) -> list[_Link]:
    """The links to low, flat points on the edges of the map, each from the nearest place."""
    grid = terrain.grid
    penalty = terrain.ground_m + 2000 * terrain.hilliness + 100 * terrain.river
    cells = [(int(np.argmin(penalty[:, column])), column) for column in (0, grid.columns - 1)]
    for _, columns in strips(grid, 13_000):
        for row in (0, grid.rows - 1):
            cells.append((row, columns.start + int(np.argmin(penalty[row, columns]))))
    exits = grid.centre(*np.array(cells).T)
    _, nearest = cKDTree([place.xy for place in places]).query(exits)
    return [(places[place].xy, exit_xy, "secondary") for place, exit_xy in zip(nearest, exits)]


def _streets(town: Settlement, rng: np.random.Generator) -> list[np.ndarray]:
    """Two ring roads, and radial streets from the centre to the outer ring."""
    to_outline = town.outline[:-1] - town.xy
    shape = smoothed(np.vstack([to_outline, to_outline[:1]]), 1.5)
    inner = town.xy + 0.4 * shape
    outer = town.xy + 0.75 * shape
    vertices = range(0, len(to_outline) - 3, 5)
    radials = [np.array([town.xy, inner[vertex], outer[vertex + rng.integers(3)]]) for vertex in vertices]
    return [inner, outer, *radials]
