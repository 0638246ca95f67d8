"""The terminals, and the obstacles between them: towns, villages, airports, military and protected areas.

The first town is put on the straight line between the terminals. Then a passage over gentle ground is reserved from
one terminal to the other. Everything else stays at least its default buffer away from it, so a route always exists.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import Progress
from .curves import directions, distance_m, irregular_radii, ring
from .landscape import Layer
from .least_cost import BARRIER_COST, cheapest_path
from .names import Names
from .rasters import Window, around, centres, smoothstep, strips, value_at
from .terrain import Terrain

# The default buffers of the forbidden zones
SETTLEMENT_BUFFER_M = 200.0
VILLAGE_BUFFER_M = 400.0
MILITARY_BUFFER_M = 200.0
AIRPORT_BUFFER_M = 500.0
_PASSAGE_M = 200.0  # on each side
_VILLAGES_PER_KM2 = 0.055
_MIN_VILLAGES = 8
_PEOPLE_PER_KM2 = 3800
_TERMINAL_TRIES = 4000
_RUNWAY_HEADINGS = 24
# The outline of an airport, along and across its runway.
_AIRPORT_OUTLINE_M = 100 * np.array(
    [(-9, -1.5), (9, -1.5), (9, 1.5), (3, 1.5), (2, 4), (-2, 4), (-3, 1.5), (-9, 1.5), (-9, -1.5)]
)
_AIRPORT_RADIUS_M = float(np.hypot(*_AIRPORT_OUTLINE_M.T).max())


@dataclass(frozen=True, eq=False)
class Settlement:
    """A town or a village, with the outline of its built-up area."""

    name: str
    kind: str
    xy: np.ndarray
    outline: np.ndarray
    population: int


def choose_terminals(terrain: Terrain, length_m: float, rng: np.random.Generator) -> np.ndarray:
    """Two points exactly this far apart on dry, level ground, with a good site for a town between them."""
    grid = terrain.grid
    west, south, east, north = grid.bounds
    y = (south + north) / 2 + rng.uniform(-1, 1, (_TERMINAL_TRIES, 2)) * 0.23 * (north - south)
    middle_x = (west + east) / 2 + rng.uniform(-1500, 1500, (_TERMINAL_TRIES, 1))
    half_width_m = np.sqrt(length_m**2 - np.diff(y) ** 2) / 2
    pairs = np.stack([middle_x + half_width_m * (-1, 1), y], -1)

    penalty = np.maximum(terrain.hilliness, terrain.slope) + 1 - smoothstep(terrain.room_m, 200, 1200)
    near_water = 1 - smoothstep(terrain.to_water_m, 150, 350)
    reachable = terrain.mainland(terrain.impassable())
    unsuitable = ~reachable | (terrain.slope > 0.2) | (terrain.to_water_m < 200)
    ends_penalty = value_at(grid, penalty + 0.5 * near_water + 5 * unsuitable, pairs).sum(axis=1)
    town_penalty = value_at(grid, penalty, _town_sites(pairs)).min(axis=1)
    return pairs[np.argmin(ends_penalty + town_penalty)]


def _town_sites(terminals: np.ndarray) -> np.ndarray:
    """Points along the middle part of the straight line between each pair of terminals."""
    share = np.linspace(0.35, 0.65, 60)[:, None]
    return terminals[..., :1, :] * (1 - share) + terminals[..., 1:, :] * share


def blocking_town(terrain: Terrain, terminals: np.ndarray, names: Names, rng: np.random.Generator) -> Settlement:
    """Place a town on the straight line between the terminals, so that every route must go around something."""
    sites = _town_sites(terminals)
    penalty = terrain.hilliness + 1 - smoothstep(terrain.room_m, 200, 1200)
    xy = sites[np.argmin(value_at(terrain.grid, penalty, sites))]
    radius_m = min(1150.0, 0.15 * float(distance_m(*terminals)))
    return _place_settlement(terrain, "town", xy, radius_m, names, rng)


def reserve_passage(terrain: Terrain, terminals: np.ndarray) -> None:
    """Reserve the terminals, and a strip of gentle ground from one to the other."""
    grid = terrain.grid
    steepness = smoothstep(ndimage.maximum_filter(terrain.slope, 3), 0.2, 0.5)
    cost = 1 + 30 * steepness + BARRIER_COST * (terrain.room_m < _PASSAGE_M)
    # This search covers the whole map. Every second cell is enough, and makes it faster.
    coarse_cost = ndimage.maximum_filter(cost, 2)[::2, ::2]
    row, column = grid.cell(terminals)
    start, end = np.ravel_multi_index((row // 2, column // 2), coarse_cost.shape)
    passage = np.zeros(grid.shape, bool)
    passage[::2, ::2].flat[cheapest_path(coarse_cost, start, end)] = True
    np.minimum(terrain.room_m, terrain.distance_to(passage) - _PASSAGE_M, out=terrain.room_m)
    for terminal in terminals:
        terrain.take(terminal, 600)


def airports(terrain: Terrain, names: Names, rng: np.random.Generator) -> Layer:
    """Place airports on the flattest dry ground, and level that ground."""
    rings = []
    dry_share = ndimage.uniform_filter((terrain.to_water_m > 150).astype(float), 15)
    room_m = _AIRPORT_RADIUS_M + AIRPORT_BUFFER_M
    for window in strips(terrain.grid, 70_000):
        score = 0.3 * dry_share[window] - terrain.hilliness[window]
        xy, _ = terrain.best_site(window, score, room_m)
        terrain.take(xy, room_m)
        along = _runway_direction(terrain, xy, rng)
        axes = np.array([along, (-along[1], along[0])])
        rings.append(xy + _AIRPORT_OUTLINE_M @ axes)
        _level_airport(terrain, xy, axes)
    titles = [f"{names.place()} Airport" for _ in rings]
    return Layer("airports", "polygon", rings, {"name": titles, "kind": ["aerodrome"] * len(rings)})


def _runway_direction(terrain: Terrain, xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The unit vector along which the ground is most level and dry."""
    headings = directions(_RUNWAY_HEADINGS)
    along_m = np.linspace(-_AIRPORT_RADIUS_M, _AIRPORT_RADIUS_M, 15)
    runways = xy + along_m[:, None, None] * headings
    wet_points = (value_at(terrain.grid, terrain.to_water_m, runways) < 250).sum(axis=0)
    unevenness_m = value_at(terrain.grid, terrain.ground_m, runways).std(axis=0)
    return headings[np.argmin(unevenness_m + 3 * wet_points + rng.random(_RUNWAY_HEADINGS))]


