"""Sampling: the first routes, from guide paths, the user's own lines and the beam search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...line.objectives import COST_COLUMN
from ...progress import Progress
from ...shapes import chainages_m, points_along
from .. import effort
from ..beam.beam_search import BeamSearch
from ..front.archive import Scale
from ..guide.barriers import NoRouteError
from ..network.candidate import Candidate, Line, through_stages
from ..pricing.levels import Levels
from ..task import Task
from .mating import random_shares
from .random_routes import RandomRoutes
from .route_maker import RouteMaker
from .span_screen import SpanScreen
from .span_trees import SpanTrees
from .strips import strip_network
from .tuning import SAMPLING

# A line to look along, and the shares of the objectives to look for.
Guideline = tuple[Line, np.ndarray]


class Sampler:
    """Makes the first routes. It also makes the first scale of the objectives, from guide paths."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._guide = task.area.guide(task.progress)
        rates = self._guide.rates
        self._each_alone = np.eye(rates.shape[1])  # the shares of each objective alone
        self._equal_shares = self._each_alone.mean(axis=0)

        straight_line = rates.mean(axis=0, keepdims=True) * chainages_m(task.terminals)[-1]
        self._scale = Scale(straight_line, worst_span=rates.max(axis=0) * task.area.span_m)
        self._best_lines, values = zip(*(self._guide_path(shares, 1.0) for shares in self._each_alone))
        self._scale.fit(np.array(values))

        self.maker = RouteMaker(task, self._scale)
        self._screen = SpanScreen(task.area.rough, task.area.design, self.maker.random_sites.bends, task.progress)

    def sample(self, population: int, progress: Progress) -> tuple[list[Candidate], float]:
        """The feasible first routes, and their usual length in spans. It may raise `NoRouteError`."""
        task = self._task
        count = effort.first_route_count(task.settings, population, task.straight_spans)
        guidelines = self._first_guidelines()
        guidelines += [self._random_guideline(number, 1.0) for number in range(len(guidelines), count)]
        self._add_along(guidelines)
        self._add_lines(task.initial_lines)
        if not self.maker.repair_until_feasible():
            self._fall_back(len(guidelines), min(count, SAMPLING.most_resampled))
        spans = float(np.median([route.vertex_m[-1] for route in self.maker.first_routes])) / task.area.span_m
        for route in self.maker.price(self._beam_lines(spans, progress)):
            if not route.extra_bends:
                self.maker.add_first_route(route, self._each_alone[COST_COLUMN])
        return list(self.maker.first_routes), spans

    def _first_guidelines(self) -> list[Guideline]:
        """The best guide path for each objective, and the straight line for cost."""
        terminals = self._task.terminals
        straight = Line(terminals, np.ones(len(terminals), bool))
        return [*zip(self._best_lines, self._each_alone), (straight, self._each_alone[COST_COLUMN])]

    def _random_guideline(self, number: int, avoided: np.ndarray | float) -> Guideline:
        """The guide path with this number. The one after the first guidelines has equal shares, and the rest random."""
        rng = self._task.rng
        objective_count = len(self._each_alone)
        noise = np.ones(1)
        if objective_count == 1 or number >= SAMPLING.paths_without_noise:
            patch_m = self._task.area.span_m * self.maker.random_sites.log_uniform(SAMPLING.noise_patch_spans, 1)[0]
            noise = self._guide.noise(rng, patch_m, rng.uniform(*SAMPLING.noise_strength))
        shares = self._equal_shares if number == objective_count + 1 else random_shares(objective_count, rng)
        line, _ = self._guide_path(shares, avoided * noise)
        return line, shares

    def _guide_path(self, shares: np.ndarray, factor: np.ndarray | float) -> tuple[Line, np.ndarray]:
        """A line through the terminals, and an estimate of its values. `factor` scales each region's score."""
        guide = self._guide
        terminals = self._task.terminals
        graph = guide.graph(self._scale.weights(shares), factor)
        stages = []
        values = []
        for start, end in zip(terminals, terminals[1:]):
            self._task.progress.check()
            path = guide.path(graph, start, end)
            stages.append(np.vstack([start, guide.xy[path[1:-1]], end]))
            values.append(guide.values(path))
        return through_stages(stages), np.sum(values, axis=0)

    def _add_along(self, guidelines: Sequence[Guideline]) -> None:
        """Add the best route in a strip along each guideline."""
        proposals = []
        for line, shares in guidelines:
            width_spans = SAMPLING.strip_width_spans + SAMPLING.strip_width_for_cost_spans * shares[COST_COLUMN]
            proposals.append(partial(strip_network, line, self._scale.weights(shares), width_spans, self._screen))
        for route, (_, shares) in zip(self.maker.make(proposals), guidelines):
            self.maker.add_first_route(route, shares)

    def _add_lines(self, lines: Sequence[Line]) -> None:
        """Add these lines as they are, and the best routes along them: for each objective if the lines are few."""
        for route in self.maker.price(lines):
            self.maker.add_first_route(route, self._equal_shares)
        all_shares = self._each_alone if len(lines) <= len(self._each_alone) else [self._equal_shares]
        self._add_along([(line, shares) for line in lines for shares in all_shares])

    def _beam_lines(self, spans: float, progress: Progress) -> list[Line]:
        """Cheap lines through all the terminals: the best of each stage joined, then the second best, and so on."""
        task = self._task
        area = task.area
        is_slow = bool(area.site.crossings) or len(Levels(area.design, rough=False).heights_m) > 1
        width = effort.beam_width(task.settings, spans, is_slow)
        passes = effort.beam_passes(task.settings, spans)
        search = BeamSearch(area.rough, area.design, task.gantries, self._guide, task.rng)
        count = len(task.terminals) - 1
        by_stage = [
            search.lines(
                task.terminals[stage : stage + 2], width, passes, progress.part(stage / count, (stage + 1) / count)
            )
            for stage in range(count)
        ]
        if not all(by_stage):
            return []
        ranks = range(max(map(len, by_stage)))
        return [through_stages([lines[rank % len(lines)] for lines in by_stage]) for rank in ranks]

    def _fall_back(self, guidelines_used: int, more_guidelines: int) -> None:
        """Try three other ways in turn to make one feasible route, and else raise `NoRouteError`."""
        task = self._task
        maker = self.maker

        avoided = self._avoided()
        self._add_along(
            [self._random_guideline(guidelines_used + number, avoided) for number in range(more_guidelines)]
        )
        if maker.repair_until_feasible():
            return

        # If some route failed only by its number of bends, the ground is not what stands in the way.
        if self._fewest_extra_bends() is None:
            task.progress.info("No guide path can be built on, so the search spreads from the terminals span by span.")
            trees = SpanTrees(task)
            stages = range(len(task.terminals) - 1)
            lines = [trees.line(task.terminals[stage : stage + 2], task.names[stage : stage + 2]) for stage in stages]
            self._add_lines([through_stages(lines)])
            if maker.repair_until_feasible():
                return

        # With very few bends, the only way may be a wide detour that no guide path takes.
        if task.settings.bends:
            routes = RandomRoutes(task, task.settings.bends).draw(SAMPLING.random_routes)
            self._add_lines([Line(route.xy, route.is_terminal) for route in routes[: SAMPLING.random_routes]])
            if maker.repair_until_feasible():
                return
        raise NoRouteError(self._refusal())

    def _avoided(self) -> np.ndarray:
        """A factor for each region that is high around the legs that no repair could build."""
        factor = np.ones(self._guide.regions.count)
        radius_m = SAMPLING.avoided_radius_spans * self._task.area.span_m
        for route in self.maker.abandoned:
            middles_m = ((route.vertex_m[:-1] + route.vertex_m[1:]) / 2)[route.unbuildable]
            for middle in points_along(route.xy, middles_m[: SAMPLING.most_avoided_legs]):
                factor[np.hypot(*(self._guide.xy - middle).T) < radius_m] += SAMPLING.avoided_factor
        return factor

    def _fewest_extra_bends(self) -> int | None:
        """Among the abandoned routes that break no rule but the limit on bends. It is None if there are none."""
        return min((route.extra_bends for route in self.maker.abandoned if not route.unbuildable.any()), default=None)

    def _refusal(self) -> str:
        extra_bends = self._fewest_extra_bends()
        if extra_bends is None:
            return (
                f"No route was found that turns by at most {self._task.area.exact_bends.sharpest_deg:g}° at each "
                "waypoint, which is the design's limit. Move or remove a waypoint."
            )
        limit = self._task.settings.bends
        return (
            f"No route was found with at most {limit} bends. The straightest one found has {limit + extra_bends}. "
            "Raise BENDS, or set it to 0 for no limit."
        )
