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
    """Run `placetowers`. Returns the run, and the summary fields of each route."""
    summary = folder / "summary.geojson"
    # Without the reference data, the built-in 400 kV family is about as large.
    design = {"DESIGN_FILE": CATALOGUE} if CATALOGUE.exists() else {}
    outputs = {"TOWERS": folder / "towers.gpkg", "SPANS": folder / "spans.gpkg", "SUMMARY": summary}
    run = harness.process("placetowers", {**design, **outputs, **parameters})
    features = json.loads(summary.read_text())["features"]
    return run, [feature["properties"] for feature in features]


def area_inputs(area: str) -> dict[str, Path]:
    folder = harness.DATA / "areas" / area
    return {name: folder / f"{name.lower()}.tif" for name in ("DEM", "FORBIDDEN", "SITE_COST")}


def write_ground(path: Path, spread_m: float, length_km: float) -> None:
    """Write a strip of random hills, whose heights have this standard deviation."""
    rows = 100
    columns = int(length_km * 1000 / CELL_M) + 20
    noise = np.random.default_rng(1).normal(size=(rows, columns))
    hills = gaussian_filter(noise, sigma=10)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((WEST_M, CELL_M, 0, NORTH_M, 0, -CELL_M))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    dataset.SetSpatialRef(crs)
    dataset.GetRasterBand(1).WriteArray(500 + spread_m * hills / hills.std())
    dataset.FlushCache()


def write_line(path: Path, length_km: float, leg_m: float) -> None:
    """Write a zigzag along the middle of that strip."""
    legs = max(round(length_km * 1000 / leg_m), 1)
    x = WEST_M + 300 + np.linspace(0, length_km * 1000, legs + 1)
    y = NORTH_M - 1500 + 200 * (np.arange(legs + 1) % 2)
    geometry = {"type": "LineString", "coordinates": np.column_stack([x, y]).tolist()}
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    crs = {"type": "name", "properties": {"name": f"EPSG:{EPSG}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))


def speed(folder: Path, options: argparse.Namespace) -> None:
    """Time lines of several lengths on generated ground."""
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
    """Compare the cheapest layout with the classic one, on the same route."""
    rows = []
    for area in options.areas:
        inputs = area_inputs(area)
        routes = folder / f"{area}.gpkg"
        terminals = f"{inputs['DEM'].parent}/layers.gpkg|layername=terminals"
        search = {"TERMINALS": terminals, "EFFORT": 0, "ROUTES": routes, "DESIGN_FILE": CATALOGUE}
        harness.process("paretoroutes", {**inputs, **search})
        cheapest = place(folder, ROUTES=routes, METHOD=0, **inputs)[1][0]
        classic = place(folder, ROUTES=routes, METHOD=1, **inputs)[1][0]
        rows.append(
            {
                "area": area,
                "km": classic["length_km"],
                "cheapest": cheapest["cost"],
                "cheapest towers": cheapest["towers"],
                "classic": classic["cost"],
                "classic towers": classic["towers"],
                "saving (%)": 100 * (1 - cheapest["cost"] / classic["cost"]),
                "classic breaks": classic["problems"],
            }
        )
    note = "Both methods on the cheapest route that paretoroutes finds at quick effort, under the catalogue."
    harness.table("spotting-saving", "Saving over the classic method", rows, note)


def cases(folder: Path, options: argparse.Namespace) -> None:
    """Compare the cost with the best known one, on each spotting case."""
    rows = []
    for path in sorted((harness.DATA / "cases").glob("spotting-*.geojson")):
        area = path.stem.removeprefix("spotting-")
        (route,) = place(folder, ROUTES=path, **area_inputs(area))[1]
        cost = route["cost"]
        best = route["best_known_cost"]
        rows.append({"area": area, "cost": cost, "best known": best, "above (%)": 100 * (cost / best - 1)})
    harness.table("spotting-cases", "Against the best-known costs", rows)


def built(folder: Path, options: argparse.Namespace) -> None:
    """Price the towers of each built line where they stand."""
    rows = []
    for area in options.areas:
        inputs = area_inputs(area)
        line = f"{inputs['DEM'].parent}/layers.gpkg|layername=reference_line"
        (route,) = place(folder, ROUTES=line, AS_BUILT="true", **inputs)[1]
        cells = {name: route[name] for name in ("length_km", "towers", "cost", "problems")}
        rows.append({"area": area, **cells})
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
