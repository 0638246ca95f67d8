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
from typing import Any

import harness
import numpy as np
from osgeo import gdal, osr

CAP_BYTES = 4_000_000_000
MOST_RATIO = 12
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


def write_dem(path: Path, side: int) -> Path:
    """Hills that are a sum of waves, so that each size has the same ground."""
    rng = np.random.default_rng(1)
    cell_m = SIDE_M / side
    wavelength_m = np.geomspace(600, 30_000, 24)
    along_m = (np.arange(side) + 0.5) * cell_m
    down, across = np.sin(2 * np.pi * (along_m[:, None] / wavelength_m + rng.random((2, 1, 24)))).astype(np.float32)
    across *= (0.1 * wavelength_m**0.67).astype(np.float32)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32, ["TILED=YES"])
    dataset.SetGeoTransform((WEST_M, cell_m, 0, SOUTH_M + SIDE_M, 0, -cell_m))
    dataset.SetProjection(osr.GetUserInputAsWKT(f"EPSG:{EPSG}"))
    for row in range(0, side, 256):
        heights_m = 900 + down[row : row + 256] @ across.T
        dataset.GetRasterBand(1).WriteRaster(0, row, side, len(heights_m), heights_m.tobytes())
        dataset.FlushCache()
    return path


def write_layers(folder: Path, count: int) -> dict[str, Path]:
    """`count` features in each of three layers: houses in towns, roads, and woods that cover a fifth of the land."""
    rng = np.random.default_rng(2)
    corner = np.array([WEST_M, SOUTH_M])
    towns = corner + rng.random((TOWNS, 2)) * SIDE_M
    towns = towns[np.linalg.norm(towns[:, None] - [START, END], axis=-1).min(axis=1) > 2000]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    spacing_m = SIDE_M / np.sqrt(count)
    houses = towns[rng.integers(len(towns), size=(count, 1))] + rng.uniform(-500, 500, (count, 1, 2)) + 12 * square
    roads = corner + rng.random((count, 1, 2)) * SIDE_M + rng.normal(0, spacing_m / 4, (count, 5, 2)).cumsum(axis=1)
    woods = corner + rng.random((count, 1, 2)) * SIDE_M + 0.47 * spacing_m * square
    paths = {}
    for name, kind, shapes in (
        ("houses", "POLYGON", houses),
        ("roads", "LINESTRING", roads),
        ("woods", "POLYGON", woods),
    ):
        vertices = ",".join(["{:.2f} {:.2f}"] * 5)
        row = f'"{kind} (({vertices}))",forest\n' if kind == "POLYGON" else f'"{kind} ({vertices})",road\n'
        text = folder / f"{name}.csv"
        paths[name] = folder / f"{name}.gpkg"
        with text.open("w") as file:
            file.write("WKT,class\n")
            file.writelines(row.format(*shape.ravel().tolist()) for shape in shapes)
        options = ["-f", "GPKG", "-a_srs", f"EPSG:{EPSG}", "-nlt", kind, "-select", "class"]
        gdal.VectorTranslate(str(paths[name]), str(text), options=options).FlushCache()
        text.unlink()
    return paths


def steps(folder: Path, dem: Path, layers: dict[str, Path]) -> dict[str, dict[str, Any]]:
    houses, roads, woods = layers.values()
    maps = {name: folder / f"{name.lower()}.tif" for name in ("FORBIDDEN", "IMPACT", "SITE_COST")}
    site = {"DEM": dem, **maps, "ACCESS": roads}
    ends = {name: f"{x},{y} [EPSG:{EPSG}]" for name, (x, y) in (("START", START), ("END", END))}
    routes, chosen, towers = (folder / f"{name}.gpkg" for name in ("routes", "chosen", "towers"))
    return {
        "forbiddenzones": {"DEM": dem, "SETTLEMENTS": houses, "OUTPUT": maps["FORBIDDEN"]},
        "impactmap": {"DEM": dem, "SETTLEMENTS": houses, "FOREST": woods, "OUTPUT": maps["IMPACT"]},
        "sitecost": {"DEM": dem, "LAND_USE": woods, "SLOPE_COST": 0.5, "OUTPUT": maps["SITE_COST"]},
        "paretoroutes": {**site, **ends, "EFFORT": 0, "MAX_ROUTES": 10, "ROUTES": routes},
        "chooseroute": {"ROUTES": routes, "OUTPUT": chosen},
        "placetowers": {**site, "ROUTES": chosen, "TOWERS": towers},
    }


def run_chain(side: int, features: int) -> dict[str, harness.Measured]:
    with tempfile.TemporaryDirectory(prefix="towerline-") as name:
        folder = Path(name)
        runs = {}
        for step, parameters in steps(
            folder, write_dem(folder / "dem.tif", side), write_layers(folder, features)
        ).items():
            runs[step] = run = harness.process(step, parameters)
            print(f"{side:,} cells a side, {features:,} features: {step} {run.cpu_seconds:.0f} s", file=sys.stderr)
        return runs


def start_up_s() -> float:
    """What any run takes, which would flatter the ratios."""
    with tempfile.TemporaryDirectory(prefix="towerline-") as name:
        parameters = {"DEM": write_dem(Path(name) / "dem.tif", 50), "OUTPUT": Path(name) / "zones.tif"}
        return min(harness.process("forbiddenzones", parameters).cpu_seconds for _ in range(2))


def compare(name: str, title: str, small: tuple[int, int], large: tuple[int, int], start_s: float) -> bool:
    tenth = run_chain(*small)
    whole = run_chain(*large)
    times_s = {step: (tenth[step].cpu_seconds, whole[step].cpu_seconds, 1) for step in whole}
    times_s["the chain"] = tuple(np.sum(list(times_s.values()), axis=0))
    peaks_mb = {step: run.peak_mb for step, run in whole.items()}
    rows = [
        {
            "step": step,
            "a tenth (s)": float(tenth_s),
            "full size (s)": float(whole_s),
            # A step that is little more than start-up has no ratio worth giving.
            "ratio": float((whole_s - starts * start_s) / (tenth_s - starts * start_s))
            if tenth_s > 1.5 * start_s
            else None,
            "peak (MB)": peaks_mb.get(step, max(peaks_mb.values())),
        }
        for step, (tenth_s, whole_s, starts) in times_s.items()
    ]
    note = (
        f"CPU seconds of `qgis_process`, with its address space capped at {CAP_BYTES / 1e9:g} GB. Ratios leave out "
        f"{start_s:.1f} s of start-up a step. {harness.machine()}."
    )
    harness.table(f"large_{name}", title, rows, note)
    return rows[-1]["ratio"] <= MOST_RATIO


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
    cases = {
        "cells": (f"A DEM of {side:,} by {side:,} cells", (round(side / 10**0.5), FEW_FEATURES), (side, FEW_FEATURES)),
        "features": (f"Layers of {features:,} features", (SMALL_SIDE, features // 10), (SMALL_SIDE, features)),
    }
    start_s = start_up_s()
    passed = [compare(name, *case, start_s) for name, case in cases.items() if arguments.only in (None, name)]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
