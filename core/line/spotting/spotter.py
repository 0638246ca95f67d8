"""The cheapest towers along given lines: position, type and height together.

For each line, the spotter surveys the legs, cuts the line into runs, solves each run's relaxation,
and lets `run_chain` join the runs. `assess` then prices and checks the towers. A design with a
conductor or with span limits goes to the search in `pairs` instead. `__init__.py` defines the words
and gives the reading order.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...shapes import batches, chainages_m
from ..assess import assess
from ..design.line_design import Design, TowerType
from ..design.tower_family import economic_span_m
from ..layout import Layout
from ..polyline import require_length, runs_backwards, turn_angles_deg, turning_points
from ..rules import placement, spans
from ..rules.breach import ROUNDING_M
from ..rules.loads import TYPE_LIMITS
from ..terrain.crossings import find_crossings
from ..terrain.ground import touches_no_line
from ..terrain.site import Site
from .legs import Leg, survey_legs
from .model import SpottingModel
from .pairs.passes import PairSpotter
from .run import Run, Tower
from .run_chain import RunSolver, cheapest_chain
from .shortest_path import ShortestPaths
from .stations import station_xy
from .tower_choices import TowerChoices

# The spotter's steps to each coarse step of the route search.
FINENESS = 8
# Label setting is quick enough under limits on wind span and weight span only on a line of up to so
# many economic spans.
_SHORT_LINE_SPANS = 6
# These two bound the memory: the length of line that is surveyed at once, and the nodes of the legs
# that are cached.
_BATCH_M = 150_000
_MOST_CACHED_NODES = 300_000
# The part of the progress bar for the strict search. The rest is for the lines that cannot be
# built.
_STRICT_SHARE = 0.7


def spot_lines(site: Site, design: Design, lines: Sequence[np.ndarray], progress: Progress) -> list[Layout]:
    """A layout for each line (n, 2). A line that cannot be built gets the layout with the fewest breaches."""
    buildable = spot_buildable(site, design, lines, progress.part(0, _STRICT_SHARE))
    lenient_model = SpottingModel(design, lenient=True)
    lenient_progress = progress.part(_STRICT_SHARE, 1)
    layouts = []
    for index, layout in enumerate(buildable):
        if layout is None:
            step = lenient_progress.part(index / len(lines), (index + 1) / len(lines))
            (layout,) = _Spotter(site, lenient_model).spot([lines[index]], step)
        if layout is None:
            raise InputError(f"No towers of the design fit line {index + 1}. Check its spans and its longest section.")
        layouts.append(layout)
    progress.report(1)
    return layouts


def spot_buildable(site: Site, design: Design, lines: Sequence[np.ndarray], progress: Progress) -> list[Layout | None]:
    """As `spot_lines`, but None for a line that cannot be built, which is much quicker to find out."""
    for line in lines:
        require_length(line)
    spotter = _Spotter(site, SpottingModel(design))
    length_m = np.array([chainages_m(line)[-1] for line in lines])
    layouts: list[Layout | None] = []
    for batch in batches(length_m, _BATCH_M):
        layouts += spotter.spot(lines[batch], progress.part(batch.start / len(lines), batch.stop / len(lines)))
    return [layout if layout is not None and layout.buildable else None for layout in layouts]


class _Towers(NamedTuple):
    """The towers of a line, as `assess` takes them."""

    xy: np.ndarray
    types: list[TowerType]
    height_m: np.ndarray

    @classmethod
    def of(cls, layout: Layout, design: Design) -> _Towers:
        by_name = {tower.name: tower for tower in design.towers}
        return cls(layout.xy, [by_name[name] for name in layout.types], layout.height_m)

    def reversed(self) -> _Towers:
        return _Towers(self.xy[::-1].copy(), self.types[::-1], self.height_m[::-1].copy())


class _Spotter:
    """Spots lines under one model.

    It caches legs and runs by their coordinates, since the routes of a front share many.
    """

    def __init__(self, site: Site, model: SpottingModel) -> None:
        self._site = site
        self._model = model
        self._legs: dict[bytes, Leg] = {}
        self._paths: dict[bytes, ShortestPaths] = {}
        self._solvers: dict[tuple[bytes, TowerChoices, TowerChoices], RunSolver] = {}

    def spot(self, drawn_lines: Sequence[np.ndarray], progress: Progress) -> list[Layout | None]:
        lenient = self._model.penalties.lenient
        lines, is_reversed = zip(*map(_in_standard_direction, drawn_lines))
        worth_trying = [index for index, line in enumerate(lines) if lenient or self._may_be_built(line)]
        self._survey([lines[index] for index in worth_trying if not self._needs_pairs(lines[index])], progress)
        layouts: list[Layout | None] = [None] * len(lines)
        for index in worth_trying:
            step = progress.part(index / len(lines), (index + 1) / len(lines))
            step.report(0)
            layout = None
            if self._needs_pairs(lines[index]):
                layout = self._pair_spotter.spot(lines[index], lenient, step)
                towers = None if layout is None else _Towers.of(layout, self._model.design)
            else:
                towers = self._cheapest_towers(lines[index], step)
            if towers is not None and (layout is None or is_reversed[index]):
                layout = assess(self._site, self._model.design, *(towers.reversed() if is_reversed[index] else towers))
            layouts[index] = layout
        return layouts

    def _needs_pairs(self, line: np.ndarray) -> bool:
        """Whether this is a line for the pair search. Label setting is exact, but knows one wire, and can be slow."""
        design = self._model.design
        if design.conductor is not None:
            return True
        has_limits = any(limit.is_set(tower) for limit in TYPE_LIMITS for tower in design.towers)
        return has_limits and chainages_m(line)[-1] > _SHORT_LINE_SPANS * economic_span_m(design)

    @cached_property
    def _pair_spotter(self) -> PairSpotter:
        return PairSpotter(self._site, SpottingModel(self._model.design, lenient=True), FINENESS)

    def _may_be_built(self, line: np.ndarray) -> bool:
        """False if the line breaks a rule whatever its towers are."""
        site = self._site
        design = self._model.design
        starts = line[:-1]
        ends = line[1:]
        length_m = np.hypot(*(ends - starts).T)
        return not (
            (spans.missing_length_m(design, length_m) > ROUNDING_M).any()
            or touches_no_line(site, starts, ends).any()
            or not placement.may_stand(site, design, line).all()
            or placement.too_flat(find_crossings(site, design, starts, ends)).any()
        )

    def _survey(self, lines: list[np.ndarray], progress: Progress) -> None:
        """Put every leg of these lines in the cache."""
        cached_stations = sum(leg.step_count for leg in self._legs.values())
        if cached_stations * len(self._model.family.heights_m) > _MOST_CACHED_NODES:
            self._legs.clear()
            self._paths.clear()
            self._solvers.clear()
        wanted = {ends.tobytes(): ends for line in lines for ends in _leg_ends(line)}
        missing = [key for key in wanted if key not in self._legs]
        if missing:
            ends = np.array([wanted[key] for key in missing])
            legs = survey_legs(self._site, self._model, ends[:, 0], ends[:, 1], FINENESS, progress)
            self._legs.update(zip(missing, legs))

    def _cheapest_towers(self, line: np.ndarray, progress: Progress) -> _Towers | None:
        model = self._model
        legs = [self._legs[ends.tobytes()] for ends in _leg_ends(line)]
        at_turns = [model.choices_at(angle_deg) for angle_deg in turn_angles_deg(line)[1:-1].tolist()]
        choices = [model.terminal, *at_turns, model.terminal]
        if not all(each.types for each in choices):
            return None
        # `run` explains why a run can end only at these vertices.
        cuts = [vertex for vertex in range(1, len(legs)) if choices[vertex].all_unlimited]
        run_ends = [0, *cuts, len(legs)]

        solvers = []
        for first, last in zip(run_ends, run_ends[1:]):
            progress.report(first / len(legs))
            solver = self._solver(line[first : last + 1], legs[first:last], choices[first : last + 1], progress)
            if solver.lower_bounds.min() == np.inf:
                return None
            solvers.append(solver)

        site_costs = [*(leg.site_costs[0] for leg in legs), legs[-1].site_costs[-1]]
        end_prices = [choices[vertex].least_prices + site_costs[vertex] for vertex in run_ends]
        chain = cheapest_chain(solvers, end_prices, progress)
        return None if chain is None else self._joined(line, legs, run_ends, chain)

    def _solver(
        self, vertices: np.ndarray, legs: list[Leg], choices: list[TowerChoices], progress: Progress
    ) -> RunSolver:
        """The solver of one run, from the cache if it is there."""
        place = vertices.tobytes()
        key = (place, choices[0], choices[-1])
        if key not in self._solvers:
            run = Run(legs, choices)
            # The shortest paths do not depend on the choices at the ends, so more lines share them.
            if place not in self._paths:
                self._paths[place] = ShortestPaths(run, progress)
            self._solvers[key] = RunSolver(run, self._paths[place])
        return self._solvers[key]

    def _joined(self, line: np.ndarray, legs: list[Leg], run_ends: list[int], chain: list[list[Tower]]) -> _Towers:
        """The towers of all the runs as one row. The last tower of a run is also the first of the next."""
        towers = []
        for first_leg, run_towers in zip(run_ends, chain):
            towers += [tower._replace(leg=first_leg + tower.leg) for tower in run_towers[:-1]]
        towers.append(chain[-1][-1]._replace(leg=len(legs) - 1))
        leg, station, level, tower_type = np.array(towers).T
        step_counts = np.array([each.step_count for each in legs])
        xy = station_xy(line[leg], line[leg + 1], station, step_counts[leg])
        family = self._model.family
        return _Towers(xy, [family.types[index] for index in tower_type], family.heights_m[level])


def _in_standard_direction(line: np.ndarray) -> tuple[np.ndarray, bool]:
    """A line's ends and turns, in the same order however it was drawn, and whether they were reversed."""
    is_reversed = runs_backwards(line)
    turns = turning_points(np.asarray(line[::-1] if is_reversed else line, float))
    # A ring's direction is decided by its second vertex, which may just have been dropped.
    if runs_backwards(turns):
        return turns[::-1].copy(), not is_reversed
    return turns, is_reversed


def _leg_ends(line: np.ndarray) -> list[np.ndarray]:
    return [line[leg : leg + 2] for leg in range(len(line) - 1)]
