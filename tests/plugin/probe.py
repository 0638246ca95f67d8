"""A small real algorithm with each kind of output, whose work a test supplies."""

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from towerline.algorithms import parameters as p
from towerline.algorithms.base import Algorithm
from towerline.algorithms.gis.compat import Wkb, make_fields
from towerline.algorithms.gis.output.geotiff import geotiff
from towerline.algorithms.gis.styles import vector_styles
from towerline.core.grid import Grid


def probe(work, *parameters):
    """An algorithm whose `compute` is `work(job)`. `parameters` are functions that each declare one more."""

    class Probe(Algorithm):
        """Has one input and one output of each kind."""

        GROUP = "prepare"
        DOCS_PAGE = "index"

        def displayName(self):
            return "Probe"

        def initAlgorithm(self, config=None):
            self.add(
                *(declare() for declare in parameters),
                p.source("INPUT", "Input", "-", p.TABLE, optional=True),
                p.raster("DEM", "DEM", "-", optional=True),
                p.layers("MANY", "Many", "-"),
                p.file("FILE", "File", "-", optional=True),
                p.sink("OUTPUT", "Output", "-", optional=True),
                p.sink("SECOND", "Second", "-", optional=True),
                p.raster_output("RASTER", "Raster", "-", optional=True),
                p.report("REPORT", "Report", "-"),
            )

        def compute(self, job):
            return work(job)

    return Probe().create()


def writer(name="new", count=3, then=lambda job: None):
    """Writes `count` points called `name`, a raster and a report, and then calls `then`."""

    def work(job):
        crs = QgsCoordinateReferenceSystem("EPSG:32632")
        fields = make_fields({"name": str, "value": float})
        for output in ("OUTPUT", "SECOND"):
            points = [QgsGeometry.fromPointXY(QgsPointXY(500000 + n, 5200000)) for n in range(count)]
            rows = [(point, [name, np.float32(n)]) for n, point in enumerate(points)]
            job.outputs.features(output, fields, Wkb.Point, crs, rows, vector_styles.single(vector_styles.RED, 2))
        grid = Grid(west_m=500000, north_m=5200000, cell_m=10, rows=count, columns=40)
        with geotiff(job.outputs.raster("RASTER"), grid, crs, np.float32) as write:
            write(grid, np.random.default_rng(0).random((count, 40)))
        job.outputs.text("REPORT", f"<p>{name}</p>" * 10 * count)
        then(job)

    return probe(work)


def snapshot(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