def _level_airport(terrain: Terrain, xy: np.ndarray, axes: np.ndarray) -> None:
    """Bring a rectangle to its mean height, with a smooth transition around it and near water."""
    window = around(terrain.grid, xy, 2 * _AIRPORT_RADIUS_M)
    local_m = (centres(terrain.grid, window) - xy) @ axes.T
    outside_m = (np.abs(local_m - (0, 100)) - (900, 280)).max(axis=-1)
    strength = (1 - smoothstep(outside_m, 0, 350)) * smoothstep(terrain.to_water_m[window], 0, 200)
    ground_m = terrain.ground_m[window]
    ground_m += strength * (np.average(ground_m, weights=strength + 1e-9) - ground_m)


def military_areas(terrain: Terrain, names: Names, rng: np.random.Generator) -> Layer:
    """Place military training areas among low hills."""
    rings = []
    for window in strips(terrain.grid, 45_000):
        radius_m = rng.uniform(900, 1300) * _size_factor(terrain)
        score = -np.abs(terrain.hilliness[window] - 0.12) + 0.1 * _centrality(terrain, window)
        score += 0.02 * rng.random(score.shape)
        xy, _ = terrain.best_site(window, score, radius_m + MILITARY_BUFFER_M)
        terrain.take(xy, radius_m + MILITARY_BUFFER_M)
        rings.append(ring(xy, radius_m * rng.uniform(0.6, 1, 7)))
    titles = [f"{names.place()} Training Area" for _ in rings]
    return Layer("military", "polygon", rings, {"name": titles})


