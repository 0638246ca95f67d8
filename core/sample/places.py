"""The terminals, and what stands in a line's way: towns, villages, airports, military and protected areas.

The first town is put on the straight line between the terminals. Then a passage over gentle ground is set aside from
one terminal to the other, and everything else keeps its default buffer off it. So a route always exists.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import Progress
from .country import Country
from .landscape import Layer
from .names import Names
from .surfaces import Window, around, centres, directions, distance_m, ragged, ramp, ring, stretches, value_at
from .travel import easiest_way

# The default buffers of the forbidden zones
SETTLEMENT_BUFFER_M = 200.0
VILLAGE_BUFFER_M = 400.0
MILITARY_BUFFER_M = 200.0
AIRPORT_BUFFER_M = 500.0
_PASSAGE_M = 200.0  # on each side
_VILLAGES_PER_KM2 = 0.055
_LEAST_VILLAGES = 8
_PEOPLE_PER_KM2 = 3800


@dataclass(frozen=True, eq=False)
class Settlement:
    name: str
    kind: str
    xy: np.ndarray
    outline: np.ndarray
    population: int


def choose_terminals(country: Country, length_m: float, rng: np.random.Generator) -> np.ndarray:
    """Two points exactly this far apart on dry, level ground, with a good site for a town between them."""
    west, south, east, north = country.grid.bounds
    tries = 4000
    y = (south + north) / 2 + rng.uniform(-1, 1, (tries, 2)) * 0.23 * (north - south)
    half_m = np.sqrt(length_m**2 - np.diff(y) ** 2) / 2
    pairs = np.stack([(west + east) / 2 + rng.uniform(-1500, 1500, (tries, 1)) + half_m * (-1, 1), y], -1)
    rough = np.maximum(country.hilliness, country.slope) + 1 - ramp(country.room_m, 200, 1200)
    unfit = ~country.mainland(country.impassable()) | (country.slope > 0.2) | (country.to_water_m < 200)
    ends = value_at(country.grid, rough + 0.5 * (1 - ramp(country.to_water_m, 150, 350)) + 5 * unfit, pairs).sum(1)
    town = value_at(country.grid, rough, _middle(pairs)).min(1)
    return pairs[np.argmin(ends + town)]


def _middle(terminals: np.ndarray) -> np.ndarray:
    share = np.linspace(0.35, 0.65, 60)[:, None]
    return terminals[..., :1, :] * (1 - share) + terminals[..., 1:, :] * share


def blocking_town(country: Country, terminals: np.ndarray, names: Names, rng: np.random.Generator) -> Settlement:
    sites = _middle(terminals)
    rough = country.hilliness + 1 - ramp(country.room_m, 200, 1200)
    radius_m = min(1150.0, 0.15 * float(distance_m(*terminals)))
    return _settle(country, "town", sites[np.argmin(value_at(country.grid, rough, sites))], radius_m, names, rng)


def reserve_passage(country: Country, terminals: np.ndarray) -> None:
    grid = country.grid
    effort = 1 + 30 * ramp(ndimage.maximum_filter(country.slope, 3), 0.2, 0.5) + 1e4 * (country.room_m < _PASSAGE_M)
    # Every second cell is fine enough, and keeps this one search over the whole map short.
    halved = ndimage.maximum_filter(effort, 2)[::2, ::2]
    start, end = np.ravel_multi_index([index // 2 for index in grid.cell(terminals)], halved.shape)
    passage = np.zeros(grid.shape, bool)
    passage[::2, ::2].flat[easiest_way(halved, start, end)] = True
    np.minimum(country.room_m, country.distance_to(passage) - _PASSAGE_M, out=country.room_m)
    for terminal in terminals:
        country.take(terminal, 600)


def airports(country: Country, names: Names, rng: np.random.Generator) -> Layer:
    """On the flattest dry ground, which is then levelled."""
    grid = country.grid
    rings = []
    plan_m = (
        np.array([(-9, -1.5), (9, -1.5), (9, 1.5), (3, 1.5), (2, 4), (-2, 4), (-3, 1.5), (-9, 1.5), (-9, -1.5)]) * 100
    )
    reach_m = float(np.hypot(*plan_m.T).max())
    dry = ndimage.uniform_filter((country.to_water_m > 150).astype(float), 15)
    for window in stretches(grid, 70_000):
        xy, _ = country.best_site(window, 0.3 * dry[window] - country.hilliness[window], reach_m + AIRPORT_BUFFER_M)
        country.take(xy, reach_m + AIRPORT_BUFFER_M)
        headings = directions(24)
        runways = xy + np.linspace(-reach_m, reach_m, 15)[:, None, None] * headings
        wet = (value_at(grid, country.to_water_m, runways) < 250).sum(0)
        along = headings[np.argmin(value_at(grid, country.ground_m, runways).std(0) + 3 * wet + rng.random(24))]
        axes = np.array([along, (-along[1], along[0])])
        rings.append(xy + plan_m @ axes)
        near = around(grid, xy, 2 * reach_m)
        outside_m = np.abs((centres(grid, near) - xy) @ axes.T - (0, 100)) - (900, 280)
        level = (1 - ramp(outside_m.max(-1), 0, 350)) * ramp(country.to_water_m[near], 0, 200)
        country.ground_m[near] += level * (
            np.average(country.ground_m[near], weights=level + 1e-9) - country.ground_m[near]
        )
    titles = [f"{names.place()} Airport" for _ in rings]
    return Layer("airports", "polygon", rings, {"name": titles, "kind": ["aerodrome"] * len(rings)})


def military_areas(country: Country, names: Names, rng: np.random.Generator) -> Layer:
    """Fenced ranges on rolling ground."""
    rings = []
    for window in stretches(country.grid, 45_000):
        radius_m = rng.uniform(900, 1300) * _scale(country)
        room_m = country.room_m[window]
        score = (
            -np.abs(country.hilliness[window] - 0.12)
            + 0.1 * _central(country, window)
            + 0.02 * rng.random(room_m.shape)
        )
        xy, _ = country.best_site(window, score, radius_m + MILITARY_BUFFER_M)
        country.take(xy, radius_m + MILITARY_BUFFER_M)
        rings.append(ring(xy, radius_m * rng.uniform(0.6, 1, 7)))
    return Layer("military", "polygon", rings, {"name": [f"{names.place()} Training Area" for _ in rings]})


def protected_areas(country: Country, names: Names, rng: np.random.Generator) -> Layer:
    """Round the highest hills."""
    rings = []
    for window in stretches(country.grid, 30_000):
        radius_m = rng.uniform(2000, 2700) * _scale(country) ** 2
        xy, _ = country.best_site(window, country.ground_m[window] + 450 * _central(country, window), radius_m)
        country.take(xy, 0.85 * radius_m)
        rings.append(ring(xy, radius_m * ragged(70, 0.5, rng)))
    return Layer("protected", "polygon", rings, {"name": [f"{names.place()} Nature Reserve" for _ in rings]})


def _scale(country: Country) -> float:
    """Less than 1 on a small map, where everything must still find room."""
    return min(country.grid.rows * country.grid.cell_m / 16_000, 1.0) ** 0.7


def _central(country: Country, window: Window) -> np.ndarray:
    """1 in the middle of the map, where a thing matters to a route, and 0 on its edges."""
    rows = country.grid.rows
    columns = np.arange(country.grid.columns)
    inland_m = np.minimum(columns, columns[::-1])[window[1]] * country.grid.cell_m
    return np.sin(np.linspace(0, np.pi, rows))[:, None] * ramp(inland_m, 2000, 8000)


def settlements(country: Country, names: Names, rng: np.random.Generator, progress: Progress) -> list[Settlement]:
    """Towns and villages on flat ground near water, each at a distance from the others."""
    grid = country.grid
    settled = []
    appeal = -8 * country.hilliness - 4 * country.slope - 0.5 * ramp(np.abs(country.to_water_m - 300), 0, 900)
    appeal += 0.25 * rng.random(grid.shape)
    for window in stretches(grid, 22_000):
        progress.report(window[1].start / grid.columns)
        villages = max(round(appeal[window].size * (grid.cell_m / 1000) ** 2 * _VILLAGES_PER_KM2), _LEAST_VILLAGES)
        for kind in ["town"] + ["village"] * villages:
            radius_m = rng.uniform(650, 950) * _scale(country) if kind == "town" else rng.uniform(220, 430)
            xy, fits = country.best_site(window, appeal[window], radius_m + SETTLEMENT_BUFFER_M)
            if fits:
                settled.append(_settle(country, kind, xy, radius_m, names, rng))
                near = around(grid, xy, 4000)
                appeal[near] -= 3 * (1 - ramp(distance_m(centres(grid, near), xy), 800, 4000))
    return settled


def _settle(
    country: Country, kind: str, xy: np.ndarray, radius_m: float, names: Names, rng: np.random.Generator
) -> Settlement:
    count = 56 if kind == "town" else 22
    # Houses spread along the valley rather than up its sides; in blocks, which gives the outline its corners.
    rim_m = value_at(country.grid, country.ground_m, xy + radius_m * directions(count))
    climb = np.abs(rim_m - value_at(country.grid, country.ground_m, xy[None])) / radius_m
    blocks = np.repeat(rng.uniform(0.86, 1, count // 2), 2)
    radii_m = radius_m * ragged(count, 0.62, rng) * blocks * (1 - 0.45 * ramp(climb, 0.03, 0.15))
    country.take(xy, max(radii_m.max() + SETTLEMENT_BUFFER_M, VILLAGE_BUFFER_M))
    people = np.pi * np.mean((radii_m / 1000) ** 2) * _PEOPLE_PER_KM2 * (1.6 if kind == "town" else 1)
    return Settlement(names.place(), kind, xy, ring(xy, radii_m), int(round(people, -1)))
