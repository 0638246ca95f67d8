"""Generates an artificial landscape on which to try the other algorithms."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingOutputFile, QgsProcessingOutputRasterLayer

from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.sample import sample_files, sample_project
from .gis.sample.sample_files import CANOPY, DEM, LAYERS, PROJECT

SEED = "SEED"
LENGTH_KM = "LENGTH_KM"
CELL_SIZE = "CELL_SIZE"
OPEN_LAYERS = "OPEN_LAYERS"
DOLLARS = "DOLLARS"
OUTPUT = "OUTPUT"


class SampleData(Algorithm):
    """Writes a generated DEM, its map layers and a styled project into one folder."""

    GROUP = "prepare"
    DOCS_PAGE = "tutorial"

    def displayName(self) -> str:
        return tr("Generate sample data")

    def tags(self) -> list[str]:
        return tr("example,demo,tutorial,landscape,terrain,test").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Generates an artificial landscape on which to try Towerline. It has hills and "
            "valleys, rivers, a lake, towns and villages, roads, a railway, a power line, forest, "
            "fields and orchards, a fault, an airport, a military area and a nature reserve. A "
            "town stands on the straight line between the two terminals.\n"
            "The folder gets dem.tif, the heights of the trees in canopy.tif, layers.gpkg and a "
            "styled project, sample.qgz. layers.gpkg "
            "also contains small tables for the network planning algorithms.\n"
            "Nothing in the landscape is real. It is placed in the Atlantic Ocean, in UTM zone 27 "
            "N (EPSG:32627)."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        dollars = tr(
            "The tables for network planning then have prices that fit the line designs in US "
            "dollars. Otherwise they fit those in million toman."
        )
        self.add(
            p.integer(
                SEED,
                tr("Random seed"),
                tr("The same seed gives the same landscape. A different seed gives a different one."),
                default=1,
            ),
            p.number(
                LENGTH_KM,
                tr("Distance between the terminals (km)"),
                tr("From 5 to 1,000 km. The map extends 3.5 km further at each end, and is 10 to 18 km wide."),
                default=20,
                minimum=5,
                maximum=1000,
            ),
            p.distance(
                CELL_SIZE,
                tr("Cell size"),
                tr(
                    "The cell size of the elevation model, from 1 to 100 m. It does not change the "
                    "landscape or the layers."
                ),
                default=30,
                minimum=1,
                maximum=100,
            ),
            p.flag(
                OPEN_LAYERS,
                tr("Add the layers to the current project"),
                tr("In QGIS Desktop, show the styled sample when it is done. Turn this off inside a model."),
                default=True,
            ),
            p.with_dialog_default(p.flag(DOLLARS, tr("Prices in US dollars"), dollars), True),
            p.folder_output(
                OUTPUT,
                tr("Sample folder"),
                tr(
                    "An earlier sample in this folder is replaced. Your own files are never "
                    "replaced, even if they have the same names."
                ),
            ),
            QgsProcessingOutputRasterLayer("DEM", tr("Elevation model")),
            QgsProcessingOutputRasterLayer("CANOPY", tr("Heights of the trees")),
            QgsProcessingOutputFile("LAYERS", tr("GeoPackage of layers and tables")),
            QgsProcessingOutputFile("PROJECT", tr("Styled project")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ..core.sample.canopy import TALLEST_TREES_M, Canopy
        from ..core.sample.generate import EPSG, generate
        from ..core.sample.planning import planning_layers

        seed = job.integer(SEED)
        length_km = job.number(LENGTH_KM)
        cell_m = job.number(CELL_SIZE)
        open_layers = job.flag(OPEN_LAYERS)
        in_dollars = job.flag(DOLLARS)
        folder = Path(job.outputs.destination(OUTPUT))
        sample_files.require_replaceable(folder, job.label(OUTPUT))
        landscape = generate(seed, length_km, cell_m, job.progress.part(0, 0.8))
        tables = planning_layers(landscape, in_dollars)
        crs = QgsCoordinateReferenceSystem(f"EPSG:{EPSG}")
        staged = job.outputs.folder(OUTPUT)
        sample_files.write_rasters(staged, landscape, Canopy(landscape, seed), crs, job.progress.part(0.8, 0.85))
        layers = [*landscape.layers.values(), *tables]
        sample_files.write_layers(staged, layers, EPSG, job.progress.part(0.85, 0.97))
        settings = f"SEED={seed} LENGTH_KM={length_km:g} CELL_SIZE={cell_m:g} DOLLARS={str(in_dollars).lower()}"
        sample_files.write_about(staged, settings, layers)
        display = sample_project.Display(
            lowest_m=float(landscape.ground_m.min()),
            highest_m=float(landscape.ground_m.max()),
            tallest_trees_m=TALLEST_TREES_M,
            planning_tables=[table.name for table in tables],
        )
        sample_project.write_project(staged, display, job.progress.part(0.97, 1))
        if open_layers:
            add_layers = partial(sample_project.add_above, folder=folder, display=display)
            job.outputs.load(folder / DEM, "dem", add_layers)
        return {
            "DEM": str(folder / DEM),
            "CANOPY": str(folder / CANOPY),
            "LAYERS": str(folder / LAYERS),
            "PROJECT": str(folder / PROJECT),
        }
