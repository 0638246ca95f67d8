"""The routes of a ROUTES layer, or the plans of a PLANS layer, as arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsVectorLayer, QgsWkbTypes

from ...algorithms.gis.compat import tr
from ...core.line.objectives import OBJECTIVES
from ...core.routing.front import choice
from ..text import number
from .attributes import field_numbers, field_values, has_fields, normalised_id


@dataclass(frozen=True, eq=False)
class Measure:
    """One numeric field of the layer, with a value for each option."""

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
        """The number of decimals needed to show the differences between the options."""
        known = self.values[np.isfinite(self.values)]
        if (known == known.round()).all():
            return 0
        spread = np.ptp(known) or np.abs(known).max()
        return int(np.clip(3 - math.floor(math.log10(spread)), 0, 4))

    def within(self, percent: float) -> np.ndarray:
        """A mask of the options that are at most this much worse than the best one."""
        losses = -self.values if self.maximised else self.values
        best = np.nanmin(losses)
        # The small addition keeps an option that is exactly on the limit, despite rounding.
        return losses <= best + abs(best) * (percent / 100 + 1e-12)


@dataclass(frozen=True, eq=False)
class Options:
    """The routes or plans that the user chooses from. Each list and array has a row for each feature."""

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
        """The option's name, with its label if it has one."""
        return f"{self.name(row)}: {self.labels[row]}" if self.labels[row] else self.name(row)

    def describe(self, row: int) -> str:
        """A few lines with the option's name, objective values and problems."""
        lines = [self.heading(row)]
        for measure in self.objectives:
            lines.append(f"{measure.title}: {number(measure.values[row], measure.decimals)}")
        if self.problems[row]:
            lines.append(self.problems[row])
        return "\n".join(lines)

    def compare(self, first: int, second: int) -> str:
        """A sentence that says how the second option differs from the first."""
        changes = []
        for measure in self.measures:
            before = measure.values[first]
            difference = measure.values[second] - before
            # A route group's number only identifies it, so a difference would mean nothing.
            if measure.field == "corridor" or not math.isfinite(difference):
                continue
            amount = number(difference, measure.decimals, signed=True)
            change = f"{measure.name.lower()} {amount} {measure.unit}".rstrip()
            if before and measure in self.objectives:
                change += f" ({number(100 * difference / abs(before), 1, signed=True)} %)"
            changes.append(change)
        sentence = tr("{0} compared with {1}: {2}.")
        return sentence.format(self.name(second), self.name(first), "; ".join(changes))

    def rank(self, weights: Sequence[float], allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each option's rank and its score. An option that is not allowed has the rank NaN.

        Raises InputError if all weights are zero.
        """
        losses = np.column_stack([-each.values if each.maximised else each.values for each in self.objectives])
        scores = choice.scores(losses, weights)
        order = choice.ranking(losses, weights)
        ranked = allowed & np.isfinite(scores)
        order = order[ranked[order]]
        ranks = np.full(len(scores), np.nan)
        ranks[order] = np.arange(1, len(order) + 1)
        return ranks, scores


def holds_routes(layer: QgsMapLayer) -> bool:
    """Whether this is a ROUTES layer. A line layer with `span_m` is taken for a SPANS layer."""
    if not has_fields(layer, "route_id", "cost") or has_fields(layer, "span_m"):
        return False
    return layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry


def holds_options(layer: QgsMapLayer) -> bool:
    """Whether this is a ROUTES layer or a PLANS layer."""
    return holds_routes(layer) or has_fields(layer, "plan_id", "cost", "coverage")


def read_options(layer: QgsVectorLayer) -> Options:
    """Read a ROUTES or PLANS layer. Fields that hold no number are left out."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    features = list(layer.getFeatures(request))

    def texts(name: str) -> list[str]:
        return [str(value or "") for value in field_values(layer, features, name)]

    def measures(*described: tuple[str, str, str]) -> list[Measure]:
        found = [
            Measure(field, name, unit, field_numbers(layer, features, field), maximised=field == "coverage")
            for field, name, unit in described
        ]
        return [measure for measure in found if np.isfinite(measure.values).any()]

    are_routes = holds_routes(layer)
    currency = next(filter(None, texts("currency")), "")
    if are_routes:
        objectives = measures(*[(each.name, tr(each.title), each.unit or currency) for each in OBJECTIVES])
        others = measures(
            ("length_km", tr("Length"), "km"),
            ("towers", tr("Towers"), ""),
            ("bends", tr("Bends"), ""),
            ("corridor", tr("Route group"), ""),
        )
    else:
        objectives = measures(
            ("cost", tr("Cost"), currency),
            ("coverage", tr("Coverage"), ""),
            ("disruption", tr("Disruption"), ""),
            ("emissions", tr("Emissions"), ""),
        )
        others = measures(("sites", tr("Sites"), ""))
    id_field = "route_id" if are_routes else "plan_id"
    ids = [normalised_id(value) for value in field_values(layer, features, id_field)]
    feature_ids = [feature.id() for feature in features]
    return Options(are_routes, feature_ids, ids, texts("label"), texts("problems"), objectives, others)