def protected_areas(terrain: Terrain, names: Names, rng: np.random.Generator) -> Layer:
    """Place nature reserves around the highest hills."""
    rings = []
    for window in strips(terrain.grid, 30_000):
        radius_m = rng.uniform(2000, 2700) * _size_factor(terrain) ** 2
        score = terrain.ground_m[window] + 450 * _centrality(terrain, window)
        xy, _ = terrain.best_site(window, score, radius_m)
        terrain.take(xy, 0.85 * radius_m)
        rings.append(ring(xy, radius_m * irregular_radii(70, 0.5, rng)))
    titles = [f"{names.place()} Nature Reserve" for _ in rings]
    return Layer("protected", "polygon", rings, {"name": titles})


def _size_factor(terrain: Terrain) -> float:
    """A factor for the size of features. It is below 1 on a small map, so that everything fits."""
    return min(terrain.grid.rows * terrain.grid.cell_m / 16_000, 1.0) ** 0.7


def _centrality(terrain: Terrain, window: Window) -> np.ndarray:
    """1 in the middle of the map, where an obstacle affects the routes, and 0 on its edges."""
    rows = terrain.grid.rows
    columns = np.arange(terrain.grid.columns)
    inland_m = np.minimum(columns, columns[::-1])[window[1]] * terrain.grid.cell_m
    return np.sin(np.linspace(0, np.pi, rows))[:, None] * smoothstep(inland_m, 2000, 8000)


def settlements(terrain: Terrain, names: Names, rng: np.random.Generator, progress: Progress) -> list[Settlement]:
    """Place towns and villages on flat ground near water, each at a distance from the others."""
    grid = terrain.grid
    placed = []
    score = -8 * terrain.hilliness - 4 * terrain.slope
    score -= 0.5 * smoothstep(np.abs(terrain.to_water_m - 300), 0, 900)
    score += 0.25 * rng.random(grid.shape)
    for window in strips(grid, 22_000):
        progress.report(window[1].start / grid.columns)
        area_km2 = score[window].size * (grid.cell_m / 1000) ** 2
        villages = max(round(area_km2 * _VILLAGES_PER_KM2), _MIN_VILLAGES)
        for kind in ["town"] + ["village"] * villages:
            radius_m = _settlement_radius_m(terrain, kind, rng)
            xy, fits = terrain.best_site(window, score[window], radius_m + SETTLEMENT_BUFFER_M)
            if fits:
                placed.append(_place_settlement(terrain, kind, xy, radius_m, names, rng))
                near = around(grid, xy, 4000)
                away_m = distance_m(centres(grid, near), xy)
                score[near] -= 3 * (1 - smoothstep(away_m, 800, 4000))
    return placed


def _settlement_radius_m(terrain: Terrain, kind: str, rng: np.random.Generator) -> float:
    if kind == "town":
        return rng.uniform(650, 950) * _size_factor(terrain)
    return rng.uniform(220, 430)


def _place_settlement(
    terrain: Terrain, kind: str, xy: np.ndarray, radius_m: float, names: Names, rng: np.random.Generator
) -> Settlement:
    vertices = 56 if kind == "town" else 22
    # Houses spread along the valley, and less far up its sides.
    rim_m = value_at(terrain.grid, terrain.ground_m, xy + radius_m * directions(vertices))
    centre_m = value_at(terrain.grid, terrain.ground_m, xy[None])
    slope_factor = 1 - 0.45 * smoothstep(np.abs(rim_m - centre_m) / radius_m, 0.03, 0.15)
    # Each pair of vertices has its own factor, which gives the outline corners like those of street blocks.
    block_factor = np.repeat(rng.uniform(0.86, 1, vertices // 2), 2)
    radii_m = radius_m * irregular_radii(vertices, 0.62, rng) * block_factor * slope_factor
    terrain.take(xy, max(radii_m.max() + SETTLEMENT_BUFFER_M, VILLAGE_BUFFER_M))
    area_km2 = np.pi * np.mean((radii_m / 1000) ** 2)
    people = area_km2 * _PEOPLE_PER_KM2 * (1.6 if kind == "town" else 1)
    return Settlement(names.place(), kind, xy, ring(xy, radii_m), int(round(people, -1)))
