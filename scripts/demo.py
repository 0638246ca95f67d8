#!/usr/bin/python3
"""Plans a line across a generated landscape. Every step is a real qgis_process command."""

from __future__ import annotations

import argparse
import shlex
import sys
import time
from concurrent.futures import ThreadPoolExecutor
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


def stages(folder: Path, seed: int, length_km: float, effort: int) -> list[list[Step]]:
    """The steps of one stage do not depend on each other."""
    site = site_inputs(folder)
    routes = folder / "routes.gpkg"
    chosen = folder / "chosen.gpkg"
    search = {"TERMINALS": layer(folder, "terminals"), "EFFORT": effort}
    towers = {"TOWERS": folder / "towers.gpkg", "SPANS": folder / "spans.gpkg"}
    return [
        [("sampledata", {"SEED": seed, "LENGTH_KM": length_km, "OUTPUT": folder})],
        map_steps(folder),
        [("paretoroutes", {**site, **search, "ROUTES": routes, "REPORT": folder / "route-report.html"})],
        [("chooseroute", {"ROUTES": routes, "OUTPUT": chosen})],
        [("placetowers", {"ROUTES": chosen, **site, **towers, "REPORT": folder / "tower-report.html"})],
    ]


def run(stage: list[Step], profile: Profile, in_full: bool) -> None:
    for algorithm, parameters in stage:
        words = ["--", *(f"{name}={value}" for name, value in parameters.items())] if in_full else []
        print(shlex.join(["qgis_process", "run", f"towerline:{algorithm}", *words]), flush=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(profile.run, *zip(*stage)))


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
    parser.add_argument("--effort", type=int, choices=(0, 1, 2), default=0, help="the README's picture is of 1, normal")
    parser.add_argument("--commands", action="store_true", help="print each command in full")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    began = time.perf_counter()
    try:
        with Profile() as profile:
            for stage in stages(folder, arguments.seed, arguments.length_km, arguments.effort):
                run(stage, profile, arguments.commands)
    except RunError as error:
        print(f"\n{error}", file=sys.stderr)
        return 1

    from demo_map import publish

    print_labelled(publish(folder))
    print(f"\nDone in {time.perf_counter() - began:.0f} s. Beside the layers in {folder} are:")
    print("  demo.qgz           the project, to open in QGIS")
    print("  demo.png           the map and the front")
    print("  route-report.html  the routes compared")
    print("  tower-report.html  the chosen route's towers")
    return 0


if __name__ == "__main__":
    sys.exit(main())
