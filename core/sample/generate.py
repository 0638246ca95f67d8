"""A landscape from a seed. It is laid out on a grid of its own, so the cell size changes only the DEM's detail."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..errors import InputError
from ..features import Features
from ..grid import Grid
from ..maps import burn
from ..progress import Progress
from ..shapes import Shapes
from . import landuse, places, water, ways
from .country import Country, covered
from .drainage import carve
from .landscape import Landscape, Layer, Place
from .names import Names
from .surfaces import around, distance_m, resampled, stretches

EPSG = 32627  # UTM 27 N. The sample lies in the open Atlantic, so that nobody takes it for a real place.
_MIDDLE_M = 500_000.0, 5_000_000.0
_LAYOUT_CELL_M = 90.0
_MARGIN_M = 3500.0
YARD_M = 70.0  # no road, railway, river or power line comes this near a place where a line may end
_MOST_CELLS = 250_000_000
_CROSSED = "roads", "railways", "power_lines", "rivers"


def generate(seed: int, length_km: float, cell_m: float, progress: Progress | None = None) -> Landscape:
    """The terminals are `length_km` apart, from 5 km up."""
    progress = progress or Progress()
    layout = _layout_grid(length_km * 1000)
    grid = _dem_grid(layout, cell_m)
    rng = np.random.default_rng(seed)
    names = Names(rng)
    drainage = carve(layout, rng, progress.part(0, 0.35))
    progress.check()
    lakes = water.flood(drainage, rng)
    rivers = water.rivers(drainage, names, rng, progress)
    progress.report(0.4)
    country = Country(drainage, lakes, progress)
    terminals = places.choose_terminals(country, length_km * 1000, rng)
    progress.check()
    town = places.blocking_town(country, terminals, names, rng)
    progress.report(0.43)
    places.reserve_passage(country, terminals)
    progress.report(0.46)
    airports = places.airports(country, names, rng)
    protected = places.protected_areas(country, names, rng)
    military = places.military_areas(country, names, rng)
    settled = [town, *places.settlements(country, names, rng, progress.part(0.48, 0.52))]
    settled.sort(key=lambda place: place.xy[0])
    houses = [place.outline for place in settled]
    built = covered(layout, houses + airports.shapes, 0, progress)
    fenced = covered(layout, military.shapes + protected.shapes, 0, progress)
    closed = ndimage.binary_dilation(covered(layout, airports.shapes + military.shapes, 0, progress) | country.lake)
    closed |= covered(layout, [np.tile(terminal, (4, 1)) for terminal in terminals], YARD_M, progress)
    use = landuse.land_use(country, ndimage.binary_erosion(built), fenced, rng, progress.part(0.52, 0.7))
    titles = [place.name for place in settled]
    kinds = [place.kind for place in settled]
    people = [place.population for place in settled]
    layers = [
        Layer("terminals", "point", list(terminals), {"role": ["start", "end"]}),
        Layer("settlements", "polygon", houses, {"kind": ["residential"] * len(houses), "name": titles}),
        Layer("villages", "point", [p.xy for p in settled], {"name": titles, "place": kinds, "population": people}),
        ways.roads(country, settled, terminals, closed, rng, progress.part(0.7, 0.85)),
        ways.railways(country, closed, progress),
        ways.power_lines(country, closed | built | fenced, progress),
        ways.faults(layout, rng),
        rivers,
        Layer("lakes", "polygon", [lake.shore for lake in lakes], {"name": [f"Lake {names.place()}" for _ in lakes]}),
        use,
        landuse.of_classes(use, "forest", ("forest",)),
        landuse.of_classes(use, "farmland", ("farmland", "orchard")),
        protected,
        airports,
        military,
    ]
    progress.report(0.88)
    free_xy = _free_ground(country, settled, airports, military, progress)
    crossed = [line for layer in layers if layer.name in _CROSSED for line in layer.shapes]
    near_way = burn.near(Features.of(Shapes([line]) for line in crossed), layout, YARD_M, progress)
    free_xy = free_xy[~near_way[layout.cell(free_xy)]]
    ground_m = resampled(country.ground_m, layout, grid, progress.part(0.92, 1))
    for lake in lakes:
        _level(grid, ground_m, lake, progress)
    return Landscape(
        grid,
        ground_m,
        terminals,
        _with_substations(settled, free_xy),
        _open_sites(layout, free_xy, rng),
        {layer.name: layer for layer in layers},
    )


def _layout_grid(length_m: float) -> Grid:
    width_m = length_m + 2 * _MARGIN_M
    height_m = min(8000 + 0.4 * length_m, 18_000)
    rows = round(height_m / _LAYOUT_CELL_M)
    columns = round(width_m / _LAYOUT_CELL_M)
    west_m = round(_MIDDLE_M[0] - width_m / 2, -2)
    north_m = round(_MIDDLE_M[1] + height_m / 2, -2)
    return Grid(west_m, north_m, _LAYOUT_CELL_M, rows, columns)


def _dem_grid(layout: Grid, cell_m: float) -> Grid:
    rows, columns = (int(np.ceil(count * layout.cell_m / cell_m)) for count in layout.shape)
    if rows * columns > _MOST_CELLS:
        least_m = np.ceil(cell_m * np.sqrt(rows * columns / _MOST_CELLS))
        raise InputError(
            f"A cell size of {cell_m:g} m gives a DEM of {rows * columns / 1e6:,.0f} million cells at this length. "
            f"Use a cell size of {least_m:.0f} m or more, or a shorter length."
        )
    return Grid(layout.west_m, layout.north_m, cell_m, rows, columns)


def _level(grid: Grid, ground_m: np.ndarray, lake: water.Lake, progress: Progress) -> None:
    rows, columns = around(grid, lake.shore, 0)
    part = ground_m[rows, columns]
    corner = grid.west_m + columns.start * grid.cell_m, grid.north_m - rows.start * grid.cell_m
    part[covered(Grid(*corner, grid.cell_m, *part.shape), [lake.shore], 0, progress)] = lake.level_m


def _free_ground(
    country: Country,
    settled: list[places.Settlement],
    airports: Layer,
    military: Layer,
    progress: Progress,
) -> np.ndarray:
    """Points of gentle, dry ground, well outside the default buffers, that lines can join."""
    grid = country.grid
    spare_m = 150.0
    closed = country.impassable()
    for rings, buffer_m in (
        ([place.outline for place in settled], places.SETTLEMENT_BUFFER_M),
        ([np.tile(place.xy, (4, 1)) for place in settled], places.VILLAGE_BUFFER_M),
        (airports.shapes, places.AIRPORT_BUFFER_M),
        (military.shapes, places.MILITARY_BUFFER_M),
    ):
        closed |= covered(grid, rings, buffer_m + spare_m, progress)
    free = country.mainland(closed) & (country.slope < 0.2) & (country.to_water_m > grid.cell_m)
    inner = np.pad(free[5:-5, 5:-5], 5)
    return grid.centre(*np.nonzero(inner))


def _with_substations(settled: list[places.Settlement], free_xy: np.ndarray) -> list[Place]:
    tree = cKDTree(free_xy, balanced_tree=False)
    used = np.zeros(len(free_xy), bool)
    result = []
    for place in settled:
        near = tree.query(place.xy, 200)[1]
        site = near[np.argmin(used[near])]
        if used[site]:
            site = np.argmin(np.where(used, np.inf, distance_m(free_xy, place.xy)))
        used[tree.query_ball_point(free_xy[site], 400)] = True
        result.append(Place(place.name, place.kind, place.xy, place.population, free_xy[site]))
    return result


def _open_sites(grid: Grid, free_xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each site is the farthest, of a random few thousand, from those before it."""
    pool = free_xy[rng.integers(len(free_xy), size=3000)]
    gap_m = np.full(len(pool), np.inf)
    sites = []
    for _ in range(max(16, len(stretches(grid, 5000)))):
        sites.append(pool[np.argmax(gap_m)])
        gap_m = np.minimum(gap_m, np.hypot(*(pool - sites[-1]).T))
    return np.array(sorted(sites, key=lambda site: site[0]))
