"""Gives a number to each feature or pixel of a layer, from its class or from a field."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, Callable

import numpy as np

from ....core.errors import InputError
from ....core.features import Features
from ....core.grid import Grid
from ....core.maps import burn
from ....core.shapes import Shapes
from ....core.text import listed, name_key, parse_number, parse_numbers, tidy
from ..compat import tr
from ..job import Job
from ..raster.dem import Dem
from ..raster.grid_reader import RasterReader
from ..raster.pixels import Box
from ..raster.undeclared_nodata import MARKERS, undeclared
from ..vector.shape_reader import each_feature
from ..vector.vector_input import VectorInput
from .tiled_maps import Painter

MAX_AMOUNT = 1e30  # sums of these still fit a float32
_MAX_UNLISTED_CLASSES = 1000
_MAX_CODES = 10_000

Converter = Callable[[np.ndarray], np.ndarray]


class ClassTable:
    """A table that the user typed, with a number for each class.

    It records which classes were looked up, so that `report` can say what did not match.
    """

    def __init__(self, job: Job, name: str) -> None:
        self._job = job
        self.label = job.label(name)
        rows = job.matrix(name)
        numbers = parse_numbers([row[1] for row in rows], self._where)
        self.numbers: dict[str, float] = {}
        self._unused: dict[str, str] = {}  # the title of each row that was never looked up
        self._unlisted: set[str] = set()  # the classes that were looked up but have no row
        self._alike: dict[str, set[str]] = {}  # the rows that have the same `name_key`
        self._matched: dict[str, set[str]] = {}  # for each row, the classes that took its number
        for row, ((title, _), number) in enumerate(zip(rows, numbers)):
            if not 0 <= number <= MAX_AMOUNT:
                message = tr("{0} is {1:g}. Give 0 or more, up to 1e30.")
                raise InputError(message.format(self._where(row), number))
            if not name_key(title):
                message = tr("{0} has no class. Fill it in, or delete the row.")
                raise InputError(message.format(self._where(row)))
            key = _class_key(title)
            if self.numbers.setdefault(key, number) != number:
                message = tr("{0} gives '{1}' a second, different value. Keep one.")
                raise InputError(message.format(self._where(row), title))
            self._unused[key] = title
            self._alike.setdefault(name_key(title), set()).add(key)

    def number_of(self, value: Any) -> float:
        """Look up the number of a class. It is NaN for a class that is not in the table."""
        own_key = _class_key(value)
        key = own_key
        if key not in self.numbers:
            # 1.10 may still match a row 1.1, if no other row is equal to it as a number.
            alike = self._alike.get(name_key(value), set())
            if len(alike) == 1:
                (key,) = alike
        if key in self.numbers:
            self._matched.setdefault(key, set()).add(own_key)
            self._unused.pop(key, None)
        elif len(self._unlisted) < _MAX_UNLISTED_CLASSES:
            self._unlisted.add(f"'{tidy(value)[:40]}'" if key else tr("(empty)"))
        return self.numbers.get(key, np.nan)

    def report(self, layer_label: str, default: float) -> None:
        """Log the classes that had no row or shared one, and the rows that were not used."""
        if self._unlisted:
            message = tr("{0} has classes that are not in {1}, and get {2:g}: {3}.")
            classes = listed(sorted(self._unlisted))
            self._job.progress.warn(message.format(layer_label, self.label, default, classes))
        for shared in (sorted(keys) for keys in self._matched.values() if len(keys) > 1):
            message = tr("{0} has the classes {1}, which are taken as one. If they differ, give each a row of {2}.")
            self._job.progress.warn(message.format(layer_label, listed(shared), self.label))
        if self._unused:
            message = tr("{0} has none of these classes in this area: {1}.")
            classes = listed(list(self._unused.values()))
            self._job.progress.info(message.format(layer_label, classes))

    def _where(self, row: int) -> str:
        return tr("{0}, row {1},").format(self.label, row + 1)


def _class_key(value: Any) -> str:
    """Like `name_key`, but 1.10 differs from 1.1, because legends number subclasses that way."""
    code = re.fullmatch(r"[0-9]+[.,][0-9]*[1-9](0+)", tidy(value))
    return name_key(value) + (code[1] if code else "")


def class_field(job: Job, name: str, layer: VectorInput) -> str | None:
    """The field that the parameter names, or else one called 'class'. An empty layer needs none."""
    if job.text(name).strip():
        return job.text(name)
    if layer.source.fields().lookupField("class") >= 0:
        return "class"
    if layer.source.featureCount() == 0:
        return None
    message = tr("{0} is needed for {1}. Its fields are: {2}.")
    raise InputError(message.format(job.label(name), layer.label, layer.field_list))


def read_with_values(
    job: Job, layer: VectorInput, dem: Dem, field: str | None, margin_m: float = 0
) -> tuple[Features, list[Any]]:
    """Read the features near the DEM, and the value of `field` for each."""
    values: list[Any] = []

    def shapes_only() -> Iterator[Shapes]:
        for shapes, value in each_feature(job, layer, dem.crs, dem.grid, margin_m, field):
            values.append(value)
            yield shapes

    return Features.of(shapes_only()), values


def field_numbers(job: Job, values: list[Any], layer: VectorInput, field: str | None) -> np.ndarray:
    """Convert a field's values, which may be text, to numbers. An empty value becomes NaN."""
    values = [value if isinstance(value, (int, float, str)) else tidy(value) for value in values]
    distinct = [value for value in dict.fromkeys(values) if tidy(value)]
    where = tr("A value of the field '{0}' of {1}").format(field, layer.label)
    numbers = dict(zip(distinct, parse_numbers(distinct, lambda _: where)))
    found = np.array([numbers.get(value, np.nan) for value in values], float)
    if np.isnan(found).any():
        message = tr("Features of {0} that have no value in '{1}', and are ignored: {2:,}.")
        job.progress.warn(message.format(layer.label, field, np.isnan(found).sum()))
    return found


