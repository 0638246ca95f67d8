"""Tower spotting: its speed and memory by length, its saving over the classic method, and the built lines.

python benchmarks/spotting.py [speed] [saving] [cases] [built]
"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import harness
import numpy as np
from osgeo import gdal, osr
from scipy.ndimage import gaussian_filter

AREAS = ("bayreuth", "rutland", "andorra", "liechtenstein", "east_england")
CATALOGUE = harness.DATA / "designs" / "catalogue.json"
CELL_M = 30
WEST_M = 400_000
NORTH_M = 5_000_000
EPSG = 32632
# The spread of the ground in metres, and the length of a leg. One long leg is the slowest case.
GROUNDS = {
    "hills, a bend every 2.5 km": (20, 2500),
    "hills, one straight leg": (20, 1e9),
    "level, one straight leg": (0, 1e9),
}


def place(folder: Path, **parameters: Any) -> tuple[harness.Measured, list[dict[str, Any]]]:
    """The run, and the fields of each route."""
    summary = folder / "summary.geojson"
    # Without the reference data, the built-in 400 kV family is about as large.
    design = {"DESIGN_FILE": CATALOGUE} if CATALOGUE.exists() else {}
    outputs = {"TOWERS": folder / "towers.gpkg", "SPANS": folder / "spans.gpkg", "SUMMARY": summary}
    run = harness.process("placetowers", {**design, **outputs, **parameters})
    return run, [feature["properties"] for feature in json.loads(summary.read_text())["features"]]


def area_inputs(area: str) -> dict[str, Path]:
    return {name: harness.DATA / "areas" / area / f"{name.lower()}.tif" for name in ("DEM", "FORBIDDEN", "SITE_COST")}


def write_ground(path: Path, spread_m: float, length_km: float) -> None:
    hills = gaussian_filter(np.random.default_rng(1).normal(size=(100, int(length_km * 1000 / CELL_M) + 20)), 10)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *hills.shape[::-1], 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((WEST_M, CELL_M, 0, NORTH_M, 0, -CELL_M))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    dataset.SetSpatialRef(crs)
    dataset.GetRasterBand(1).WriteArray(500 + spread_m * hills / hills.std())
    dataset.FlushCache()


def write_line(path: Path, length_km: float, leg_m: float) -> None:
    x = np.linspace(0, length_km * 1000, max(round(length_km * 1000 / leg_m), 1) + 1)
    xy = np.stack([WEST_M + 300 + x, NORTH_M - 1500 + 200 * (np.arange(len(x)) % 2)], 1)
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": xy.tolist()}}
    crs = {"type": "name", "properties": {"name": f"EPSG:{EPSG}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))


def speed(folder: Path, options: argparse.Namespace) -> None:
    dem = folder / "dem.tif"
    line = folder / "line.geojson"
    rows = []
    for name, (spread_m, leg_m) in GROUNDS.items():
        write_ground(dem, spread_m, max(options.lengths))
        for length_km in options.lengths:
            write_line(line, length_km, leg_m)
            run, (route,) = place(folder, DEM=dem, ROUTES=line)
            measured = {"seconds": run.seconds, "CPU seconds": run.cpu_seconds, "peak MB": run.peak_mb}
            rows.append({"ground": name, "km": length_km, "towers": route["towers"], **measured})
    note = f"The whole of qgis_process, with its start-up and without the report, on {harness.machine()}."
    harness.table("spotting-speed", "Time and memory by length", rows, note)


def saving(folder: Path, options: argparse.Namespace) -> None:
    rows = []
    for area in options.areas:
        inputs = area_inputs(area)
        routes = folder / f"{area}.gpkg"
        terminals = f"{inputs['DEM'].parent}/layers.gpkg|layername=terminals"
        search = {"TERMINALS": terminals, "EFFORT": 0, "ROUTES": routes, "DESIGN_FILE": CATALOGUE}
        harness.process("paretoroutes", {**inputs, **search})
        row: dict[str, Any] = {"area": area}
        for name, method in (("cheapest", 0), ("classic", 1)):
            route = place(folder, ROUTES=routes, METHOD=method, **inputs)[1][0]
            row |= {"km": route["length_km"], name: route["cost"], f"{name} towers": route["towers"]}
        rows.append(
            {**row, "saving (%)": 100 * (1 - row["cheapest"] / row["classic"]), "classic breaks": route["problems"]}
        )
    note = "Both methods on the cheapest route that paretoroutes finds at quick effort, under the catalogue."
    harness.table("spotting-saving", "Saving over the classic method", rows, note)


def cases(folder: Path, options: argparse.Namespace) -> None:
    rows = []
    for path in sorted((harness.DATA / "cases").glob("spotting-*.geojson")):
        area = path.stem.removeprefix("spotting-")
        (route,) = place(folder, ROUTES=path, **area_inputs(area))[1]
        above = 100 * (route["cost"] / route["best_known_cost"] - 1)
        rows.append({"area": area, "cost": route["cost"], "best known": route["best_known_cost"], "above (%)": above})
    harness.table("spotting-cases", "Against the best-known costs", rows)


def built(folder: Path, options: argparse.Namespace) -> None:
    rows = []
    for area in options.areas:
        inputs = area_inputs(area)
        line = f"{inputs['DEM'].parent}/layers.gpkg|layername=reference_line"
        (route,) = place(folder, ROUTES=line, AS_BUILT="true", **inputs)[1]
        rows.append({"area": area, **{name: route[name] for name in ("length_km", "towers", "cost", "problems")}})
    harness.table("spotting-built", "The built lines, priced under the catalogue", rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, saving, cases, built)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all if none is given")
    parser.add_argument("--areas", nargs="+", choices=AREAS, default=AREAS)
    parser.add_argument("--lengths", nargs="+", type=int, default=[1, 50, 100, 200], help="in km")
    options = parser.parse_args()
    for name in set(options.parts) - set(parts):
        parser.error(f"{name} is not one of {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.parts or parts:
            if name == "speed" or CATALOGUE.exists():
                parts[name](Path(folder), options)
            else:
                print(f"Skipped {name}: the reference data is not in {harness.DATA}.")


if __name__ == "__main__":
    main()
