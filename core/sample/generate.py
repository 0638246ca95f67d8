"""Generates the sample landscape from a seed.

Everything is laid out on a coarse grid with a fixed cell size.
So the cell size that the user requests changes only the detail of the DEM.
"""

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
from . import landuse, linear_features, places, water
from .curves import distance_m
from .drainage import carve
from .landscape import Landscape, Layer, Place
from .names import Names
from .rasters import around, resampled, strips
from .roads import roads
from .terrain import Terrain, covered, point_ring

EPSG = 32627  # UTM 27 N. The sample lies in the open Atlantic, so it cannot be mistaken for a real place.
_MIDDLE_M = 500_000.0, 5_000_000.0
_LAYOUT_CELL_M = 90.0
_MARGIN_M = 3500.0
YARD_M = 70.0  # no road, railway, river or power line comes this near a place where a line may end
_MAX_CELLS = 250_000_000
_CROSSED = ("roads", "railways", "power_lines", "rivers")
_EXTRA_BUFFER_M = 150.0  # line ends stay this far outside the default buffers
_SUBSTATION_GAP_M = 400
_MIN_OPEN_SITES = 16


def generate(seed: int, length_km: float, cell_m: float, progress: Progress | None = None) -> Landscape:
    """Generate a landscape whose terminals are `length_km` apart. The length must be at least 5 km."""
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
    terrain = Terrain(drainage, lakes, progress)

    terminals = places.choose_terminals(terrain, length_km * 1000, rng)
    progress.check()
    town = places.blocking_town(terrain, terminals, names, rng)
    progress.report(0.43)
    places.reserve_passage(terrain, terminals)
    progress.report(0.46)
    airports = places.airports(terrain, names, rng)
    protected = places.protected_areas(terrain, names, rng)
    military = places.military_areas(terrain, names, rng)
    settlements = [town, *places.settlements(terrain, names, rng, progress.part(0.48, 0.52))]
    settlements.sort(key=lambda place: place.xy[0])

    built = covered(layout, [place.outline for place in settlements] + airports.shapes, 0, progress)
    fenced = covered(layout, military.shapes + protected.shapes, 0, progress)
    closed = _closed_to_traffic(terrain, airports.shapes + military.shapes, terminals, progress)
    use = landuse.land_use(terrain, ndimage.binary_erosion(built), fenced, rng, progress.part(0.52, 0.7))
    layers = [
        Layer("terminals", "point", list(terminals), {"role": ["start", "end"]}),
        *_settlement_layers(settlements),
        roads(terrain, settlements, terminals, closed, rng, progress.part(0.7, 0.85)),
        linear_features.railways(terrain, closed, progress),
        linear_features.power_lines(terrain, closed | built | fenced, progress),
        linear_features.faults(layout, rng),
        rivers,
        _lake_layer(lakes, names),
        use,
        landuse.of_classes(use, "forest", ("forest",)),
        landuse.of_classes(use, "farmland", ("farmland", "orchard")),
        protected,
        airports,
        military,
    ]
    layers_by_name = {layer.name: layer for layer in layers}
    progress.report(0.88)

    free_xy = _free_ground(terrain, settlements, layers_by_name, progress)
    ground_m = resampled(terrain.ground_m, layout, grid, progress.part(0.92, 1))
    for lake in lakes:
        _level_lake(grid, ground_m, lake, progress)
    with_substations = _with_substations(settlements, free_xy)
    open_sites = _open_sites(layout, free_xy, rng)
    return Landscape(grid, ground_m, terminals, with_substations, open_sites, layers_by_name)


def _layout_grid(length_m: float) -> Grid:
    width_m = length_m + 2 * _MARGIN_M
    height_m = min(8000 + 0.4 * length_m, 18_000)
    rows = round(height_m / _LAYOUT_CELL_M)
    columns = round(width_m / _LAYOUT_CELL_M)
    west_m = round(_MIDDLE_M[0] - width_m / 2, -2)
    north_m = round(_MIDDLE_M[1] + height_m / 2, -2)
    return Grid(west_m, north_m, _LAYOUT_CELL_M, rows, columns)


def _dem_grid(layout: Grid, cell_m: float) -> Grid:
    rows = int(np.ceil(layout.rows * layout.cell_m / cell_m))
    columns = int(np.ceil(layout.columns * layout.cell_m / cell_m))
    if rows * columns > _MAX_CELLS:
        min_cell_m = np.ceil(cell_m * np.sqrt(rows * columns / _MAX_CELLS))
        raise InputError(
            f"A cell size of {cell_m:g} m gives a DEM of {rows * columns / 1e6:,.0f} million cells at this length. "
            f"Use a cell size of {min_cell_m:.0f} m or more, or a shorter length."
        )
    return Grid(layout.west_m, layout.north_m, cell_m, rows, columns)


