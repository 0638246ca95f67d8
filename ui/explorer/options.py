"""The routes of a ROUTES layer, or the plans of a PLANS layer, as arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsMapLayer, QgsVectorLayer, QgsWkbTypes

from ...algorithms.gis.compat import tr
from ...core.routing.front import choice
from ..text import number

_SHAPEFILE_NAME_LENGTH = 10


@dataclass(frozen=True, eq=False)
class Measure:
    """A number that each option has."""

    field: str
    name: str
    unit: str
    values: np.ndarray  # NaN where unknown
    maximised: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def decimals(self) -> int:
        """Enough to tell the options apart."""
        known = self.values[np.isfinite(self.values)]
        if (known == known.round()).all():
            return 0
        return int(np.clip(3 - math.floor(math.log10(np.ptp(known) or np.abs(known).max())), 0, 4))

    def within(self, percent: float) -> np.ndarray:
        """Which options are at most this much worse than the best one."""
        losses = -self.values if self.maximised else self.values
        best = np.nanmin(losses)
        return np.asarray(losses <= best + abs(best) * (percent / 100 + 1e-12))


@dataclass(frozen=True, eq=False)
class Options:
    """Arrays and lists have a row for each feature."""

    are_routes: bool
    feature_ids: list[int]
    ids: list[Any]  # route_id or plan_id; None where empty
    labels: list[str]
    problems: list[str]
    objectives: list[Measure]  # those that have values
    others: list[Measure]

    @property
    def id_field(self) -> str:
        return "route_id" if self.are_routes else "plan_id"

    @property
    def measures(self) -> list[Measure]:
        return self.objectives + self.others

    def name(self, row: int) -> str:
        shown = "?" if self.ids[row] is None else self.ids[row]
        return (tr("Route {}") if self.are_routes else tr("Plan {}")).format(shown)

    def heading(self, row: int) -> str:
        return f"{self.name(row)}: {self.labels[row]}" if self.labels[row] else self.name(row)

    def describe(self, row: int) -> str:
        lines = [f"{measure.title}: {number(measure.values[row], measure.decimals)}" for measure in self.objectives]
        return "\n".join(filter(None, [self.heading(row), *lines, self.problems[row]]))

    def compare(self, first: int, second: int) -> str:
        """What the second option gains and loses against the first."""
        changes = []
        for measure in self.measures:
            before = measure.values[first]
            after = measure.values[second]
            if measure.field != "corridor" and math.isfinite(after - before):
                change = (
                    f"{measure.name.lower()} {number(after - before, measure.decimals, signed=True)} {measure.unit}"
                )
                if before and measure in self.objectives:
                    change = f"{change.rstrip()} ({number(100 * (after - before) / abs(before), 1, signed=True)} %)"
                changes.append(change.rstrip())
        return tr("{0} against {1}: {2}.").format(self.name(second), self.name(first), "; ".join(changes))

    def rank(self, weights: Sequence[float], allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each option's rank among those allowed, NaN for the rest; and its score. Raises InputError on no weight."""
        losses = np.column_stack([-each.values if each.maximised else each.values for each in self.objectives])
        scores = choice.scores(losses, weights)
        order = choice.ranking(losses, weights)
        order = order[(allowed & np.isfinite(scores))[order]]
        ranks = np.full(len(scores), np.nan)
        ranks[order] = np.arange(1, len(order) + 1)
        return ranks, scores


def field_index(layer: QgsVectorLayer, name: str) -> int:
    """Whatever its case, and even if a shapefile cut the name short; -1 if it is not there."""
    index = int(layer.fields().lookupField(name))
    return index if index >= 0 else int(layer.fields().lookupField(name[:_SHAPEFILE_NAME_LENGTH]))


def has_fields(layer: QgsMapLayer, *names: str) -> bool:
    return isinstance(layer, QgsVectorLayer) and all(field_index(layer, name) >= 0 for name in names)


def holds_routes(layer: QgsMapLayer) -> bool:
    is_line = isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    return is_line and has_fields(layer, "route_id", "cost") and not has_fields(layer, "span_m")


def holds_options(layer: QgsMapLayer) -> bool:
    return holds_routes(layer) or has_fields(layer, "plan_id", "cost", "coverage")


def column(layer: QgsVectorLayer, features: Sequence[QgsFeature], name: str) -> list[Any]:
    """One field of these features; None for NULL, and throughout if there is no such field."""
    index = field_index(layer, name)
    values = [feature.attribute(index) if index >= 0 else None for feature in features]
    return [value if isinstance(value, (int, float, str)) else None for value in values]


def numbers(values: Sequence[Any]) -> np.ndarray:
    """Numbers, or text that holds them as in a CSV file; NaN for anything else."""
    found = np.full(len(values), np.nan)
    for index, value in enumerate(values):
        try:
            found[index] = float(value)
        except (TypeError, ValueError):
            continue
    return np.where(np.isfinite(found), found, np.nan)


def identity(value: Any) -> Any:
    """An id that is the same whether a file stored it as 7, 7.0 or "7"."""
    if isinstance(value, str):
        return int(value) if value.isdecimal() and str(int(value)) == value else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def read_options(layer: QgsVectorLayer) -> Options:
    features = list(layer.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)))

    def texts(name: str) -> list[str]:
        return [str(value or "") for value in column(layer, features, name)]

    def measures(*described: tuple[str, str, str]) -> list[Measure]:
        found = [
            Measure(field, name, unit, numbers(column(layer, features, field)), maximised=field == "coverage")
            for field, name, unit in described
        ]
        return [measure for measure in found if np.isfinite(measure.values).any()]

    are_routes = holds_routes(layer)
    cost = ("cost", tr("Cost"), next(filter(None, texts("currency")), ""))
    if are_routes:
        objectives = measures(cost, ("impact", tr("Impact"), tr("score × km")), ("access_km", tr("Access"), "km"))
        others = measures(
            ("length_km", tr("Length"), "km"),
            ("towers", tr("Towers"), ""),
            ("bends", tr("Bends"), ""),
            ("corridor", tr("Corridor"), ""),
        )
    else:
        objectives = measures(
            cost,
            ("coverage", tr("Coverage"), ""),
            ("disruption", tr("Disruption"), ""),
            ("emissions", tr("Emissions"), ""),
        )
        others = measures(("sites", tr("Sites"), ""))
    ids = [identity(value) for value in column(layer, features, "route_id" if are_routes else "plan_id")]
    feature_ids = [feature.id() for feature in features]
    return Options(are_routes, feature_ids, ids, texts("label"), texts("problems"), objectives, others)
