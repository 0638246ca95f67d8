"""Ranks routes by a weighting of their objectives, and keeps the best."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.routing.front import choice
from ..core.routing.front.result import OBJECTIVES
from . import parameters as p
from .base import Algorithm, Job, tr
from .gis.compat import extend_fields
from .gis.maps.weights import objective_parameters, objective_shares
from .gis.styles import vector_styles
from .gis.vector.tables import LayerTable, read_table

ROUTES = "ROUTES"
COUNT = "COUNT"
OUTPUT = "OUTPUT"


class ChooseRoute(Algorithm):
    GROUP = "route"
    DOCS_PAGE = "choosing"

    def displayName(self) -> str:
        return tr("Choose a route")

    def shortHelpString(self) -> str:
        return tr(
            "Ranks routes by how much cost, impact and access matter to you, and keeps the best. The Pareto explorer's "
            "sliders rank in the same way.\n\n"
            "Each objective runs from 0 on its best route to 1 on its worst, and a route's score is the weighted mean "
            "of the three. The lowest score ranks first."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        help = tr("Routes with the fields cost, impact and access_km, from 'Pareto routes' or 'Place towers'.")
        self.add(
            p.source(ROUTES, tr("Routes"), help, p.LINES),
            *objective_parameters(),
            p.integer(COUNT, tr("Routes to keep"), tr("The best one, or a shortlist of this many."), 1, minimum=1),
            p.sink(OUTPUT, tr("Chosen routes"), tr("The best routes, with their own fields, rank and score."), p.LINES),
        )

    def compute(self, job: Job) -> None:
        count = job.integer(COUNT)
        table = read_table(job, ROUTES, optional=OBJECTIVES)
        if table is None or not len(table):
            raise InputError(tr("{0} has no routes to choose from.").format(job.label(ROUTES)))
        values = np.column_stack([table.numbers(name, np.nan, minimum=0) for name in OBJECTIVES])
        if not choice.present(values).any():
            message = tr("{0} has no values for {1}. Score the lines with 'Place towers', and give its summary here.")
            raise InputError(message.format(table.name, ", ".join(OBJECTIVES)))
        shares = objective_shares(job, choice.present(values))
        scores = choice.scores(values, shares)
        best = [index for index in choice.ranking(values, shares).tolist() if np.isfinite(scores[index])]
        if not best:
            raise InputError(tr("No route of {0} has a value for every weighted objective.").format(table.name))
        if len(best) < len(table):
            message = tr("Routes left out because they lack a value for a weighted objective: {0}.")
            job.progress.warn(message.format(len(table) - len(best)))
        _describe(job, table, best[:count], scores)
        fields, kept = extend_fields(table.fields, {"rank": int, "score": float})
        rows = []
        for rank, index in enumerate(best[:count], 1):
            geometry = table.geometries[index] if table.geometries else None
            attributes = table.attributes(index)
            rows.append((geometry, [*(attributes[place] for place in kept), rank, scores[index]]))
        job.outputs.features(OUTPUT, fields, table.wkb_type, table.crs, rows, vector_styles.chosen_routes)


def _describe(job: Job, table: LayerTable, chosen: list[int], scores: np.ndarray) -> None:
    ids = table.texts("route_id")
    problems = table.texts("problems")
    names = {index: tr("route {0}").format(ids[index]) if ids[index] else table.where(index) for index in chosen}
    job.progress.info(
        tr("The best of {0} is {1}, with a score of {2:.3f}.").format(len(table), names[chosen[0]], scores[chosen[0]])
    )
    for rank, index in enumerate(chosen, 1):
        if problems[index]:
            message = tr("Rank {0}, {1}, cannot be built as it is: {2}.")
            job.progress.warn(message.format(rank, names[index], problems[index]))
