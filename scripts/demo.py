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

from qgis_process import ROOT, Profile, RunError, as_arguments

Step = tuple[str, dict[str, Any]]  # an algorithm and its parameters

_DOLLAR_DESIGN = 3  # 400 kV in US dollars


def layer(folder: Path, name: str) -> str:
    """How QGIS names a layer of the sample's GeoPackage."""
    return f"{folder / 'layers.gpkg'}|layername={name}"


def map_steps(folder: Path, in_dollars: bool = False) -> list[Step]:
    """The steps that make forbidden.tif, impact.tif and site_cost.tif from a sample's layers, in its folder.

    The site cost is in million toman, unless it is to be in dollars.
    """

    def inputs(*names: str, **renamed: str) -> dict[str, Any]:
        layer_names = {name.upper(): name for name in names} | renamed
        layers = {parameter: layer(folder, name) for parameter, name in layer_names.items()}
        return {"DEM": folder / "dem.tif", **layers}

    zones = inputs("settlements", "villages", "military", "airports", WATER="lakes")
    impact = inputs("settlements", "roads", "forest", "farmland", "faults", "rivers", "protected")
    land = inputs(LAND_USE="landuse")
    prices = {"CURRENCY": "USD", "DEFAULT_PRICE": 3000} if in_dollars else {"DEFAULT_PRICE": 3}
    return [
        ("forbiddenzones", {**zones, "OUTPUT": folder / "forbidden.tif"}),
        ("impactmap", {**impact, "PROTECTED_WEIGHT": 3, "OUTPUT": folder / "impact.tif"}),
        ("sitecost", {**land, **prices, "OUTPUT": folder / "site_cost.tif"}),
    ]


def site_inputs(folder: Path, access: str = "roads") -> dict[str, Any]:
    """The DEM, the three maps and the access layer, as `paretoroutes` and `placetowers` take them."""
    names = ("dem", "forbidden", "impact", "site_cost")
    rasters = {name.upper(): folder / f"{name}.tif" for name in names}
    return {**rasters, "ACCESS": layer(folder, access)}


def stages(folder: Path, seed: int, length_km: float, effort: int) -> list[list[Step]]:
    """The demo's steps, in stages. The steps of one stage do not depend on each other."""
    site = {
        **site_inputs(folder),
        "DESIGN": _DOLLAR_DESIGN,
        "OBSTACLES": folder / "canopy.tif",
        "CROSS_ROADS": layer(folder, "roads"),
        "CROSS_RAILWAYS": layer(folder, "railways"),
        "CROSS_LINES": layer(folder, "power_lines"),
        "CROSS_WATER": layer(folder, "rivers"),
        "CROSS_FIELD": "class",
    }
    routes = folder / "routes.gpkg"
    chosen = folder / "chosen.gpkg"
    search = {
        **site,
        "TERMINALS": layer(folder, "terminals"),
        "EFFORT": effort,
        "ROUTES": routes,
        "REPORT": folder / "route-report.html",
    }
    spotting = {
        "ROUTES": chosen,
        **site,
        "TOWERS": folder / "towers.gpkg",
        "SPANS": folder / "spans.gpkg",
        "REPORT": folder / "tower-report.html",
    }
    return [
        [("sampledata", {"SEED": seed, "LENGTH_KM": length_km, "DOLLARS": True, "OUTPUT": folder})],
        map_steps(folder, in_dollars=True),
        [("paretoroutes", search)],
        [("chooseroute", {"ROUTES": routes, "OUTPUT": chosen})],
        [("placetowers", spotting)],
    ]


def run(stage: list[Step], profile: Profile, in_full: bool) -> None:
    """Print the stage's commands, and run them all at once."""
    for algorithm, parameters in stage:
        words = ["--", *as_arguments(parameters)] if in_full else []
        print(shlex.join(["qgis_process", "run", f"towerline:{algorithm}", *words]), flush=True)
    with ThreadPoolExecutor() as pool:
        for future in [pool.submit(profile.run, *step) for step in stage]:
            future.result()  # raises the error of a step that failed


def print_labelled(routes: list[dict[str, Any]]) -> None:
    """Print a table of the routes that have a label, such as "cheapest"."""
    print(f"\nThe front has {len(routes)} routes. Cost is in {routes[0]['currency']}. These are labelled:\n")
    labelled = [route for route in routes if route["label"]]
    width = max(len(route["label"]) for route in labelled)
    print(f"{'label':{width}}  route_id        cost  impact  access_km  length_km  towers  bends")
    for route in labelled:
        print(
            "{label:{width}}  {route_id:8}  {cost:10,.0f}  {impact:6.2f}  {access_km:9.1f}  {length_km:9.1f}  "
            "{towers:6}  {bends:5}".format(width=width, **route)
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--folder", type=Path, default=ROOT / "build" / "demo", help="default: build/demo")
    add("--seed", type=int, default=1, help="of the landscape")
    add("--length-km", type=float, default=20)
    add("--effort", type=int, choices=(0, 1, 2), default=0, help="the README's picture is of 1, normal")
    add("--commands", action="store_true", help="print each command in full")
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

    from demo_map import publish  # It loads QGIS, which the steps above do not need here.

    print_labelled(publish(folder))
    print(f"\nDone in {time.perf_counter() - began:.0f} s. Beside the layers in {folder} are:")
    print("  demo.qgz           the project, to open in QGIS")
    print("  demo.png           the map and the front")
    print("  route-report.html  the routes compared")
    print("  tower-report.html  the chosen route's towers")
    return 0


if __name__ == "__main__":
    sys.exit(main())
