"""Runs the chain on a very large DEM and very large layers under a memory cap, and again on a tenth of each.

    benchmarks/large_inputs.py [--side 18000] [--features 500000] [--only cells|features]

The area is the same at both sizes, so only the count of cells, or of features, differs. It needs 3 GB of scratch space.
"""

from __future__ import annotations

import argparse
import resource
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import harness
import numpy as np
from osgeo import gdal, osr

CAP_BYTES = 4_000_000_000
MAX_RATIO = 12  # of the times at full size and at a tenth; 10 would be linear
EPSG = 32633
WEST_M = 450_000
SOUTH_M = 5_000_000
SIDE_M = 90_000
START = (WEST_M + 20_000, SOUTH_M + 25_000)
END = (WEST_M + 70_000, SOUTH_M + 60_000)
# While cells grow, the features stay at this count; while features grow, the DEM stays at this side.
FEW_FEATURES = 2000
SMALL_SIDE = 1800
TOWNS = 150
_WAVES = 24
_ROWS_PER_WRITE = 256


class Size(NamedTuple):
    """How large the inputs of one run of the chain are."""

    side: int  # cells along each side of the DEM
    features: int  # in each layer


def write_dem(path: Path, side: int) -> Path:
    """Hills that are a sum of waves, so that each size has the same ground."""
    rng = np.random.default_rng(1)
    cell_m = SIDE_M / side
    wavelength_m = np.geomspace(600, 30_000, _WAVES)
    along_m = (np.arange(side) + 0.5) * cell_m
    cycles = along_m[:, None] / wavelength_m + rng.random((2, 1, _WAVES))
    down, across = np.sin(2 * np.pi * cycles).astype(np.float32)
    across *= (0.1 * wavelength_m**0.67).astype(np.float32)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32, ["TILED=YES"])
    dataset.SetGeoTransform((WEST_M, cell_m, 0, SOUTH_M + SIDE_M, 0, -cell_m))
    dataset.SetProjection(osr.GetUserInputAsWKT(f"EPSG:{EPSG}"))
    for row in range(0, side, _ROWS_PER_WRITE):
        heights_m = 900 + down[row : row + _ROWS_PER_WRITE] @ across.T
        dataset.GetRasterBand(1).WriteRaster(0, row, side, len(heights_m), heights_m.tobytes())
        dataset.FlushCache()
    return path


def write_layers(folder: Path, count: int) -> dict[str, Path]:
    """`count` features in each of three layers: houses in towns, roads, and woods that cover a fifth of the land."""
    rng = np.random.default_rng(2)
    corner = np.array([WEST_M, SOUTH_M])
    towns = corner + rng.random((TOWNS, 2)) * SIDE_M
    to_terminals_m = np.linalg.norm(towns[:, None] - [START, END], axis=-1)
    towns = towns[to_terminals_m.min(axis=1) > 2000]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    spacing_m = SIDE_M / np.sqrt(count)

    town_of_house = towns[rng.integers(len(towns), size=(count, 1))]
    houses = town_of_house + rng.uniform(-500, 500, (count, 1, 2)) + 12 * square
    road_starts = corner + rng.random((count, 1, 2)) * SIDE_M
    roads = road_starts + rng.normal(0, spacing_m / 4, (count, 5, 2)).cumsum(axis=1)
    woods = corner + rng.random((count, 1, 2)) * SIDE_M + 0.47 * spacing_m * square
    return {
        "houses": _write_shapes(folder / "houses.gpkg", "POLYGON", houses),
        "roads": _write_shapes(folder / "roads.gpkg", "LINESTRING", roads),
        "woods": _write_shapes(folder / "woods.gpkg", "POLYGON", woods),
    }


def _write_shapes(path: Path, kind: str, shapes: np.ndarray) -> Path:
    vertices = ",".join(["{:.2f} {:.2f}"] * shapes.shape[1])
    row = f'"{kind} (({vertices}))",forest\n' if kind == "POLYGON" else f'"{kind} ({vertices})",road\n'
    text = path.with_suffix(".csv")
    with text.open("w") as file:
        file.write("WKT,class\n")
        file.writelines(row.format(*shape.ravel().tolist()) for shape in shapes)
    options = ["-f", "GPKG", "-a_srs", f"EPSG:{EPSG}", "-nlt", kind, "-select", "class"]
    gdal.VectorTranslate(str(path), str(text), options=options).FlushCache()
    text.unlink()
    return path


def terminals() -> dict[str, str]:
    """The parameters START and END."""
    return {name: f"{x},{y} [EPSG:{EPSG}]" for name, (x, y) in (("START", START), ("END", END))}


