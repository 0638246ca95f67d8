"""The areas that are routed over: generated samples, and real ones where the reference data is given."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import harness
import numpy as np
from demo import map_steps, site_inputs
from osgeo import gdal, ogr
from scipy import ndimage

from towerline.core.grid import FREE, NO_LINE, Grid

Ends = tuple[tuple[float, float], tuple[float, float]]
SAMPLE = "sample"
DESIGNS = Path(__file__).parent / "designs"
ONE_HEIGHT = json.loads((DESIGNS / "one-height.json").read_text())


@dataclass(eq=False)
class Area:
    name: str
    folder: Path  # dem.tif, forbidden.tif, impact.tif, site_cost.tif and layers.gpkg
    ends: Ends
    case: dict[str, Any] = field(default_factory=dict)  # a real area's best-known front, its box and `bends`

    @cached_property
    def layers(self) -> list[str]:
        package = ogr.Open(str(self.folder / "layers.gpkg"))
        return [layer.GetName() for layer in package]

    @cached_property
    def crs(self) -> str:
        dem = gdal.Open(str(self.folder / "dem.tif"))
        return f"EPSG:{dem.GetSpatialRef().GetAuthorityCode(None)}"

    def inputs(self, design: str = "one-height") -> dict[str, Any]:
        access = "roads" if "roads" in self.layers else "power_lines"
        return {**site_inputs(self.folder, access), "DESIGN_FILE": DESIGNS / f"{design}.json"}

    def random_ends(self, count: int, seed: int) -> list[Ends]:
        """Pairs of points, each anywhere in any free cell, and at least two of the longest spans apart."""
        grid, zones = self._zones
        rng = np.random.default_rng(seed)
        free = np.flatnonzero(zones == FREE)
        pairs: list[Ends] = []
        while len(pairs) < count:
            xy = grid.centre(*np.unravel_index(rng.choice(free, 2), grid.shape))
            start, end = np.round(xy + rng.uniform(-0.45, 0.45, (2, 2)) * grid.cell_m, 1).tolist()
            if apart_km((start, end)) * 1000 >= 2 * ONE_HEIGHT["max_span_m"]:
                pairs.append((tuple(start), tuple(end)))
        return pairs

    def barrier(self, ends: Ends) -> str:
        """Why no line can join the ends, from the zones alone and apart from the plugin. Empty if that is open."""
        grid, _ = self._zones
        for reason, parts in self._parts.items():
            first, second = parts[grid.cell(np.array(ends))]
            if first != second:
                return reason
        return ""

    @cached_property
    def _zones(self) -> tuple[Grid, np.ndarray]:
        raster = gdal.Open(str(self.folder / "forbidden.tif"))
        west_m, cell_m, _, north_m, _, _ = raster.GetGeoTransform()
        zones = raster.ReadAsArray()
        return Grid(west_m, north_m, cell_m, *zones.shape), zones

    @cached_property
    def _parts(self) -> dict[str, np.ndarray]:
        grid, zones = self._zones
        # Every point of a span is within half its length of a tower, and so of a free cell.
        to_site_m = (ndimage.distance_transform_edt(zones != FREE) - np.sqrt(2)) * grid.cell_m
        masks = {
            "no-line cells part them": zones != NO_LINE,
            "no span is long enough": (zones != NO_LINE) & (to_site_m <= ONE_HEIGHT["max_span_m"] / 2),
        }
        return {reason: ndimage.label(mask, np.ones((3, 3)))[0] for reason, mask in masks.items()}


def apart_km(ends: Ends) -> float:
    return float(np.hypot(*np.subtract(*ends))) / 1000


def names() -> list[str]:
    cases = sorted((harness.DATA / "cases").glob("*.json"))
    return [SAMPLE, *(case.stem for case in cases if (harness.DATA / "areas" / case.stem).is_dir())]


def load(name: str) -> Area:
    if name == SAMPLE:
        return sample(20, SAMPLE)
    case = json.loads((harness.DATA / "cases" / f"{name}.json").read_text())
    return Area(name, harness.DATA / "areas" / name, (tuple(case["start"]), tuple(case["end"])), case)


def sample(length_km: float, name: str) -> Area:
    """The landscape of seed 1 with the demo's maps. It is made once, and again when the code that makes it changes."""
    folder = harness.RESULTS / "areas" / f"{length_km:g}km-{fingerprint('core/sample', 'core/maps', 'scripts/demo.py')}"
    if not (folder / "made.json").exists():
        made = {}
        for algorithm, parameters in [("sampledata", {"LENGTH_KM": length_km, "OUTPUT": folder}), *map_steps(folder)]:
            run = harness.process(algorithm, parameters)
            made[algorithm] = {"s": run.seconds, "CPU s": run.cpu_seconds, "MB": run.peak_mb}
        (folder / "made.json").write_text(json.dumps(made))
    start, end = (point["xy"][0] for point in read(folder / "layers.gpkg", "terminals"))
    return Area(name, folder, (start, end))


def read(path: Path, name: str | int = 0) -> list[dict[str, Any]]:
    """Each feature's attributes, with its vertices as `xy`."""
    package = ogr.Open(str(path))
    return [
        {**feature.items(), "xy": [point[:2] for point in feature.GetGeometryRef().GetPoints()]}
        for feature in package.GetLayer(name)
    ]


def fingerprint(*paths: str) -> str:
    """Of the Python source at these paths in the checkout."""
    roots = [harness.ROOT / path for path in paths]
    files = [file for root in roots for file in ([root] if root.is_file() else sorted(root.rglob("*.py")))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
