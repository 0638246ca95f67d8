"""Values that QGIS itself would pass on unchecked, or read as something else."""

import pytest
from probe import probe
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProperty

from towerline.algorithms import parameters as p

PARAMETERS = {
    "number": lambda: p.number("X", "It", "-", 2, 0, 10),
    "optional_number": lambda: p.number("X", "It", "-"),
    "integer": lambda: p.integer("X", "It", "-", 2),
    "flag": lambda: p.flag("X", "It", "-", True),
    "choice": lambda: p.choice("X", "It", "-", ["a", "b"], 1),
    "matrix": lambda: p.matrix("X", "It", "-", ["class", "price"]),
    "layers": lambda: p.layers("X", "It", "-"),
}


def read(kind, value):
    """As a model runs its steps: without QGIS's check of the values."""
    found = []
    algorithm = probe(lambda job: found.append(getattr(job, kind)("X")), PARAMETERS[kind])
    algorithm.run({"X": value}, QgsProcessingContext(), QgsProcessingFeedback(), catchExceptions=False)
    return found[0]


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        ("number", None, 2),
        ("number", "0", 0),
        ("number", QgsProperty.fromExpression("3 + 4"), 7),
        ("optional_number", "", None),
        ("optional_number", 0, 0),
        ("flag", None, True),
        ("flag", "no", False),
        ("flag", False, False),
        ("choice", None, 1),
        ("choice", "0", 0),
        ("matrix", None, []),
        ("matrix", ["forest", 33, "", "", " dry land ", "2,5"], [["forest", "33"], ["dry land", "2,5"]]),
        ("matrix", [["forest", 33], ["range", 0]], [["forest", "33"], ["range", "0"]]),
        ("matrix", "forest,33,range,3", [["forest", "33"], ["range", "3"]]),
        ("matrix", "forest;3,3;range;3", [["forest", "3,3"], ["range", "3"]]),
    ],
)
def test_values(qgis_app, kind, value, expected):
    assert read(kind, value) == expected


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("number", float("nan"), "finite number"),
        ("number", "far", "finite number"),
        ("number", -1, "at least 0"),
        ("number", 11, "at most 10"),
        ("integer", 1.5, "whole number"),
        ("flag", "perhaps", "true or false"),
        ("choice", 2, r"0 \(a\), 1 \(b\)"),
        ("matrix", "forest,3,3", "needs 2 values"),
        ("matrix", [["forest", 1, 2], ["range"]], "needs 2 values"),
        ("layers", ["no such file.gpkg"], "cannot be opened: no such file.gpkg"),
    ],
)
def test_refusals(qgis_app, kind, value, message):
    with pytest.raises(QgsProcessingException, match=rf"It \(X\).*{message}"):
        read(kind, value)
