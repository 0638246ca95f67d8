"""Times the map algorithms that `large_inputs.py` leaves out, on its large DEM and layers and under its memory cap.

benchmarks/maps.py [--side 18000] [--features 500000]
"""

from __future__ import annotations

import argparse
import resource
import tempfile
from pathlib import Path
from typing import Any

import harness
from large_inputs import CAP_BYTES, terminals, write_dem, write_layers
from osgeo import gdal


def steps(folder: Path, layers: dict[str, Path]) -> dict[str, tuple[str, dict[str, Any]]]:
    """The algorithm and the parameters of each step, by its title. A step's OUTPUT is named after its number."""
    houses, roads, woods = layers.values()
    corridor = {**terminals(), "IMPACT": folder / "0.tif", "POLYGON": folder / "corridor.gpkg"}
    return {
        "distance decay from roads": ("factormap", {"LAYER": roads}),
        "class table of woods": ("factormap", {"LAYER": woods, "METHOD": 1, "CLASSES": "forest,50"}),
        "value ramp of the DEM": ("factormap", {"LAYER": folder / "dem.tif", "METHOD": 2}),
        "seen from houses": ("factormap", {"LAYER": houses, "METHOD": 3}),
        "site cost from roads": ("sitecost", {"ROADS": roads, "ROAD_COST": 1}),
        "corridor": ("corridor", corridor),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--side", type=int, default=18_000, help="cells along each side of the DEM")
    parser.add_argument("--features", type=int, default=500_000, help="features in each layer")
    arguments = parser.parse_args()
    gdal.UseExceptions()
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    rows = []
    with tempfile.TemporaryDirectory(prefix="towerline-") as name:
        folder = Path(name)
        dem = write_dem(folder / "dem.tif", arguments.side)
        layers = write_layers(folder, arguments.features)
        for number, (title, (algorithm, parameters)) in enumerate(steps(folder, layers).items()):
            files = {"DEM": dem, "OUTPUT": folder / f"{number}.tif"}
            run = harness.process(algorithm, {**files, **parameters}, check=False)
            rows.append({"step": title, "CPU (s)": run.cpu_seconds, "peak (MB)": run.peak_mb, "error": run.error})
    title = f"Maps on {arguments.side:,} by {arguments.side:,} cells, from {arguments.features:,} features"
    note = f"`qgis_process`, with its address space capped at {CAP_BYTES / 1e9:g} GB. {harness.machine()}."
    harness.table("maps", title, rows, note)


if __name__ == "__main__":
    main()
