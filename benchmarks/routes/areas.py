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
GENERATED_DESIGNS = harness.RESULTS / "designs"
# Two of the line designs in DESIGNS.
ONE_HEIGHT = "one-height"
CATALOGUE = "catalogue"
_SAMPLE_LENGTH_KM = 20
# How far from its cell's centre a random terminal may lie, in cells. Under a half, so that it stays in the cell.
_MAX_OFFSET_CELLS = 0.45


def design_path(name: str) -> Path:
    """The file of a design of the benchmarks, of a built-in one, or of one that a benchmark has made."""
    paths = [folder / f"{name}.json" for folder in (DESIGNS, harness.ROOT / "resources" / "designs", GENERATED_DESIGNS)]
    return next((path for path in paths if path.exists()), paths[0])


def read_design(name: str) -> dict[str, Any]:
    return json.loads(design_path(name).read_text())


@dataclass(eq=False)
class Area:
    """The inputs of one routing case."""

    name: str
    folder: Path  # dem.tif, forbidden.tif, impact.tif, site_cost.tif and layers.gpkg
    ends: Ends
    case: dict[str, Any] = field(default_factory=dict)  # a real area's best-known fronts and `bends`

    @cached_property
    def layers(self) -> list[str]:
        package = ogr.Open(str(self.folder / "layers.gpkg"))
        return [layer.GetName() for layer in package]

    @cached_property
    def crs(self) -> str:
        dem = gdal.Open(str(self.folder / "dem.tif"))
        return f"EPSG:{dem.GetSpatialRef().GetAuthorityCode(None)}"

    def inputs(self, design: str = ONE_HEIGHT) -> dict[str, Any]:
        """The site inputs of `paretoroutes` and `placetowers`."""
        access = "roads" if "roads" in self.layers else "power_lines"
        return {**site_inputs(self.folder, access), "DESIGN_FILE": design_path(design)}

    def random_ends(self, count: int, seed: int) -> list[Ends]:
        """Pairs of points, each anywhere in any free cell, and at least two of the longest spans apart."""
        grid, zones = self._zones
        rng = np.random.default_rng(seed)
        free = np.flatnonzero(zones == FREE)
        min_distance_m = 2 * read_design(ONE_HEIGHT)["max_span_m"]
        pairs: list[Ends] = []
        while len(pairs) < count:
            rows, columns = np.unravel_index(rng.choice(free, 2), grid.shape)
            offsets_m = rng.uniform(-_MAX_OFFSET_CELLS, _MAX_OFFSET_CELLS, (2, 2)) * grid.cell_m
            start, end = np.round(grid.centre(rows, columns) + offsets_m, 1).tolist()
            if apart_km((start, end)) * 1000 >= min_distance_m:
                pairs.append((tuple(start), tuple(end)))
        return pairs

    def barrier(self, ends: Ends) -> str:
        """Why no line can join the ends, judged from the zones without the plugin. Empty if they do not prove it."""
        grid, _ = self._zones
        for reason, regions in self._regions.items():
            start_region, end_region = regions[grid.cell(np.array(ends))]
            if start_region != end_region:
                return reason
        return ""

    @cached_property
    def _zones(self) -> tuple[Grid, np.ndarray]:
        raster = gdal.Open(str(self.folder / "forbidden.tif"))
        west_m, cell_m, _, north_m, _, _ = raster.GetGeoTransform()
        zones = raster.ReadAsArray()
        return Grid(west_m, north_m, cell_m, *zones.shape), zones

    @cached_property
    def _regions(self) -> dict[str, np.ndarray]:
        """For each kind of barrier, the number of the connected region that each cell is in."""
        grid, zones = self._zones
        # Every point of a span is within half its length of a tower, and so of a free cell.
        to_site_m = (ndimage.distance_transform_edt(zones != FREE) - np.sqrt(2)) * grid.cell_m
        within_reach = to_site_m <= read_design(ONE_HEIGHT)["max_span_m"] / 2
        masks = {
            "no-line cells separate them": zones != NO_LINE,
            "no span is long enough": (zones != NO_LINE) & within_reach,
        }
        return {reason: ndimage.label(mask, np.ones((3, 3)))[0] for reason, mask in masks.items()}


def apart_km(ends: Ends) -> float:
    return float(np.hypot(*np.subtract(*ends))) / 1000


def names() -> list[str]:
    """The sample, and each real area that has both its layers and a case file."""
    cases = sorted((harness.DATA / "cases").glob("*.json"))
    return [SAMPLE, *(case.stem for case in cases if (harness.DATA / "areas" / case.stem).is_dir())]


def load(name: str) -> Area:
    if name == SAMPLE:
        return sample(_SAMPLE_LENGTH_KM, SAMPLE)
    case = json.loads((harness.DATA / "cases" / f"{name}.json").read_text())
    ends = (tuple(case["start"]), tuple(case["end"]))
    return Area(name, harness.DATA / "areas" / name, ends, case)


def sample(length_km: float, name: str) -> Area:
    """The landscape of seed 1 with the demo's maps. It is made once, and again when the code that makes it changes."""
    code = fingerprint("core/sample", "core/maps", "scripts/demo.py")
    folder = harness.RESULTS / "areas" / f"{length_km:g}km-{code}"
    if not (folder / "made.json").exists():
        made = {}
        landscape = ("sampledata", {"LENGTH_KM": length_km, "OUTPUT": folder})
        for algorithm, parameters in [landscape, *map_steps(folder)]:
            run = harness.process(algorithm, parameters)
            made[algorithm] = {"s": run.seconds, "CPU s": run.cpu_seconds, "MB": run.peak_mb}
        (folder / "made.json").write_text(json.dumps(made))
    start, end = read(folder / "layers.gpkg", "terminals")
    return Area(name, folder, (start["xy"][0], end["xy"][0]))


def read(path: Path, name: str | int = 0) -> list[dict[str, Any]]:
    """Each feature's attributes, with its vertices as `xy`."""
    package = ogr.Open(str(path))
    return [
        {**feature.items(), "xy": [point[:2] for point in feature.GetGeometryRef().GetPoints()]}
        for feature in package.GetLayer(name)
    ]


def fingerprint(*paths: str) -> str:
    """A short hash of the Python source at these paths in the checkout."""
    files: list[Path] = []
    for path in paths:
        root = harness.ROOT / path
        files += [root] if root.is_file() else sorted(root.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
