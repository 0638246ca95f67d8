"""Least-cost paths over an estimate of each objective per metre. They show the search where to look."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ...grid import FREE, NO_LINE
from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m, level_span_m
from ...line.terrain.site import Site
from ...progress import Progress
from ...shapes import runs
from .regions import depth_m, find_regions

_USUAL_BLOCKS = 25_000
_MOST_BLOCKS = 600_000
_BLOCKS_PER_SPAN = 2


class Guide:
    """Weights are (cost, impact, access_km), each per unit of that objective."""

    def __init__(self, site: Site, design: Design, progress: Progress, blocks: int = _USUAL_BLOCKS) -> None:
        """`site` holds plain arrays. The graph has about `blocks` nodes, or more where blocks would outgrow a span."""
        self._grid = grid = site.grid
        zones = np.asarray(site.zones)
        span_m = economic_span_m(design)
        cells = grid.rows * grid.columns
        side = min(np.sqrt(cells / blocks), span_m / _BLOCKS_PER_SPAN / grid.cell_m)
        side = max(round(side), int(np.ceil(np.sqrt(cells / max(blocks, _MOST_BLOCKS)))), 1)
        # No point of a span is further than half its length from a tower.
        deepest_m = design.max_span_m / 2 + grid.cell_m * np.sqrt(2)
        depth = depth_m(zones, grid.cell_m, deepest_m, progress)
        self.regions = find_regions(grid, (zones != NO_LINE) & (depth <= deepest_m), side, progress)
        self.xy = self.regions.blocks.centre(*self.regions.block.T)
        self.rates = self._rates(site, design, span_m)
        # Towers have little choice where sites are scarce, and a path may hug a shore that no line can.
        self.difficulty = 1 + self._mean(depth) / (design.max_span_m / 8)

    def region_at(self, xy: np.ndarray) -> np.ndarray:
        """0 where no line can pass."""
        return np.asarray(self.regions.of_cell[self._grid.cell(xy)])

    def graph(self, weights: np.ndarray, factor: np.ndarray | float = 1.0) -> sparse.csr_matrix:
        """The arcs, priced by these weights and by a further factor for each region."""
        rate = (self.rates @ weights) * self.difficulty * factor
        graph = self.regions.graph
        costs = (self.regions.arc_m @ rate.astype(np.float32)).astype(float) + 1e-30  # SciPy may drop an arc of 0
        return sparse.csr_matrix((costs, graph.indices, graph.indptr), graph.shape)

    def costs_from(self, graph: sparse.csr_matrix, xy: np.ndarray) -> np.ndarray:
        """The least cost from a point to each region; infinite where it cannot be reached."""
        return np.asarray(csgraph.dijkstra(graph, indices=int(self.region_at(xy))))

    def path(self, graph: sparse.csr_matrix, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The regions of the cheapest path, in order; none if there is no path."""
        first = int(self.region_at(start))
        last = int(self.region_at(end))
        costs, following = csgraph.dijkstra(graph, indices=last, return_predecessors=True)
        if not first or not last or np.isinf(costs[first]):
            return np.empty(0, np.intp)
        path = [first]
        while path[-1] != last:
            path.append(following[path[-1]])
        return np.array(path)

    def totals(self, path: np.ndarray) -> np.ndarray:
        """The estimate of the three objectives along a path of regions."""
        step_m = np.hypot(*np.diff(self.xy[path], axis=0).T)
        return np.asarray(step_m @ (self.rates[path[:-1]] + self.rates[path[1:]]) / 2)

    def noise(self, rng: np.random.Generator, patch_m: float, strength: float) -> np.ndarray:
        """A random factor for each region that varies over about `patch_m`."""
        position = self.regions.block.T * (self.regions.blocks.cell_m / patch_m) + rng.random((2, 1))
        knots = rng.normal(0, strength, position.max(axis=1).astype(int) + 2)
        return np.asarray(np.exp(ndimage.map_coordinates(knots, position, order=1)))

    def _mean(self, raster: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
        region = self.regions.of_cell.ravel() if where is None else np.where(where, self.regions.of_cell, 0).ravel()
        count = self.regions.count
        mean = np.bincount(region, raster.ravel(), count) / np.maximum(np.bincount(region, minlength=count), 1)
        mean[0] = 0
        return np.asarray(mean)

    def _rates(self, site: Site, design: Design, span_m: float) -> np.ndarray:
        """(regions, 3): cost, impact and access_km for each metre of line."""
        rates = np.zeros((self.regions.count, 3))
        rates[:, 0] = design.conductor_cost_per_m + min(
            cost / level_span_m(design, height_m)
            for tower in design.towers
            for height_m, cost in zip(tower.heights_m, tower.costs)
        )
        if site.site_cost is not None:
            rates[:, 0] += self._mean(np.asarray(site.site_cost), np.asarray(site.zones) == FREE) / span_m
        if site.impact is not None:
            rates[:, 1] = self._mean(np.asarray(site.impact)) / 1000
        if site.access:
            rates[:, 2] = self._access_m(site.access.segments()) / 1000 / span_m
        return rates

    def _access_m(self, segments: np.ndarray) -> np.ndarray:
        blocks = self.regions.blocks
        vector = segments[:, 1] - segments[:, 0]
        counts = (2 * np.hypot(*vector.T) / blocks.cell_m).astype(np.intp) + 1
        segment, place = runs(counts)
        points = segments[segment, 0] + vector[segment] * ((place + 0.5) / counts[segment])[:, None]
        # Each block keeps one point: one inside it, or for a block on the edge the nearest from outside.
        row, column = blocks.cell(points)
        order = np.argsort(-np.hypot(*(points - blocks.centre(row, column)).T), kind="stable")
        held = np.full(blocks.shape, -1)
        held[row[order], column[order]] = order
        outside = ~blocks.holds(points)
        distance_m = np.full(self.regions.count, np.inf)
        for sources in ((held >= 0) & ~outside[held], (held >= 0) & outside[held]):
            if sources.any():
                nearest = ndimage.distance_transform_edt(~sources, return_distances=False, return_indices=True)
                point = points[held[tuple(nearest)][tuple(self.regions.block.T)]]
                distance_m = np.minimum(distance_m, np.hypot(*(point - self.xy).T))
        return distance_m