def steps(folder: Path, dem: Path, layers: dict[str, Path]) -> dict[str, dict[str, Any]]:
    """The parameters of each algorithm in the chain, in order."""
    houses, roads, woods = layers.values()
    maps = {name: folder / f"{name.lower()}.tif" for name in ("FORBIDDEN", "IMPACT", "SITE_COST")}
    site = {"DEM": dem, **maps, "ACCESS": roads}
    routes = folder / "routes.gpkg"
    chosen = folder / "chosen.gpkg"
    return {
        "forbiddenzones": {"DEM": dem, "SETTLEMENTS": houses, "OUTPUT": maps["FORBIDDEN"]},
        "impactmap": {"DEM": dem, "SETTLEMENTS": houses, "FOREST": woods, "OUTPUT": maps["IMPACT"]},
        "sitecost": {"DEM": dem, "LAND_USE": woods, "SLOPE_COST": 0.5, "OUTPUT": maps["SITE_COST"]},
        "paretoroutes": {**site, **terminals(), "EFFORT": 0, "MAX_ROUTES": 10, "ROUTES": routes},
        "chooseroute": {"ROUTES": routes, "OUTPUT": chosen},
        "placetowers": {**site, "ROUTES": chosen, "TOWERS": folder / "towers.gpkg"},
    }


def run_chain(size: Size) -> dict[str, harness.Measured]:
    """Write inputs of this size, and measure each step of the chain on them."""
    about = f"{size.side:,} cells a side, {size.features:,} features"
    with tempfile.TemporaryDirectory(prefix="towerline-") as name:
        folder = Path(name)
        dem = write_dem(folder / "dem.tif", size.side)
        layers = write_layers(folder, size.features)
        runs = {}
        for step, parameters in steps(folder, dem, layers).items():
            runs[step] = harness.process(step, parameters)
            print(f"{about}: {step} {runs[step].cpu_seconds:.0f} s", file=sys.stderr)
        return runs


def start_up_s() -> float:
    """The CPU time that even the smallest run takes. Left in, it would make the ratios too low."""
    with tempfile.TemporaryDirectory(prefix="towerline-") as name:
        parameters = {"DEM": write_dem(Path(name) / "dem.tif", 50), "OUTPUT": Path(name) / "zones.tif"}
        return min(harness.process("forbiddenzones", parameters).cpu_seconds for _ in range(2))


def _row(title: str, tenth: list[harness.Measured], whole: list[harness.Measured], start_s: float) -> dict[str, Any]:
    """The table row of one step, or of several together."""
    tenth_s = sum(run.cpu_seconds for run in tenth)
    whole_s = sum(run.cpu_seconds for run in whole)
    all_starts_s = len(whole) * start_s
    # A step that is little more than start-up has no meaningful ratio.
    has_ratio = tenth_s > 1.5 * start_s
    return {
        "step": title,
        "a tenth (s)": tenth_s,
        "full size (s)": whole_s,
        "ratio": (whole_s - all_starts_s) / (tenth_s - all_starts_s) if has_ratio else None,
        "peak (MB)": max(run.peak_mb for run in whole),
    }


def compare(name: str, title: str, small: Size, large: Size, start_s: float) -> bool:
    """Print the table of both sizes, and return whether the chain's time grew by at most MAX_RATIO."""
    tenth = run_chain(small)
    whole = run_chain(large)
    rows = [_row(step, [tenth[step]], [whole[step]], start_s) for step in whole]
    rows.append(_row("the chain", list(tenth.values()), list(whole.values()), start_s))
    note = (
        f"CPU seconds of `qgis_process`, with its address space capped at {CAP_BYTES / 1e9:g} GB. Ratios leave out "
        f"{start_s:.1f} s of start-up a step. {harness.machine()}."
    )
    harness.table(f"large_{name}", title, rows, note)
    return rows[-1]["ratio"] <= MAX_RATIO


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--side", type=int, default=18_000, help="cells along each side of the large DEM")
    parser.add_argument("--features", type=int, default=500_000, help="features in each large layer")
    parser.add_argument("--only", choices=("cells", "features"))
    arguments = parser.parse_args()
    side = arguments.side
    features = arguments.features
    gdal.UseExceptions()
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    start_s = start_up_s()
    passed = []
    if arguments.only != "features":
        title = f"A DEM of {side:,} by {side:,} cells"
        small = Size(round(side / 10**0.5), FEW_FEATURES)
        passed.append(compare("cells", title, small, Size(side, FEW_FEATURES), start_s))
    if arguments.only != "cells":
        title = f"Layers of {features:,} features"
        small = Size(SMALL_SIDE, features // 10)
        passed.append(compare("features", title, small, Size(SMALL_SIDE, features), start_s))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
