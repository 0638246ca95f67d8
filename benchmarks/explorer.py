"""How long the explorer takes to answer with 500 routes of 20 km, from the event to the repainted dock.

Usage: make bench BENCH=explorer
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import harness
import numpy as np
from headless import qgis_application

SPANS = 50
TARGET_MS = 100


def timed(act: Callable[[int], None], repeats: int) -> dict[str, float]:
    """The median and worst times of the action, which is given the number of each turn."""
    clock_ms = []
    cpu_ms = []
    for turn in range(repeats):
        clock_began_s = time.perf_counter()
        cpu_began_s = time.thread_time()
        act(turn)
        clock_ms.append(1000 * (time.perf_counter() - clock_began_s))
        cpu_ms.append(1000 * (time.thread_time() - cpu_began_s))
    return {
        "median (ms)": median(clock_ms),
        "worst (ms)": max(clock_ms),
        "CPU median (ms)": median(cpu_ms),
        "CPU worst (ms)": max(cpu_ms),
    }


def written(layer: Any, path: Path) -> Any:
    """The layer in a file, as an algorithm writes it."""
    from qgis.core import QgsCoordinateTransformContext, QgsVectorLayer

    from towerline.algorithms.gis.compat import plain
    from towerline.algorithms.gis.output.sinks import Content, write_file
    from towerline.core.progress import Progress

    rows: list[tuple[Any, Sequence[Any]]] = [
        (feature.geometry(), list(map(plain, feature.attributes()))) for feature in layer.getFeatures()
    ]
    content = Content(layer.fields(), layer.wkbType(), layer.crs(), rows, Progress())
    write_file(content, path, QgsCoordinateTransformContext())
    return QgsVectorLayer(str(path), layer.name())


def measure(storage: str, count: int, repeats: int, folder: Path) -> list[dict[str, Any]]:
    """A table row for each action, on `count` routes that are kept in this kind of storage."""
    # The tests' scene and events, so that what is timed is what is tested.
    import explorer_scene as scene
    from explorer_desk import Desk
    from qgis.PyQt.QtCore import Qt
    from qt_events import click, click_row, press

    random = np.random.default_rng(1)
    objectives = (4000, 2, 10) + random.dirichlet((2, 2, 2), count) * (1500, 3, 30)
    layers = scene.front_layers(objectives.tolist(), spans=SPANS)
    if storage == "GeoPackage":
        layers = [written(layer, folder / f"{layer.name()}.gpkg") for layer in layers]
    dem = scene.dem_layer(folder, SPANS)
    desk = Desk()
    rows = random.permutation(count).tolist()
    opening = timed(lambda _: desk.open(*layers, dem), 1)
    desk.click_action(desk.panel.pick)
    bends = [desk.on_map(layers[0], scene.tower_xy(row, count, SPANS)[SPANS // 2]) for row in rows]

    def slide(turn: int) -> None:
        press(desk.control("cost_weight"), Qt.Key.Key_End if turn % 2 else Qt.Key.Key_Home)

    def selecting(act: Callable[[int], None]) -> Callable[[int], None]:
        def checked(turn: int) -> None:
            act(turn)
            if layers[0].selectedFeatureCount() != 1 or desk.panel.profile_stack.profiles[0].view is None:
                raise RuntimeError("The click did not show a route.")

        return checked

    actions: dict[str, Callable[[int], None]] = {
        "move a slider": slide,
        "click in the plot": lambda turn: desk.click_dot(rows[turn % count]),
        "click in the table": lambda turn: click_row(desk.panel.table, rows[turn % count]),
        "click on the map": lambda turn: click(desk.canvas.viewport(), bends[turn % count]),
        "sort the table": lambda _: desk.click_header("Impact"),
    }
    figures = {name: timed(selecting(act), repeats) for name, act in actions.items()}
    figures["open the layer"] = opening
    desk.close()
    return [{"layers": storage, "action": name, **times} for name, times in figures.items()]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=30)
    options = parser.parse_args()
    rows = []
    with qgis_application(), tempfile.TemporaryDirectory() as folder:
        for storage in ("temporary", "GeoPackage"):
            rows += measure(storage, options.routes, options.repeats, Path(folder))
    note = (
        f"{options.routes} routes of {SPANS + 1} towers; {options.repeats} times each; {harness.machine()}. "
        "It includes the profile, but not the map, which QGIS draws in the background, nor a file's filter."
    )
    harness.table("explorer", "Pareto explorer", rows, note)
    slowest_ms = max(row["CPU worst (ms)"] for row in rows if row["action"].startswith("click"))
    print(f"The slowest click took {slowest_ms:.0f} ms of CPU time; the target is {TARGET_MS} ms.")
    return int(slowest_ms > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
