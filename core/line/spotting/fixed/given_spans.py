"""The ground under towers whose positions are given, and what each span costs for each pair of heights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...catenary import wire_length_m, wire_rise_m
from ...rules import clearance, spans
from ...rules.blow_out import SIDE_CLEARANCE
from ...rules.breach import LENGTH_TOLERANCE_M
from ...terrain.crossings import find_crossings
from ...terrain.profile import ground_profile
from ...terrain.site import Site
from ...wire import Wire
from ..model import SpottingModel


class PricedSpan(NamedTuple):
    """One span, for some heights at each end and some wires."""

    length_m: float
    rise_m: np.ndarray  # [far height, near height]
    costs: np.ndarray  # [far height, near height, wire], with the penalties for the rules that it breaks by itself


class GivenSpans:
    """The spans between towers at the points `xy`."""

    def __init__(self, site: Site, model: SpottingModel, xy: np.ndarray) -> None:
        self._model = model
        self._crossings = find_crossings(site, model.design, xy[:-1], xy[1:])
        self._profile = ground_profile(site, model.design, xy[:-1], xy[1:], self._crossings)
        self._first_point = np.r_[self._profile.firsts(), len(self._profile.leg)]
        self._highest_ground_m = self._profile.highest_ground_m
        self._floors_m = clearance.required_floors(model.design, self._profile)
        # The floor of the blown wire is cautious, so it is used only for the spans marked here.
        self.minds_blow_out = np.zeros(len(xy) - 1, bool)

    def priced(self, span: int, near_heights_m: np.ndarray, far_heights_m: np.ndarray, wire: Wire) -> PricedSpan:
        design = self._model.design
        penalties = self._model.penalties
        points = slice(self._first_point[span], self._first_point[span + 1])
        along_m = self._profile.along_m[points]
        ground_m = self._profile.ground_m[points]
        length_m = along_m[-1]
        near_top_m = ground_m[0] + near_heights_m
        rise_m = (ground_m[-1] + far_heights_m)[:, None] - near_top_m
        costs = design.conductor_cost_per_m * wire_length_m(length_m, rise_m[:, :, None], wire.hot_m)
        costs += penalties.for_excess(spans.excess_rise_m(design, rise_m) - LENGTH_TOLERANCE_M)[:, :, None]

        # If the slackest wire clears a point, so do all the others.
        slackest_m = near_top_m[:, None] + wire_rise_m(along_m, length_m, rise_m[:, :, None], wire.lowest_m.min())
        for floor_m in self._span_floors_m(span, points):
            is_low = np.greater(clearance.shortfall_m(slackest_m - floor_m, 0.0), 0)
            for far, near in np.argwhere(is_low.any(axis=2)):
                low = is_low[far, near]
                wire_m = near_top_m[near] + wire_rise_m(along_m[low, None], length_m, rise_m[far, near], wire.lowest_m)
                shortfall_m = np.max(clearance.shortfall_m(wire_m - floor_m[low, None], 0.0), axis=0)
                costs[far, near] += penalties.for_low_wire(shortfall_m)
        return PricedSpan(length_m, rise_m, costs)

    def _span_floors_m(self, span: int, points: slice) -> list[np.ndarray]:
        """One floor for each breach that a low wire can have: one for each rule, and one for each crossed feature."""
        profile = self._profile
        crossings = self._crossings
        floors_m = [
            floor_m[points]
            for rule, floor_m in self._floors_m.items()
            if rule is not SIDE_CLEARANCE or self.minds_blow_out[span]
        ]
        by_feature: dict[tuple[int, int], np.ndarray] = {}
        for row in np.flatnonzero(crossings.leg == span).tolist():
            feature = (crossings.group[row], crossings.feature[row])
            floor_m = by_feature.setdefault(feature, np.full(points.stop - points.start, -np.inf))
            over = profile.crossing_point[profile.crossing == row]
            floor_m[over - points.start] = self._highest_ground_m[over] + crossings.wire_height_m[row]
        return [*floors_m, *by_feature.values()]
