"""Reading the attributes of a layer, whatever file format it was saved in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsMapLayer, QgsVectorLayer

_SHAPEFILE_NAME_LENGTH = 10


def field_index(layer: QgsVectorLayer, name: str) -> int:
    """The index of a field, or -1. Letter case is ignored, and a name that a shapefile shortened is found."""
    index = int(layer.fields().lookupField(name))
    return index if index >= 0 else int(layer.fields().lookupField(name[:_SHAPEFILE_NAME_LENGTH]))


def has_fields(layer: QgsMapLayer, *names: str) -> bool:
    return isinstance(layer, QgsVectorLayer) and all(field_index(layer, name) >= 0 for name in names)


def field_values(layer: QgsVectorLayer, features: Sequence[QgsFeature], name: str) -> list[Any]:
    """The values of one field. NULL gives None, and so does a field that the layer does not have."""
    index = field_index(layer, name)
    values = [feature.attribute(index) if index >= 0 else None for feature in features]
    return [value if isinstance(value, (int, float, str)) else None for value in values]


def field_numbers(layer: QgsVectorLayer, features: Sequence[QgsFeature], name: str) -> np.ndarray:
    """The values of one field as numbers, even if stored as text. Anything but a finite number gives NaN."""
    numbers = np.full(len(features), np.nan)
    for index, value in enumerate(field_values(layer, features, name)):
        try:
            numbers[index] = float(value)
        except (TypeError, ValueError):
            continue
    return np.where(np.isfinite(numbers), numbers, np.nan)


def normalised_id(value: Any) -> Any:
    """An id that is the same whether a file stored it as 7, 7.0 or "7"."""
    if isinstance(value, str):
        return int(value) if value.isdecimal() and str(int(value)) == value else value
    return int(value) if isinstance(value, float) and value.is_integer() else value
