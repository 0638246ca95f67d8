"""The price, in money and time, of the rules on real sag, weather, tower loads and the width of the line."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path

import harness

from towerline.core.line.design.design_file import parse_design

from .areas import GENERATED_DESIGNS, Area, read, read_design
from .scores import cheapest
from .trials import Record, Runner, Trial, audit_cells, error_cell

_FORMAT_1_KEYS = (
    *("name", "currency", "design_span_m", "min_span_m", "max_span_m", "max_section_m"),
    *("max_height_difference_m", "ground_clearance_m", "conductor_cost_per_m"),
)
_FORMAT_1_TOWER_KEYS = ("name", "kind", "max_angle_deg", "terminal", "heights")
_TOWER_FIELDS = ("route_id", "seq", "type", "height_m")


def field_rules(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Route under each design, and under the same design without those rules."""
    rows = []
    for design in options.designs:
        plain = _without_field_rules(design)
        for area in areas:
            trial = Trial(area, design=design)
            plain_trial = Trial(area, design=plain)
            runs = runner.run([trial, plain_trial])
            rows.append({"area": area.name, "design": design, **_cells(runner, runs, trial, plain_trial)})
    note = (
        "Default settings, seed 1. Each ratio is to the same towers and prices with one fixed catenary, no limits on "
        "wind span, weight span or swing, and no width. Times are CPU seconds. Spotting is `placetowers` on all the "
        "routes found, less the start-up of QGIS."
    )
    runner.table("routing-field-rules", "The price of the field rules", rows, note)


def _without_field_rules(name: str) -> str:
    """Write the design in format 1, with the catenary constants of its assumed ruling span, and return its name."""
    data = read_design(name)
    design = parse_design(data)
    plain = {key: data[key] for key in _FORMAT_1_KEYS if key in data}
    plain.update(format=1, catenary_hot_m=design.catenary_hot_m, catenary_cold_m=design.catenary_cold_m)
    plain["towers"] = [{key: tower[key] for key in _FORMAT_1_TOWER_KEYS if key in tower} for tower in data["towers"]]
    GENERATED_DESIGNS.mkdir(parents=True, exist_ok=True)
    (GENERATED_DESIGNS / f"{name}-plain.json").write_text(json.dumps(plain))
    return f"{name}-plain"


def _cells(runner: Runner, runs: dict[Trial, Record], trial: Trial, plain_trial: Trial) -> Record:
    run = runs[trial]
    plain_run = runs[plain_trial]
    if error := run["error"] or plain_run["error"]:
        return error_cell(error)
    spotted = runner.saved(f"{trial.name}_spotted", lambda folder: _spot_again(trial, plain_trial, folder))
    return {
        "cheapest costs more (%)": f"{100 * (cheapest(run) / cheapest(plain_run) - 1):+.1f}",
        "routing CPU s": run["CPU s"],
        "routing ratio": run["CPU s"] / plain_run["CPU s"],
        "spotting CPU s": spotted["s"],
        "spotting ratio": spotted["s"] / spotted["plain s"],
        "MB": run["MB"],
        **audit_cells([run]),
        "same towers": "yes" if spotted["same towers"] else "NO",
    }


def _spot_again(trial: Trial, plain_trial: Trial, folder: Path) -> Record:
    """Place the towers of a trial's routes under both designs, and compare them with those that the routing gave."""
    routed = harness.RESULTS / "runs" / trial.name
    routes = routed / "routes.gpkg"

    def cpu_seconds(design: str) -> float:
        towers = folder / f"{design}.gpkg"
        return harness.process(
            "placetowers", {**trial.area.inputs(design), "ROUTES": routes, "TOWERS": towers}
        ).cpu_seconds

    def towers_in(path: Path) -> list[list[object]]:
        return [[row[name] for name in _TOWER_FIELDS] for row in read(path)]

    start_up_s = harness.process("chooseroute", {"ROUTES": routes, "OUTPUT": folder / "chosen.gpkg"}).cpu_seconds
    return {
        "s": cpu_seconds(trial.design) - start_up_s,
        "plain s": cpu_seconds(plain_trial.design) - start_up_s,
        "same towers": towers_in(folder / f"{trial.design}.gpkg") == towers_in(routed / "towers.gpkg"),
    }
