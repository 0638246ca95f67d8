"""The cheapest towers on many straight legs at once, for the search.

It follows the exact spotter in `core.line`, but takes each leg alone and samples the ground only at the stations.
Tables are [station, leg], so that each step of the method is one numpy operation over all the legs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...line.design.line_design import Design
from ...line.rules.clearance_sampled import Catenaries
from .levels import Levels

# Prices here are in units of one span's cost, so these dwarf any real one.
FORBIDDEN = np.float32(1e12)
_BUILDABLE_BELOW = 1e7


@dataclass(frozen=True, eq=False)
class Spotted:
    """`cost` leaves out the towers at a leg's ends. The other arrays list all its towers, leg by leg, in order."""

    cost: np.ndarray  # infinite where the leg cannot be built
    leg: np.ndarray
    station: np.ndarray
    level: np.ndarray


def spot_batch(
    design: Design,
    levels: Levels,
    counts: np.ndarray,
    step_m: np.ndarray,
    ground_m: np.ndarray,
    floor_m: np.ndarray,
    footing: np.ndarray,
    height_premiums: list[np.ndarray],
) -> Spotted:
    """The wire must pass above `floor_m`. `footing` is the price of a station, and 0 at the legs' ends.

    `height_premiums` are [level, leg], for the towers at the legs' starts and at their ends.
    """
    fewest = max(int(np.ceil(design.min_span_m / step_m.max() - 1e-9)), 1)
    most = min(int(min(design.max_span_m, design.max_section_m) / step_m.min()), int(counts.max()))
    if most < fewest:
        return Spotted(np.full(len(counts), np.inf), *np.empty((3, 0), np.intp))
    spans = _span_costs(design, levels, step_m, ground_m, floor_m, fewest, most)
    (stations, legs) = ground_m.shape
    in_line = levels.in_line / levels.span_cost
    # This leg's half of what the height adds to the tower at a bend.
    at_start, at_end = (np.minimum(premium / 2 / levels.span_cost, FORBIDDEN) for premium in height_premiums)
    # best[level, most + station]: the line so far, with a tower there.
    best = np.full((len(levels.heights_m), most + stations, legs), FORBIDDEN, footing.dtype)
    best[:, most] = at_start
    by_level, by_station, by_leg = best.strides
    behind = as_strided(
        best[:, most - fewest :],
        (len(spans), len(best), 1, stations, legs),
        (-by_station, by_level, 0, by_station, by_leg),
    )
    standing = footing + in_line[:, None, None].astype(footing.dtype)
    for first in range(fewest, stations, fewest):
        block = slice(first, first + fewest)
        arriving = (behind[:, :, :, block] + spans[:, :, :, block]).min(axis=(0, 1))
        np.add(arriving, standing[:, block], out=best[:, most + first : most + first + fewest])
    totals = best[:, most + counts, np.arange(legs)] + (at_end - in_line[:, None])
    cost = totals.min(axis=0)
    leg = np.flatnonzero(cost < _BUILDABLE_BELOW)
    towers = [(leg, counts[leg], totals.argmin(axis=0)[leg])]
    while len(towers[-1][0]):
        leg, station, level = (column[towers[-1][1] > 0] for column in towers[-1])
        options = behind[:, :, 0, station, leg] + spans[:, :, level, station, leg]
        span, level = np.divmod(options.reshape(len(spans) * len(best), len(leg)).argmin(axis=0), len(best))
        towers.append((leg, station - span - fewest, level))
    leg, station, level = np.hstack(towers[::-1])
    order = np.argsort(leg, kind="stable")
    return Spotted(
        np.where(cost < _BUILDABLE_BELOW, cost * levels.span_cost, np.inf), leg[order], station[order], level[order]
    )


def _span_costs(
    design: Design,
    levels: Levels,
    step_m: np.ndarray,
    ground_m: np.ndarray,
    floor_m: np.ndarray,
    fewest: int,
    most: int,
) -> np.ndarray:
    """[steps - fewest, near level, far level, far station, leg]: the wire's price, or a forbidding one."""
    heights_m = levels.heights_m.astype(np.float32)
    taller_m = (heights_m - heights_m[:, None])[:, :, None, None]
    wires = Catenaries(design, step_m, most)
    allowed = (wires.span_m >= design.min_span_m) & (wires.span_m <= min(design.max_span_m, design.max_section_m))
    price_per_m = np.float32(design.conductor_cost_per_m / levels.span_cost)
    steepest_m = (design.max_height_difference_m or np.inf) - np.ptp(heights_m)
    tops_m = ground_m + heights_m[:, None, None]
    costs = np.empty((most - fewest + 1, len(heights_m), *tops_m.shape), np.float32)
    running = np.full(tops_m.shape, 1e-6, np.float32)
    for place in range(most):
        steps = place + 1
        highest = running[:, :-steps]
        if steps >= fewest:
            rise_m = ground_m[steps:] - ground_m[:-steps]
            shortfall_m = wires.rise_m(place, highest)
            shortfall_m -= rise_m
            shortfall_m = shortfall_m[:, None] - taller_m if len(heights_m) > 1 else shortfall_m[:, None]
            wire = np.square(rise_m)
            if steepest_m < np.inf and wire.max() > max(steepest_m, 0) ** 2:
                np.maximum(shortfall_m, np.abs(rise_m + taller_m) - design.max_height_difference_m, out=shortfall_m)
            wire += wires.level_length_m2[place]
            np.sqrt(wire, out=wire)
            wire *= price_per_m
            if not allowed[place].all():
                wire += ~allowed[place] * FORBIDDEN
            shortfall_m *= FORBIDDEN
            costs[steps - fewest, :, :, :steps] = FORBIDDEN
            np.maximum(shortfall_m, wire, out=costs[steps - fewest, :, :, steps:])
        if steps < most:
            np.maximum(highest, wires.w(place, floor_m[steps:] - tops_m[:, :-steps]), out=highest)
    return costs
