"""Saved models and scripts keep working: what interface.json records may be added to, but never changed.

RECORD_INTERFACE=1 writes additions into the record.
"""

import json
import os
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from small_runs import SMALL_RUNS

from towerline.algorithms.provider import MODELS, algorithm_modules, algorithms_in

RECORD = Path(__file__).with_name("interface.json")
RECORDED = json.loads(RECORD.read_text("utf-8"))
ALGORITHMS = [algorithm.name() for module in algorithm_modules() for algorithm in algorithms_in(module)]
NAMES = sorted({*RECORDED, *ALGORITHMS, *(path.stem for path in MODELS.glob("*.model3"))})


def create(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"towerline:{name}")


def declared(algorithm):
    """One line for each promise."""
    for item in algorithm.parameterDefinitions():
        yield f"parameter {item.name()}: {item.type()}"
        if not is_required(item):
            yield f"parameter {item.name()} may be left out"
        if item.type() == "enum":
            yield from (f"choice {item.name()}={number}: {option}" for number, option in enumerate(item.options()))
    yield from (f"output {output.name()}: {output.type()}" for output in algorithm.outputDefinitions())


def is_required(item):
    return not item.flags() & item.Flag.FlagOptional and str(item.defaultValue()) in ("None", "NULL", "")


def files_for(algorithm, folder):
    """Every output but the report, which has tests of its own and is slow."""
    endings = {"sink": ".gpkg", "rasterDestination": ".tif", "folderDestination": ""}
    outputs = [item for item in algorithm.destinationParameterDefinitions() if item.type() in endings]
    return {item.name(): str(folder / f"{item.name()}{endings[item.type()]}") for item in outputs}


def written_fields(results):
    for output, path in results.items():
        if str(path).endswith(f"{output}.gpkg"):
            fields = QgsVectorLayer(path).fields()
            yield from (
                f"field {output}.{field.name()}: {field.typeName()}" for field in fields if field.name() != "fid"
            )


def random_states():
    return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]


@pytest.mark.parametrize("name", NAMES)
def test_the_recorded_interface_holds(run, sample, tmp_path, name):
    algorithm = create(name)
    assert algorithm is not None, "an algorithm is gone"
    promises = list(declared(algorithm))
    if name in ALGORITHMS:
        before = random_states()
        results = run(name, {**SMALL_RUNS[name](sample), **files_for(algorithm, tmp_path)})
        assert random_states() == before, "the run drew on the global random state"
        promises += written_fields(results)
    recorded = RECORDED.get(name, promises)
    assert not [promise for promise in recorded if promise not in promises]
    required = [
        f"parameter {item.name()}: {item.type()}" for item in algorithm.parameterDefinitions() if is_required(item)
    ]
    assert set(required) <= set(recorded), "a new parameter needs a default"
    if os.environ.get("RECORD_INTERFACE"):
        RECORDED[name] = promises
        RECORD.write_text(json.dumps(RECORDED, indent=1, sort_keys=True, ensure_ascii=False) + "\n", "utf-8")
    assert name in RECORDED, "record it with RECORD_INTERFACE=1"


@pytest.mark.parametrize("name", ALGORITHMS)
def test_cancel_leaves_nothing(run, sample, tmp_path, name):
    feedback = QgsProcessingFeedback()
    feedback.cancel()
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(name, {**SMALL_RUNS[name](sample), **files_for(create(name), tmp_path)}, feedback=feedback)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", [{"METHOD": 0}, {"METHOD": 1, "BENDS": 2}])
def test_two_searches_at_once_find_what_each_finds_alone(sample, tmp_path, method):
    def search(name):
        parameters = {**SMALL_RUNS["paretoroutes"](sample), **method, "ROUTES": str(tmp_path / f"{name}.gpkg")}
        create("paretoroutes").run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), catchExceptions=False)
        return [route.geometry().asWkt() for route in QgsVectorLayer(parameters["ROUTES"]).getFeatures()]

    before = random_states()
    alone = search("alone")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(search, "ab")) == [alone, alone]
    assert alone and random_states() == before
