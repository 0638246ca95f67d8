"""Writes the plans of plant siting as layers: the plans, their assignments and their plants."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsGeometry, QgsVectorLayer

from ....core.planning.siting.problem import COMPROMISE, DISRUPTION, LABELS, OBJECTIVES
from ..compat import Geometry, Wkb, extend_fields, make_fields, tr
from ..job import Job
from ..styles import vector_styles
from ..vector.coordinate_tables import in_crs, map_scale, row_points
from ..vector.tables import LayerTable
from .network_layers import line_through, path_of

if TYPE_CHECKING:
    from ....core.planning.siting.study import Study

_PLAN_FIELDS = {
    "plan_id": int,
    "label": str,
    **dict.fromkeys(OBJECTIVES, float),
    "sites": int,
    "fixed_cost": float,
}
_LINK_FIELDS = {
    "plan_id": int,
    "demand": str,
    "site": str,
    "label": str,
    "amount": float,
    "distance": float,
    "cost": float,
    "disruption": float,
}


class Links:
    """The geometry of the links between demands and sites.

    A link has its own line in PAIRS, or else a straight one. `pair_row` gives the row of PAIRS for
    each (demand, site).
    """

    def __init__(
        self, job: Job, sites: LayerTable, demands: LayerTable, pairs: LayerTable | None, pair_row: np.ndarray | None
    ) -> None:
        has_lines = pairs is not None and pairs.is_line_layer
        self._job = job
        self._pairs = pairs if has_lines else None
        self._pair_row = pair_row
        tables = [table for table in (sites, demands, self._pairs) if table is not None]
        located = [table for table in tables if table.geometries and table.crs.isValid()]
        self.crs = located[0].crs if located else sites.crs
        self.site_xy = row_points(job, sites, self.crs)
        self.demand_xy = row_points(job, demands, self.crs)
        self.have_points = bool(np.isfinite(self.site_xy).any() and np.isfinite(self.demand_xy).any())
        self.are_drawn = self.have_points or has_lines
        self._paths: dict[tuple[int, int], np.ndarray] = {}

    def path(self, demand: int, site: int) -> np.ndarray:
        if (demand, site) not in self._paths:
            self._paths[demand, site] = self._read_path(demand, site)
        return self._paths[demand, site]

    def _read_path(self, demand: int, site: int) -> np.ndarray:
        if self._pairs is not None and self._pairs.geometries and self._pair_row is not None:
            path = path_of(self._pairs.geometries[self._pair_row[demand, site]])
            if path is not None:
                return in_crs(self._job, path, self._pairs.crs, self.crs)
        return np.array([self.demand_xy[demand], self.site_xy[site]])

    @property
    def map_scale(self) -> np.ndarray:
        return map_scale(self.crs, self.demand_xy)


def write_plans(job: Job, name: str, study: Study) -> None:
    """Write one row for each plan, without geometry."""
    problem = study.problem
    rows = []
    for plan_id, (plan, label, values) in enumerate(zip(study.plans, study.labels, study.values), 1):
        opened = problem.opened(plan)
        rows.append((None, [plan_id, label, *values, opened.sum(), problem.fixed_cost @ opened]))
    job.outputs.features(name, make_fields(_PLAN_FIELDS), Wkb.NoGeometry, None, rows)


def write_assignments(job: Job, name: str, study: Study, links: Links) -> None:
    """Write one row for each plan and each demand that it serves."""
    if not job.outputs.wanted(name):
        return
    problem = study.problem
    rows = []
    for plan_id, (plan, label) in enumerate(zip(study.plans, study.labels), 1):
        job.progress.check()
        for demand, site in enumerate(plan.tolist()):
            if site == problem.nowhere:
                continue
            link = demand, site
            values = [
                plan_id,
                problem.demands[demand],
                problem.sites[site],
                label,
                problem.amount[demand],
                problem.distance[link],
                problem.link_cost[link],
                problem.disruption[link] if problem.given[DISRUPTION] else None,
            ]
            line = line_through(links.path(demand, site)) if links.are_drawn else None
            rows.append((line, values))
    wkb_type = Wkb.LineString if links.are_drawn else Wkb.NoGeometry
    job.outputs.features(name, make_fields(_LINK_FIELDS), wkb_type, links.crs, rows, _by_label)


def write_plants(job: Job, name: str, study: Study, sites: LayerTable) -> None:
    """Write one row for each plan and each site that it builds."""
    if not job.outputs.wanted(name):
        return
    new_fields = {"plan_id": int, "label": str, "served": float, "loading": float}
    fields, kept = extend_fields(sites.fields, new_fields)
    problem = study.problem
    rows = []
    for plan_id, (plan, label) in enumerate(zip(study.plans, study.labels), 1):
        served = problem.loads(plan)
        for site in np.flatnonzero(problem.opened(plan)):
            given = sites.attributes(site)
            capacity = problem.capacity[site]
            loading = served[site] / capacity if 0 < capacity < np.inf else None
            shape = QgsGeometry(sites.geometries[site]) if sites.geometries else None
            copied = [given[index] for index in kept]
            rows.append((shape, [*copied, plan_id, label, served[site], loading]))
    job.outputs.features(name, fields, sites.wkb_type, sites.crs, rows, _by_label)


def _by_label(layer: QgsVectorLayer) -> None:
    """Draw the compromise plan on top, and the other labelled plans under it."""
    is_point = layer.geometryType() == Geometry.PointGeometry
    colours = (
        vector_styles.PURPLE,
        vector_styles.BLUE,
        vector_styles.ORANGE,
        vector_styles.SKY,
        vector_styles.GREEN,
    )
    entries = []
    for label, colour in zip((COMPROMISE, *LABELS), colours):
        size_mm = 1.1 if label == COMPROMISE else 0.5
        if is_point:
            size_mm += 3
        entries.append((tr(label), f"\"label\" LIKE '%{label}%'", colour, size_mm))
    entries.append((tr("other plans"), vector_styles.ELSE, "#b8bec4", 2.2 if is_point else 0.2))
    vector_styles.rules(entries)(layer)
