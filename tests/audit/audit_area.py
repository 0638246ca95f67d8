#!/usr/bin/python3
"""Checks the lines of a TOWERS layer with the independent checker. The exit status is 1 if anything is wrong.

    audit_area.py AREA DESIGN.json TOWERS --routes ROUTES --cross roads=roads lines=power_lines --field class

AREA is a folder with dem.tif, forbidden.tif, impact.tif, site_cost.tif and layers.gpkg, all in the CRS of TOWERS.
"""

import argparse
import json
import math
import sys
from pathlib import Path

from audit_checker import Line
from audit_inputs import read_features, read_reported_breaches, read_site, read_towers

# The checker samples the impact, and so does not find exactly where a span leaves each cell.
# The plugin may take the second nearest road for the nearest, where they are about as near.
RELATIVE_TOLERANCES = {"cost": 1e-6, "impact": 1e-3, "access_km": 1e-3}


def disagreements(line, reported):
    """The breaches that only the checker finds, and those that only the plugin reports."""
    return line.breaches() - reported, reported - line.breaches() - line.close_calls()


def wrong_objectives(line, route):
    """For each objective that the route's fields have wrong, its name, the value written and the right one."""
    return [
        (name, route[name], value)
        for name, value in line.objectives().items()
        if route.get(name) is not None and not math.isclose(route[name], value, rel_tol=RELATIVE_TOLERANCES[name])
    ]


def faults(line, reported, route):
    missed, unfounded = disagreements(line, reported)
    for rule, seq in sorted(line.breaches(), key=lambda breach: breach.seq):
        excess = max(check.excess for place, check in line.checks if (check.rule, place) == (rule, seq))
        remark = ", and the plugin does not report it" if (rule, seq) in missed else ""
        yield f"tower {seq}: {rule} is broken by {excess:.2f}{remark}"
    for rule, seq in sorted(unfounded):
        yield f"tower {seq}: the plugin reports {rule}, which is not broken"
    for name, written, value in wrong_objectives(line, route) if route else []:
        yield f"{name} is written as {written:.6f}, but is {value:.6f}"


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("area", type=Path)
    add("design", type=Path)
    add("towers", type=Path)
    add("--routes", type=Path, help="ROUTES or SUMMARY, whose objectives are then checked")
    add("--cross", nargs="+", default=[], metavar="RULE=LAYER", help="a crossing rule, and its layer of layers.gpkg")
    add("--field", help="as CROSS_FIELD")
    add("--obstacles", type=Path, help="as OBSTACLES")
    add("--access", help="the layer given as ACCESS; default: roads, or else power_lines")
    arguments = parser.parse_args(words)
    crossed = dict(pair.split("=", 1) for pair in arguments.cross)
    site = read_site(arguments.area, crossed, arguments.field, arguments.obstacles, arguments.access)
    design = json.loads(arguments.design.read_text("utf-8"))
    routes = {route["route_id"]: route for route in read_features(arguments.routes)} if arguments.routes else None
    reported = read_reported_breaches(arguments.towers)
    lines = read_towers(arguments.towers)
    failed = 0
    for route_id, towers in lines.items():
        route = None if routes is None else routes[route_id]
        found = list(faults(Line(towers, design, site), reported[route_id], route))
        failed += bool(found)
        for text in found:
            print(f"route {route_id}: {text}")
    print(f"{len(lines) - failed} of {len(lines)} lines pass.")
    return int(failed > 0 or not lines)


if __name__ == "__main__":
    sys.exit(main())
