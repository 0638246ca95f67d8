"""The cheapest towers along given lines: position, type and height together. docs/towers.md gives the method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...shapes import batches, chainages_m
from ..assess import assess
from ..design.line_design import Design, TowerType
from ..layout import Layout
from ..polyline import require_length, runs_backwards, turn_angles_deg, turning_points
from ..rules import placement
from ..rules.breach import ROUNDING_M
from ..terrain.crossings import find_crossings, in_setback
from ..terrain.ground import touches_no_line
from ..terrain.site import Site
from .family import TENSION, Family
from .legs import Leg, station_xy, survey_legs
from .shortest_path import Run, cheapest_chain

FINENESS = 8
_BATCH_M = 150_000
_REMEMBERED_STATION_LEVELS = 300_000


class Towers(NamedTuple):
    xy: np.ndarray
    types: list[TowerType]
    height_m: np.ndarray

    def reversed(self) -> Towers:
        return Towers(self.xy[::-1].copy(), self.types[::-1], self.height_m[::-1].copy())


def spot_lines(site: Site, design: Design, lines: Sequence[np.ndarray], progress: Progress) -> list[Layout]:
    """A layout for each line (n, 2). One that cannot be built gets the fewest breaches, named in `problems`."""
    family = Family(design, lenient=True)
    layouts = []
    for place, layout in enumerate(spot_buildable(site, design, lines, progress.part(0, 0.7))):
        step = progress.part(0.7 + 0.3 * place / len(lines), 0.7 + 0.3 * (place + 1) / len(lines))
        layout = layout or _Spotter(site, family).spot([lines[place]], step)[0]
        if layout is None:
            raise InputError(f"No towers of the design fit line {place + 1}. Check its spans and its longest section.")
        layouts.append(layout)
    progress.report(1)
    return layouts


def spot_buildable(site: Site, design: Design, lines: Sequence[np.ndarray], progress: Progress) -> list[Layout | None]:
    """As `spot_lines`, but None for a line that cannot be built, which is much quicker to find out."""
    for line in lines:
        require_length(line)
    spotter = _Spotter(site, Family(design))
    layouts: list[Layout | None] = []
    for batch in batches(np.array([chainages_m(line)[-1] for line in lines]), _BATCH_M):
        layouts += spotter.spot(lines[batch], progress.part(batch.start / len(lines), batch.stop / len(lines)))
    return [layout if layout is not None and layout.buildable else None for layout in layouts]


def _turns_one_way(line: np.ndarray) -> tuple[np.ndarray, bool]:
    """The same points however the line was drawn, and whether they run against it."""
    backwards = runs_backwards(line)
    turns = turning_points(np.asarray(line[::-1] if backwards else line, float))
    # A ring's direction is decided by its second vertex, which may just have been dropped.
    return (turns[::-1].copy(), not backwards) if runs_backwards(turns) else (turns, backwards)


class _Spotter:
    """Remembers legs and runs, since the routes of a front share many."""

    def __init__(self, site: Site, family: Family) -> None:
        self._site = site
        self._family = family
        self._design = family.design
        self._legs: dict[bytes, Leg] = {}
        self._runs: dict[bytes, Run] = {}

    def spot(self, lines: Sequence[np.ndarray], progress: Progress) -> list[Layout | None]:
        turns, backwards = zip(*map(_turns_one_way, lines))
        hopeful = [self._family.lenient or self._may_be_built(line) for line in turns]
        self._survey([line for line, chance in zip(turns, hopeful) if chance], progress)
        layouts: list[Layout | None] = []
        for place, line in enumerate(turns):
            step = progress.part(place / len(lines), (place + 1) / len(lines))
            towers = self._cheapest(line, step) if hopeful[place] else None
            if towers is not None and backwards[place]:
                towers = towers.reversed()
            layouts.append(None if towers is None else assess(self._site, self._design, *towers))
        return layouts

    def _may_be_built(self, line: np.ndarray) -> bool:
        """The rules that no choice of towers can mend."""
        site = self._site
        design = self._design
        starts = line[:-1]
        ends = line[1:]
        return not (
            (np.hypot(*(ends - starts).T) < design.min_span_m - ROUNDING_M).any()
            or touches_no_line(site, starts, ends).any()
            or in_setback(site, design, line).any()
            or placement.too_flat(find_crossings(site, design, starts, ends)).any()
        )

    def _survey(self, lines: list[np.ndarray], progress: Progress) -> None:
        if sum(leg.count for leg in self._legs.values()) * len(self._family.heights_m) > _REMEMBERED_STATION_LEVELS:
            self._legs = {}
            self._runs = {}
        wanted = {line[leg : leg + 2].tobytes(): line[leg : leg + 2] for line in lines for leg in range(len(line) - 1)}
        new = [key for key in wanted if key not in self._legs]
        if new:
            ends = np.array([wanted[key] for key in new])
            self._legs.update(
                zip(new, survey_legs(self._site, self._family, ends[:, 0], ends[:, 1], FINENESS, progress))
            )

    def _cheapest(self, line: np.ndarray, progress: Progress) -> Towers | None:
        family = self._family
        legs = [self._legs[line[leg : leg + 2].tobytes()] for leg in range(len(line) - 1)]
        offers = [family.terminal, *map(family.offer, turn_angles_deg(line)[1:-1].tolist()), family.terminal]
        anchors = [vertex for vertex, offer in enumerate(offers) if offer.needs_tension]
        runs = []
        for first, last in zip(anchors, anchors[1:]):
            progress.report(first / len(legs))
            key = line[first : last + 1].tobytes()
            if key not in self._runs:
                self._runs[key] = Run(family, legs[first:last], offers[first + 1 : last], progress)
            runs.append(self._runs[key])
            if runs[-1].least.min() == np.inf:
                return None
        footings = [*(leg.footing[0] for leg in legs), legs[-1].footing[-1]]
        chain = cheapest_chain(runs, [offers[at].prices[TENSION] + footings[at] for at in anchors], progress)
        if chain is None:
            return None
        stops = [stop._replace(leg=first + stop.leg) for first, run in zip(anchors, chain) for stop in run[:-1]]
        offered = [family.in_line if stop.station else offers[stop.leg] for stop in stops] + [family.terminal]
        stops.append(chain[-1][-1]._replace(leg=len(legs) - 1))
        types = [offer.types[stop.kind, stop.level] for offer, stop in zip(offered, stops)]
        leg, station, levels, _ = np.array(stops).T
        xy = station_xy(line[leg], line[leg + 1], station, np.array([leg.count for leg in legs])[leg])
        return Towers(xy, types, family.heights_m[levels])