def class_numbers(values: list[Any], table: ClassTable) -> np.ndarray:
    """Look up each value in the table. A class that is not there becomes NaN."""
    texts = list(map(tidy, values))
    numbers = {text: table.number_of(text) for text in set(texts)}
    return np.array([numbers[text] for text in texts], float)


def feature_painter(job: Job, features: Features, numbers: np.ndarray, default: float, keep_thin: bool) -> Painter:
    """Paint each cell with the highest number of the features in it, ignoring NaN."""
    numbers = np.where(np.isnan(numbers), -np.inf, numbers)

    def paint(window: Grid) -> np.ndarray:
        highest = burn.highest(features, numbers, window, job.progress, keep_thin)
        return np.where(np.isinf(highest), default, highest).astype(np.float32)

    return paint


def raster_reader(job: Job, name: str, layer: Any, dem: Dem, convert: Converter | None = None) -> RasterReader:
    """Open a raster whose pixels are converted before resampling, so codes are never averaged."""

    class Converted(RasterReader):
        """Removes undeclared nodata, and then applies `convert`."""

        def pixels(self, box: Box) -> np.ndarray:
            stored = self.file.stored(box)
            is_nodata = undeclared(self.file, box, stored, MARKERS, 0, _is_possible_amount)
            pixels = self.file.scaled(stored)
            if is_nodata.any():
                message = tr("{0} holds {1:g}, which is taken as nodata although it is not declared as nodata.")
                self.warn_once("undeclared nodata", message.format(self.label, stored[is_nodata][0]))
                pixels[is_nodata] = np.nan
            return convert(pixels).astype(np.float32) if convert else pixels

    return Converted(job, name, layer, dem.crs, dem.grid)


def _is_possible_amount(numbers: np.ndarray) -> np.ndarray:
    return np.abs(numbers) <= MAX_AMOUNT


def by_code(table: ClassTable, default: float, layer_label: str) -> Converter:
    """Return a function that replaces a raster's class codes by their numbers in the table."""
    subject = tr("{0} is a raster, whose classes are numbers, but a class of {1}")
    for key in table.numbers:
        parse_number(key, subject.format(layer_label, table.label))  # refuses any other text

    def convert(pixels: np.ndarray) -> np.ndarray:
        known = ~np.isnan(pixels)
        codes = np.unique(pixels[known])
        if len(codes) > _MAX_CODES:
            message = tr("{0} has thousands of different values, so they are not classes. Reclassify it first.")
            raise InputError(message.format(layer_label))
        texts = [np.format_float_positional(code, trim="-") for code in codes]
        numbers = np.array([table.number_of(text) for text in texts], float)
        # A NaN pixel sorts after the last code, so it takes the NaN at the end.
        lookup = np.append(np.nan_to_num(numbers, nan=default), np.nan)
        return lookup[np.searchsorted(codes, pixels)]

    return convert