def _closed_to_traffic(
    terrain: Terrain, areas: list[np.ndarray], terminals: np.ndarray, progress: Progress
) -> np.ndarray:
    """A mask of the cells that roads and railways avoid: these areas, the lakes, and the terminals' yards."""
    obstacles = covered(terrain.grid, areas, 0, progress) | terrain.lake
    yards = covered(terrain.grid, [point_ring(xy) for xy in terminals], YARD_M, progress)
    return ndimage.binary_dilation(obstacles) | yards


def _settlement_layers(settlements: list[places.Settlement]) -> list[Layer]:
    """`settlements` with the built-up areas, and `villages` with a point for each."""
    outlines = [place.outline for place in settlements]
    titles = [place.name for place in settlements]
    area_columns = {"kind": ["residential"] * len(settlements), "name": titles}
    point_columns: dict[str, list] = {
        "name": titles,
        "place": [place.kind for place in settlements],
        "population": [place.population for place in settlements],
    }
    return [
        Layer("settlements", "polygon", outlines, area_columns),
        Layer("villages", "point", [place.xy for place in settlements], point_columns),
    ]


def _lake_layer(lakes: list[water.Lake], names: Names) -> Layer:
    titles = [f"Lake {names.place()}" for _ in lakes]
    return Layer("lakes", "polygon", [lake.shore for lake in lakes], {"name": titles})


def _level_lake(grid: Grid, ground_m: np.ndarray, lake: water.Lake, progress: Progress) -> None:
    """Make a lake exactly level again after the DEM was resampled."""
    rows, columns = around(grid, lake.shore, 0)
    part = ground_m[rows, columns]
    west_m = grid.west_m + columns.start * grid.cell_m
    north_m = grid.north_m - rows.start * grid.cell_m
    part_grid = Grid(west_m, north_m, grid.cell_m, *part.shape)
    part[covered(part_grid, [lake.shore], 0, progress)] = lake.level_m


def _free_ground(
    terrain: Terrain, settlements: list[places.Settlement], layers: dict[str, Layer], progress: Progress
) -> np.ndarray:
    """The points where a line can end: on gentle, dry ground, outside the default buffers and away from crossings."""
    grid = terrain.grid
    closed = terrain.impassable()
    for rings, buffer_m in (
        ([place.outline for place in settlements], places.SETTLEMENT_BUFFER_M),
        ([point_ring(place.xy) for place in settlements], places.VILLAGE_BUFFER_M),
        (layers["airports"].shapes, places.AIRPORT_BUFFER_M),
        (layers["military"].shapes, places.MILITARY_BUFFER_M),
    ):
        closed |= covered(grid, rings, buffer_m + _EXTRA_BUFFER_M, progress)
    free = terrain.mainland(closed) & (terrain.slope < 0.2) & (terrain.to_water_m > grid.cell_m)
    crossed = Features.of(Shapes([line]) for name in _CROSSED for line in layers[name].shapes)
    free &= ~burn.near(crossed, grid, YARD_M, progress)
    away_from_edges = np.pad(free[5:-5, 5:-5], 5)
    return grid.centre(*np.nonzero(away_from_edges))


def _with_substations(settlements: list[places.Settlement], free_xy: np.ndarray) -> list[Place]:
    """Give each settlement the nearest free point that is not too close to another substation."""
    tree = cKDTree(free_xy, balanced_tree=False)
    used = np.zeros(len(free_xy), bool)
    result = []
    for place in settlements:
        _, nearest = tree.query(place.xy, k=200)
        site = nearest[np.argmin(used[nearest])]  # the first that is not used
        if used[site]:
            site = np.argmin(np.where(used, np.inf, distance_m(free_xy, place.xy)))
        used[tree.query_ball_point(free_xy[site], _SUBSTATION_GAP_M)] = True
        result.append(Place(place.name, place.kind, place.xy, place.population, free_xy[site]))
    return result


def _open_sites(grid: Grid, free_xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Free points that are spread over the map, by farthest-point sampling from a random pool."""
    pool = free_xy[rng.integers(len(free_xy), size=3000)]
    gap_m = np.full(len(pool), np.inf)
    sites = []
    for _ in range(max(_MIN_OPEN_SITES, len(strips(grid, 5000)))):
        sites.append(pool[np.argmax(gap_m)])
        gap_m = np.minimum(gap_m, distance_m(pool, sites[-1]))
    return np.array(sorted(sites, key=lambda site: site[0]))
