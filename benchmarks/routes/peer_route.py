"""One cheapest route with towers from PYORPS or LION, set as near to a one-height design as the peer allows.

It runs in the peer's own environment: python peer_route.py PEER TASK.json OUT.json
The seconds that it writes are of the search alone, without imports, reading or compiling.
"""

from __future__ import annotations

import json
import math
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

Result = tuple[float, list[tuple[float, float]]]  # the seconds, and the towers
NO_LINE = 1
NO_TOWER = 2
_MAX_BYTES = 8 * 2**30
_PRICE_SCALE = 10_000  # PYORPS takes prices as whole numbers


class Task:
    """The routing case: its rasters, its design and its ends."""

    def __init__(self, file: Path) -> None:
        given = json.loads(file.read_text())
        self.folder = Path(given["folder"])
        self.scratch = file.parent
        self.design = given["design"]
        self.start = tuple(given["ends"][0])
        self.end = tuple(given["ends"][1])
        with (
            rasterio.open(self.folder / "forbidden.tif") as zones,
            rasterio.open(self.folder / "site_cost.tif") as land,
        ):
            self.zones = zones.read(1)
            self.land_price = land.read(1).astype(int)
            self.profile = zones.profile
        suspension, tension = self.design["towers"]
        self.suspension = suspension["heights"][0]
        self.tension = tension["heights"][0]


def pyorps(task: Task) -> Result:
    from pyorps.graph.constrained_path_finder import ConstrainedPathFinder

    # Its one raster is the price of a metre of line, and also the key to the price of a tower's land.
    design = task.design
    per_m = round(design["conductor_cost_per_m"] * _PRICE_SCALE)
    max_land_price = int(task.land_price.max())
    no_tower = per_m + max_land_price + 7  # a key above those of all the land
    cells = np.where(task.zones == NO_TOWER, no_tower, per_m + task.land_price)
    cells = np.where(task.zones == NO_LINE, np.iinfo(np.uint16).max, cells)
    cost_file = str(task.scratch / "cost.tif")
    profile = {**task.profile, "dtype": "uint16", "nodata": None}
    with rasterio.open(cost_file, "w", **profile) as raster:
        raster.write(cells.astype(np.uint16), 1)
    land_prices = {
        str(per_m): 0,
        str(per_m + max_land_price): max_land_price * _PRICE_SCALE,
        str(no_tower): 1e8,
    }
    suspension_price = round(task.suspension["cost"] * _PRICE_SCALE)
    tension_price = round(task.tension["cost"] * _PRICE_SCALE)
    # Any weight will do: only tension over weight, the catenary constant, shapes the wire.
    weight_n_per_m = 16
    rules = {
        "name": design["name"],
        "description": "",
        "soft_angle_limit_deg": 1,
        "hard_angle_limit_deg": 90,
        "angle_cost_function": "linear",
        "angle_cost_params": {"scale": 1},
        "min_span_m": design["min_span_m"],
        "max_span_m": design["max_span_m"],
        "span_bin_size_m": 100,
        "tower_height_m": task.suspension["height_m"],
        "conductor_weight_per_m": weight_n_per_m,
        "conductor_tension_n": weight_n_per_m * design["catenary_hot_m"],
        "min_clearance_m": design["ground_clearance_m"],
        "tower_cost_params": {
            "terrain_cost_map": land_prices,
            "angle_types": {
                "suspension": {"max_angle_deg": 1, "base_cost": suspension_price},
                "tension": {"max_angle_deg": 90, "base_cost": tension_price},
            },
        },
    }
    options = {"dem": str(task.folder / "dem.tif"), "neighborhood_str": "r2", "search_space_buffer_m": 20_000}
    began = time.perf_counter()
    route = ConstrainedPathFinder(cost_file, task.start, task.end, rules, **options).find_route()
    seconds = time.perf_counter() - began
    return seconds, [(tower.location.x, tower.location.y) for tower in route.towers]


def lion(task: Task) -> Result:
    from lion.algorithms import optimal_point_spotting

    design = task.design
    to_map = task.profile["transform"]
    # It takes no DEM, so its spans are held to the longest that clears level ground.
    sag_m = task.suspension["height_m"] - design["ground_clearance_m"]
    longest_m = 10 * math.floor(math.sqrt(8 * design["catenary_hot_m"] * sag_m) / 10)
    rules = {
        "forbidden_val": np.inf,
        "point_dist_min": design["min_span_m"] / to_map.a,
        "point_dist_max": longest_m / to_map.a,
        "angle_weight": 0.1,
        "edge_weight": 0.1,
        "max_angle": math.pi / 2,
        "between_points_allowed": False,
    }

    def search(prices: np.ndarray, start: Any, end: Any) -> Any:
        return optimal_point_spotting(prices, {**rules, "start_inds": list(start), "dest_inds": list(end)})

    search(np.ones((60, 60)), (5, 5), (50, 50))  # numba compiles on first use
    prices = np.where(task.zones == 0, task.suspension["cost"] + task.land_price, np.inf)
    start_cell = map(int, rasterio.transform.rowcol(to_map, *task.start))
    end_cell = map(int, rasterio.transform.rowcol(to_map, *task.end))
    began = time.perf_counter()
    cells = search(prices, start_cell, end_cell)
    seconds = time.perf_counter() - began
    return seconds, [to_map * (column + 0.5, row + 0.5) for row, column in cells]


def main() -> None:
    peer, task_file, result_file = sys.argv[1:]
    resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    search = {"PYORPS": pyorps, "LION": lion}[peer]
    seconds, towers = search(Task(Path(task_file)))
    result = {"seconds": seconds, "towers": np.array(towers, float).tolist()}
    Path(result_file).write_text(json.dumps(result))


if __name__ == "__main__":
    main()
