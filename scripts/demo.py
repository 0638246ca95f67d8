#!/usr/bin/python3
"""Plans a line across a generated landscape. Every step is a real qgis_process command."""

from __future__ import annotations

import argparse
import shlex
import sys
import time
from pathlib import Path
from typing import Any

from qgis_process import ROOT, Profile, RunError

Step = tuple[str, dict[str, Any]]


def layer(folder: Path, name: str) -> str:
    return f"{folder / 'layers.gpkg'}|layername={name}"


def map_steps(folder: Path) -> list[Step]:
    """From a sample's raw layers to forbidden.tif, impact.tif and site_cost.tif beside them."""

    def inputs(*names: str, **renamed: str) -> dict[str, Any]:
        layers = {**{name.upper(): name for name in names}, **renamed}
        return {"DEM": folder / "dem.tif", **{parameter: layer(folder, name) for parameter, name in layers.items()}}

    zones = inputs("settlements", "villages", "military", "airports", WATER="lakes")
    impact = inputs("settlements", "roads", "forest", "farmland", "faults", "rivers", "protected")
    return [
        ("forbiddenzones", {**zones, "OUTPUT": folder / "forbidden.tif"}),
        ("impactmap", {**impact, "PROTECTED_WEIGHT": 3, "OUTPUT": folder / "impact.tif"}),
        ("sitecost", {**inputs(LAND_USE="landuse"), "DEFAULT_PRICE": 3, "OUTPUT": folder / "site_cost.tif"}),
    ]


def site_inputs(folder: Path, access: str = "roads") -> dict[str, Any]:
    rasters = {name.upper(): folder / f"{name}.tif" for name in ("dem", "forbidden", "impact", "site_cost")}
    return {**rasters, "ACCESS": layer(folder, access)}


def steps(folder: Path, seed: int, length_km: float, effort: int) -> list[Step]:
    site, routes, chosen = site_inputs(folder), folder / "routes.gpkg", folder / "chosen.gpkg"
    search = {"TERMINALS": layer(folder, "terminals"), "EFFORT": effort}
    towers = {"TOWERS": folder / "towers.gpkg", "SPANS": folder / "spans.gpkg"}
    return [
        ("sampledata", {"SEED": seed, "LENGTH_KM": length_km, "OUTPUT": folder}),
        *map_steps(folder),
        ("paretoroutes", {**site, **search, "ROUTES": routes, "REPORT": folder / "routes.html"}),
        ("chooseroute", {"ROUTES": routes, "OUTPUT": chosen}),
        ("placetowers", {"ROUTES": chosen, **site, **towers, "REPORT": folder / "towers.html"}),
    ]


def print_labelled(routes: list[dict[str, Any]]) -> None:
    print(f"\nThe front has {len(routes)} routes. Cost is in {routes[0]['currency']}. These are labelled:\n")
    labelled = [route for route in routes if route["label"]]
    width = max(len(route["label"]) for route in labelled)
    print(f"{'label':{width}}  route_id     cost  impact  access_km  length_km  towers  bends")
    for route in labelled:
        print(
            "{label:{width}}  {route_id:8}  {cost:7,.0f}  {impact:6.2f}  {access_km:9.1f}  {length_km:9.1f}  "
            "{towers:6}  {bends:5}".format(width=width, **route)
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "demo", help="default: build/demo")
    parser.add_argument("--seed", type=int, default=1, help="of the landscape")
    parser.add_argument("--length-km", type=float, default=20)
    parser.add_argument("--effort", type=int, choices=(0, 1, 2), default=1, help="quick, normal or thorough")
    parser.add_argument("--commands", action="store_true", help="print each command in full")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    try:
        with Profile() as profile:
            for algorithm, parameters in steps(folder, arguments.seed, arguments.length_km, arguments.effort):
                words = ["--", *(f"{name}={value}" for name, value in parameters.items())] if arguments.commands else []
                print(f"qgis_process run towerline:{algorithm:15}{shlex.join(words)}", end=" ", flush=True)
                began = time.perf_counter()
                profile.run(algorithm, parameters)
                print(f"# {time.perf_counter() - began:.0f} s")
    except RunError as error:
        print(f"\n{error}", file=sys.stderr)
        return 1

    from demo_map import publish

    print_labelled(publish(folder))
    print(f"\nIn {folder}:")
    print("  demo.qgz                  open this in QGIS")
    print("  demo.png                  the map and the front")
    print("  routes.html, towers.html  the reports")
    return 0


if __name__ == "__main__":
    sys.exit(main())
