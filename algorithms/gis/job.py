"""One run of an algorithm: its parameters, its progress and its outputs."""

from __future__ import annotations

import math
from copy import copy
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProperty,
    QgsRasterLayer,
)

from ...core.errors import InputError
from ...core.progress import Progress
from .compat import plain, tr
from .output.destinations import flattened
from .output.outputs import Outputs

_TRUE_WORDS = ("true", "yes", "on", "1", "1.0")
_FALSE_WORDS = ("false", "no", "off", "0")


class Job:
    """One run of an algorithm.

    Its methods read a parameter by name. They make the checks that QGIS leaves out, and raise an
    InputError that names the parameter.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.progress = Progress(
            lambda fraction: feedback.setProgress(100 * fraction),
            feedback.isCanceled,
            feedback.pushInfo,
            feedback.pushWarning,
        )
        self.outputs = Outputs(algorithm, parameters, context, self.progress)

    def label(self, name: str) -> str:
        """Name a parameter for a message, by its label in the dialog and its name in scripts."""
        return f"{self.algorithm.parameterDefinition(name).description()} ({name})"

    def given(self, name: str) -> bool:
        """Whether the caller set it. QGIS reads an omitted point as (0, 0), and a number as 0."""
        value = plain(self.parameters.get(name))
        return value is not None and not (isinstance(value, (str, list)) and len(value) == 0)

    def with_value(self, name: str, value: Any) -> Job:
        """A copy of this run with one value replaced, for reading one layer of a list."""
        job = copy(self)
        job.parameters = {**self.parameters, name: value}
        return job

    def optional_number(self, name: str) -> float | None:
        """Read a finite number within the parameter's limits, or None if it has no value."""
        definition = self.algorithm.parameterDefinition(name)
        value = self._value(name)
        if value is None:
            return None
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            message = tr("{0} is '{1}'. Give a finite number, such as 1.5.")
            raise InputError(message.format(self.label(name), value))
        # A model passes values to its steps without checking them.
        if number < definition.minimum():
            message = tr("{0} must be at least {1:g}.")
            raise InputError(message.format(self.label(name), definition.minimum()))
        if number > definition.maximum():
            message = tr("{0} must be at most {1:g}.")
            raise InputError(message.format(self.label(name), definition.maximum()))
        return number

    def number(self, name: str) -> float:
        number = self.optional_number(name)
        if number is None:
            raise InputError(tr("{0} needs a value.").format(self.label(name)))
        return number

    def integer(self, name: str) -> int:
        number = self.number(name)
        if not number.is_integer():
            message = tr("{0} is {1:g}. Give a whole number.")
            raise InputError(message.format(self.label(name), number))
        return int(number)

    def optional_integer(self, name: str) -> int | None:
        return None if self._value(name) is None else self.integer(name)

    def flag(self, name: str) -> bool:
        """Read true or false. QGIS reads any text except 'false' and '0' as true, even 'no'."""
        word = str(self._value(name) or False).strip().lower()
        if word not in _TRUE_WORDS + _FALSE_WORDS:
            raise InputError(tr("{0} is '{1}'. Give true or false.").format(self.label(name), word))
        return word in _TRUE_WORDS

    def choice(self, name: str) -> int:
        """Read the index of the chosen option."""
        options = self.algorithm.parameterDefinition(name).options()
        value = str(self._value(name)).strip().removesuffix(".0")
        if value not in map(str, range(len(options))):
            listed = ", ".join(f"{index} ({option})" for index, option in enumerate(options))
            message = tr("{0} is '{1}'. Give one of: {2}.")
            raise InputError(message.format(self.label(name), value, listed))
        return int(value)

    def text(self, name: str) -> str:
        return str(self.algorithm.parameterAsString(self.parameters, name, self.context) or "")

    def source(self, name: str) -> QgsProcessingFeatureSource | None:
        if not self.given(name):
            return None
        layer = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        return self._loaded(name, layer)

    def raster(self, name: str) -> QgsRasterLayer | None:
        if not self.given(name):
            return None
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        return self._loaded(name, layer)

    def layers(self, name: str) -> list[QgsMapLayer]:
        """Open the layers one by one, because QGIS silently drops any that it cannot open."""
        found: list[QgsMapLayer] = []
        for item in flattened(self.parameters.get(name)):
            if plain(item) not in (None, ""):
                layers = self.algorithm.parameterAsLayerList({name: item}, name, self.context)
                found += self._loaded(name, layers or None, item)
        return found

    def matrix(self, name: str) -> list[list[str]]:
        """Read a typed table as rows of trimmed text, without the empty rows.

        If the table is one string, its cells are separated by semicolons if it has any, and
        otherwise by commas.
        """
        headers = self.algorithm.parameterDefinition(name).headers()
        value = self._value(name)
        width = len(headers)
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
            value = value[0]
        if isinstance(value, str):
            value = value.split(";" if ";" in value else ",")
        items = value if isinstance(value, list) else [value]
        cells = ["" if plain(cell) is None else str(plain(cell)).strip() for cell in flattened(items)]
        if not any(cells):
            return []
        has_bad_row = any(isinstance(row, list) and len(row) != width for row in items)
        if len(cells) % width or has_bad_row:
            message = tr(
                "Each row of {0} needs {1} values: {2}. There are {3} values in all. "
                "On a command line, separate them with semicolons if any has a comma in it."
            )
            raise InputError(message.format(self.label(name), width, ", ".join(headers), len(cells)))
        rows = [cells[start : start + width] for start in range(0, len(cells), width)]
        return [row for row in rows if any(row)]

    def _value(self, name: str) -> Any:
        default = plain(self.algorithm.parameterDefinition(name).defaultValue())
        value = plain(self.parameters[name]) if self.given(name) else default
        if isinstance(value, QgsProperty):
            return plain(value.value(self.context.expressionContext(), default)[0])
        return value

    def _loaded(self, name: str, layer: Any, value: Any = None) -> Any:
        if layer is None:
            message = tr("{0} cannot be opened: {1}. Check the path and the kind of layer.")
            raise InputError(message.format(self.label(name), value or self.parameters[name]))
        return layer
