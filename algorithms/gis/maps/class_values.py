"""A number for each class of a vector or raster layer, from a table as typed."""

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
from ..vector.shape_reader import VectorInput, each_feature
from .tiled_maps import Painter

MOST_AMOUNT = 1e30  # sums of these still fit a float32
_MOST_REMEMBERED = 1000
_MOST_CODES = 10_000

Converter = Callable[[np.ndarray], np.ndarray]


class ClassTable:
    """Rows of class and number. It remembers what it was asked, to tell the user what did not match."""

    def __init__(self, job: Job, name: str) -> None:
        self._job = job
        self.label = job.label(name)
        rows = job.matrix(name)
        numbers = parse_numbers([row[1] for row in rows], self._where)
        self.numbers: dict[str, float] = {}
        self._unused: dict[str, str] = {}
        self._unlisted: set[str] = set()
        self._alike: dict[str, set[str]] = {}
        self._matched: dict[str, set[str]] = {}  # for each row, the classes that took its number
        for row, ((title, _), number) in enumerate(zip(rows, numbers)):
            if not 0 <= number <= MOST_AMOUNT:
                raise InputError(tr("{0} is {1:g}. Give 0 or more, up to 1e30.").format(self._where(row), number))
            if not name_key(title):
                raise InputError(tr("{0} has no class. Fill it in, or delete the row.").format(self._where(row)))
            if self.numbers.setdefault(_class_key(title), number) != number:
                message = tr("{0} gives '{1}' a second, different value. Keep one.")
                raise InputError(message.format(self._where(row), title))
            self._unused[_class_key(title)] = title
            self._alike.setdefault(name_key(title), set()).add(_class_key(title))

    def number_of(self, value: Any) -> float:
        """NaN for a class that is not in the table."""
        key = own = _class_key(value)
        if key not in self.numbers and len(alike := self._alike.get(name_key(value), set())) == 1:
            (key,) = alike
        if key in self.numbers:
            self._matched.setdefault(key, set()).add(own)
        self._unused.pop(key, None)
        if key not in self.numbers and len(self._unlisted) < _MOST_REMEMBERED:
            self._unlisted.add(f"'{tidy(value)[:40]}'" if key else tr("(empty)"))
        return self.numbers.get(key, np.nan)

    def report(self, layer_label: str, default: float) -> None:
        if self._unlisted:
            message = tr("{0} has classes that are not in {1}, and get {2:g}: {3}.")
            self._job.progress.warn(message.format(layer_label, self.label, default, listed(sorted(self._unlisted))))
        for shared in (sorted(keys) for keys in self._matched.values() if len(keys) > 1):
            message = tr("{0} has the classes {1}, which are taken as one. If they differ, give each a row of {2}.")
            self._job.progress.warn(message.format(layer_label, listed(shared), self.label))
        if self._unused:
            message = tr("{0} has none of these classes in this area: {1}.")
            self._job.progress.info(message.format(layer_label, listed(list(self._unused.values()))))

    def _where(self, row: int) -> str:
        return tr("{0}, row {1},").format(self.label, row + 1)


def _class_key(value: Any) -> str:
    """As `name_key`, but 1.10 is not 1.1: legends number their subclasses so."""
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
    raise InputError(message.format(job.label(name), layer.label, ", ".join(layer.source.fields().names())))


def read_valued(
    job: Job, layer: VectorInput, dem: Dem, field: str | None, margin_m: float = 0
) -> tuple[Features, list[Any]]:
    """The features near the DEM, and each one's value in the field."""
    values: list[Any] = []

    def shapes_only() -> Iterator[Shapes]:
        for shapes, value in each_feature(job, layer, dem.crs, dem.grid, margin_m, field):
            values.append(value)
            yield shapes

    return Features.of(shapes_only()), values


def field_numbers(job: Job, values: list[Any], layer: VectorInput, field: str | None) -> np.ndarray:
    """Numbers, or text that spells them. NaN for an empty value."""
    values = [value if isinstance(value, (int, float, str)) else tidy(value) for value in values]
    distinct = [value for value in dict.fromkeys(values) if tidy(value)]
    where = tr("A value of the field '{0}' of {1}").format(field, layer.label)
    numbers = dict(zip(distinct, parse_numbers(distinct, lambda _: where)))
    found = np.array([numbers.get(value, np.nan) for value in values], float)
    if np.isnan(found).any():
        message = tr("Features of {0} that have no value in '{1}', and are passed over: {2:,}.")
        job.progress.warn(message.format(layer.label, field, np.isnan(found).sum()))
    return found


def class_numbers(values: list[Any], table: ClassTable) -> np.ndarray:
    texts = list(map(tidy, values))
    numbers = {text: table.number_of(text) for text in set(texts)}
    return np.array([numbers[text] for text in texts], float)


def feature_painter(job: Job, features: Features, numbers: np.ndarray, default: float, keep_thin: bool) -> Painter:
    """The highest number of the features in each cell. Features whose number is NaN are passed over."""
    numbers = np.where(np.isnan(numbers), -np.inf, numbers)

    def paint(window: Grid) -> np.ndarray:
        highest = burn.highest(features, numbers, window, job.progress, keep_thin)
        return np.where(np.isinf(highest), default, highest).astype(np.float32)

    return paint


def raster_reader(job: Job, name: str, layer: Any, dem: Dem, convert: Converter | None = None) -> RasterReader:
    """Pixels are converted before they are resampled, so class codes are never blended."""

    class Converted(RasterReader):
        def pixels(self, box: Box) -> np.ndarray:
            stored = self.file.stored(box)
            unreal = undeclared(self.file, box, stored, MARKERS, 0, lambda numbers: np.abs(numbers) <= MOST_AMOUNT)
            pixels = self.file.scaled(stored)
            if unreal.any():
                message = tr("{0} holds {1:g}, which is taken as nodata though it is not declared so.")
                self.warn_once("unreal", message.format(self.label, stored[unreal][0]))
                pixels[unreal] = np.nan
            return convert(pixels).astype(np.float32) if convert else pixels

    return Converted(job, name, layer, dem.crs, dem.grid)


def by_code(table: ClassTable, default: float, layer_label: str) -> Converter:
    """Converts a raster's class codes by the table."""
    for key in table.numbers:
        parse_number(
            key, tr("{0} is a raster, whose classes are numbers, but a class of {1}").format(layer_label, table.label)
        )

    def convert(pixels: np.ndarray) -> np.ndarray:
        known = ~np.isnan(pixels)
        codes = np.unique(pixels[known])
        if len(codes) > _MOST_CODES:
            message = tr("{0} has thousands of different values, so they are not classes. Reclassify it first.")
            raise InputError(message.format(layer_label))
        numbers = np.array([table.number_of(np.format_float_positional(code, trim="-")) for code in codes], float)
        # NaN sorts past the last code.
        return np.asarray(np.r_[np.nan_to_num(numbers, nan=default), np.nan][np.searchsorted(codes, pixels)])

    return convert
