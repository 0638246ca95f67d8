"""Ranks routes by a weighting of their objectives, and keeps the best."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.line.objectives import OBJECTIVE_NAMES
from ..core.routing.front import choice
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.compat import extend_fields
from .gis.line.objective_weights import objective_parameters, objective_shares
from .gis.styles import vector_styles
from .gis.vector.tables import LayerTable, read_table

ROUTES = "ROUTES"
COUNT = "COUNT"
OUTPUT = "OUTPUT"


class ChooseRoute(Algorithm):
    """Ranks a layer of routes by the weighted mean of their scaled objectives."""

    GROUP = "route"
    DOCS_PAGE = "choosing"

    def displayName(self) -> str:
        return tr("Choose a route")

    def shortHelpString(self) -> str:
        return tr(
            "Ranks routes by how important cost, impact and access are to you, and keeps the "
            "best. The sliders of the Pareto explorer rank routes in the same way.\n\n"
            "Each objective is scaled from 0 on its best route to 1 on its worst. A route's score "
            "is the weighted mean of the three. The route with the lowest score ranks first."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        self.add(
            p.source(
                ROUTES,
                tr("Routes"),
                tr("Routes with the fields cost, impact and access_km, from 'Pareto routes' or 'Place towers'."),
                p.LINES,
            ),
            *objective_parameters(),
            p.integer(
                COUNT,
                tr("Routes to keep"),
                tr("How many of the best routes to write."),
                default=1,
                minimum=1,
            ),
            p.sink(
                OUTPUT,
                tr("Chosen routes"),
                tr("The best routes, with their own fields and the new fields rank and score."),
                p.LINES,
            ),
        )

    def compute(self, job: Job) -> None:
        count = job.integer(COUNT)
        table = read_table(job, ROUTES, optional=OBJECTIVE_NAMES)
        if table is None or not len(table):
            raise InputError(tr("{0} has no routes to choose from.").format(job.label(ROUTES)))
        values = np.column_stack([table.numbers(name, np.nan, minimum=0) for name in OBJECTIVE_NAMES])
        if not choice.present(values).any():
            message = tr(
                "{0} has no values for {1}. Run 'Place towers' on the lines, and give its Summary output here."
            )
            raise InputError(message.format(table.name, ", ".join(OBJECTIVE_NAMES)))
        shares = objective_shares(job, choice.present(values))
        scores = choice.scores(values, shares)
        ranking = choice.ranking(values, shares).tolist()
        ranked = [row for row in ranking if np.isfinite(scores[row])]
        if not ranked:
            message = tr("No route of {0} has a value for every weighted objective.")
            raise InputError(message.format(table.name))
        if len(ranked) < len(table):
            message = tr("Routes left out because they lack a value for a weighted objective: {0}.")
            job.progress.warn(message.format(len(table) - len(ranked)))
        _log(job, table, ranked[:count], scores)
        _write(job, table, ranked[:count], scores)


def _log(job: Job, table: LayerTable, chosen: list[int], scores: np.ndarray) -> None:
    ids = table.texts("route_id")
    problems = table.texts("problems")

    def name(row: int) -> str:
        return tr("route {0}").format(ids[row]) if ids[row] else table.where(row)

    best = chosen[0]
    message = tr("The best of {0} is {1}, with a score of {2:.3f}.")
    job.progress.info(message.format(len(table), name(best), scores[best]))
    for rank, row in enumerate(chosen, 1):
        if problems[row]:
            message = tr("Rank {0}, {1}, cannot be built as it is: {2}.")
            job.progress.warn(message.format(rank, name(row), problems[row]))


def _write(job: Job, table: LayerTable, chosen: list[int], scores: np.ndarray) -> None:
    fields, kept = extend_fields(table.fields, {"rank": int, "score": float})
    features = []
    for rank, row in enumerate(chosen, 1):
        geometry = table.geometries[row] if table.geometries else None
        attributes = table.attributes(row)
        copied = [attributes[index] for index in kept]
        features.append((geometry, [*copied, rank, scores[row]]))
    style = vector_styles.chosen_routes
    job.outputs.features(OUTPUT, fields, table.wkb_type, table.crs, features, style)
