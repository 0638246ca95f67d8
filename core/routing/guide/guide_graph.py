"""Least-cost paths over an estimate of each objective per metre. They show the search where to look."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ...grid import FREE, NO_LINE
from ...line.design.line_design import Design
from ...line.design.tower_family import economic_span_m, economic_tower
from ...line.objectives import COST_COLUMN, Scoring
from ...line.rules import clearance
from ...pareto import weighted_sum
from ...progress import Progress
from ...shapes import runs
from .regions import distance_to_sites_m, find_regions
from .tuning import GUIDE


class Guide:
    """The graph of `Regions`, with each objective's value per metre of line in each region."""

    def __init__(self, scoring: Scoring, design: Design, progress: Progress, blocks: int = GUIDE.search_blocks) -> None:
        """The site of `scoring` must hold plain arrays. The graph has about `blocks` nodes, or more on a large area."""
        grid = scoring.site.grid
        zones = np.asarray(scoring.site.zones)
        cells = grid.rows * grid.columns
        wanted_side = min(np.sqrt(cells / blocks), economic_span_m(design) / GUIDE.blocks_per_span / grid.cell_m)
        least_side = int(np.ceil(np.sqrt(cells / max(blocks, GUIDE.most_blocks))))
        side_cells = max(round(wanted_side), least_side, 1)
        # No point of a span is further than half its length from a tower.
        furthest_m = design.max_span_m / 2 + grid.cell_m * np.sqrt(2)
        to_site_m = distance_to_sites_m(zones, grid.cell_m, furthest_m, progress)
        passable = (zones != NO_LINE) & (to_site_m <= furthest_m)

        self._grid = grid
        self.regions = find_regions(grid, passable, side_cells, progress)
        self.xy = self.regions.blocks.centre(*self.regions.block.T)
        self.rates = self._rates(scoring, design)  # [region, objective]
        # A factor on each region's rates.
        self.difficulty = 1 + self._means(to_site_m) / (design.max_span_m * GUIDE.scarce_sites_share)

    def region_at(self, xy: np.ndarray) -> np.ndarray:
        """The region of each point, which is 0 where no line can pass."""
        return self.regions.of_cell[self._grid.cell(xy)]

    def graph(self, weights: np.ndarray, factor: np.ndarray | float = 1.0) -> sparse.csr_matrix:
        """The arcs, scored by these weights and by a further factor for each region."""
        rate = weighted_sum(self.rates, weights) * self.difficulty * factor
        scores = (self.regions.arc_m @ rate.astype(np.float32)).astype(float)
        scores += 1e-30  # SciPy may drop an arc of 0
        graph = self.regions.graph
        return sparse.csr_matrix((scores, graph.indices, graph.indptr), graph.shape)

    def costs_from(self, xy: np.ndarray, factor: np.ndarray | float = 1.0) -> np.ndarray:
        """The least cost from a point to each region. It is infinite where the region cannot be reached."""
        cost_alone = np.eye(self.rates.shape[1])[COST_COLUMN]
        return csgraph.dijkstra(self.graph(cost_alone, factor), indices=int(self.region_at(xy)))

    def path(self, graph: sparse.csr_matrix, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The regions of the best path, in order. It is empty if there is no path."""
        first = int(self.region_at(start))
        last = int(self.region_at(end))
        scores, following = csgraph.dijkstra(graph, indices=last, return_predecessors=True)
        if not first or not last or np.isinf(scores[first]):
            return np.empty(0, np.intp)
        path = [first]
        while path[-1] != last:
            path.append(following[path[-1]])
        return np.array(path)

    def values(self, path: np.ndarray) -> np.ndarray:
        """An estimate of the objectives along a path of regions."""
        step_m = np.hypot(*np.diff(self.xy[path], axis=0).T)
        return weighted_sum((self.rates[path[:-1]] + self.rates[path[1:]]).T, step_m) / 2

    def noise(self, rng: np.random.Generator, patch_m: float, strength: float) -> np.ndarray:
        """A random factor for each region that varies over about `patch_m`. Its logarithm spreads by `strength`."""
        position = self.regions.block.T * (self.regions.blocks.cell_m / patch_m) + rng.random((2, 1))
        knots = rng.normal(0, strength, position.max(axis=1).astype(int) + 2)
        return np.exp(ndimage.map_coordinates(knots, position, order=1))

    def _means(self, raster: np.ndarray, counted: np.ndarray | None = None) -> np.ndarray:
        """A raster's mean in each region, over all its cells or over those that are `counted`."""
        of_cell = self.regions.of_cell
        region = (of_cell if counted is None else np.where(counted, of_cell, 0)).ravel()
        totals = np.bincount(region, raster.ravel(), self.regions.count)
        means = totals / np.maximum(np.bincount(region, minlength=self.regions.count), 1)
        means[0] = 0
        return means

    def _rates(self, scoring: Scoring, design: Design) -> np.ndarray:
        """Each objective per metre of a line that has the economic tower after every economic span."""
        site = scoring.site
        tower = economic_tower(design)
        rates = scoring.zeros(self.regions.count)
        rates[:, COST_COLUMN] = design.conductor_cost_per_m + tower.price / tower.span_m
        if site.obstacles is not None:
            rates[:, COST_COLUMN] += self._means(_obstacle_rates(design, np.asarray(site.obstacles)))
        for term in scoring.tower_terms:
            rates[:, term.column] += self._means(np.asarray(term.source), np.asarray(site.zones) == FREE) / tower.span_m
        for term in scoring.line_terms:
            rates[:, term.column] += self._means(np.asarray(term.source)) / term.unit_m
        if site.access:
            for term in scoring.access_terms:
                rates[:, term.column] += self._access_m(site.access.segments()) / term.unit_m / tower.span_m
        return rates

    def _access_m(self, segments: np.ndarray) -> np.ndarray:
        """About how far each region is from the access network, by a distance transform on the blocks."""
        blocks = self.regions.blocks
        vector = segments[:, 1] - segments[:, 0]
        counts = (2 * np.hypot(*vector.T) / blocks.cell_m).astype(np.intp) + 1
        segment, place = runs(counts)
        points = segments[segment, 0] + vector[segment] * ((place + 0.5) / counts[segment])[:, None]
        # Each block keeps the point nearest to its centre. A point off the grid belongs to the nearest edge block.
        row, column = blocks.cell(points)
        furthest_first = np.argsort(-np.hypot(*(points - blocks.centre(row, column)).T), kind="stable")
        point_of_block = np.full(blocks.shape, -1)
        point_of_block[row[furthest_first], column[furthest_first]] = furthest_first
        has_point = point_of_block >= 0
        off_grid = ~blocks.holds(points)[point_of_block]
        # Points off the grid may be far beyond their blocks, so they must not hide the points on it.
        distance_m = np.full(self.regions.count, np.inf)
        for sources in (has_point & ~off_grid, has_point & off_grid):
            if sources.any():
                nearest = ndimage.distance_transform_edt(~sources, return_distances=False, return_indices=True)
                point = points[point_of_block[tuple(nearest)][tuple(self.regions.block.T)]]
                distance_m = np.minimum(distance_m, np.hypot(*(point - self.xy).T))
        return distance_m


def _obstacle_rates(design: Design, obstacles_m: np.ndarray) -> np.ndarray:
    """For each cell, what it adds to the cost per metre to hang the wire above obstacles as high as those there."""
    usual = economic_tower(design)
    above_obstacle_m = max(side.above_obstacle_m for side in clearance.side_requirements(design))
    heights_m = np.linspace(0, max(tower.heights_m[-1] for tower in design.towers), GUIDE.obstacle_heights)
    extra_rates = []
    for height_m in heights_m:
        raised = replace(design, ground_clearance_m=max(design.ground_clearance_m, height_m + above_obstacle_m))
        tower = economic_tower(raised)
        extra_rates.append(tower.price / tower.span_m - usual.price / usual.span_m)
    # A single tree can be passed, so the rate stays finite even where no tower is tall enough.
    step = np.minimum(np.ceil(obstacles_m / heights_m[1]), len(heights_m) - 1).astype(np.uint8)
    return np.array([0, *extra_rates[1:]], np.float32)[step]
