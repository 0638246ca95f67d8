"""The cheapest towers on many straight legs at once: a shortest path over each leg's stations and tower heights.

It is the fast form of the spotter in `core.line`. It takes each leg alone, and knows the ground only at the stations.
Tables are [station, leg], so that each step of the method is one numpy operation over all the legs.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...line.catenary import Metres
from ...line.design.line_design import Design
from ...line.rules import spans
from ...line.rules.clearance_sampled import LOWEST_W, Catenaries
from .levels import Levels
from .spotted import Spotted

# Prices here are in units of one span's cost, so this is far above any real one. Infinity would give NaN times 0.
FORBIDDEN = np.float32(1e12)
# A shortfall in clearance is multiplied by FORBIDDEN, so a total above this holds one of at least 0.01 mm.
_BUILDABLE_BELOW = 1e7


def spot_batch(
    design: Design,
    levels: Levels,
    step_counts: np.ndarray,
    step_m: np.ndarray,
    catenary_m: Metres,
    ground_m: np.ndarray,
    floor_m: np.ndarray,
    site_cost: np.ndarray,
    start_surcharges: np.ndarray,
    end_surcharges: np.ndarray,
) -> Spotted:
    """The wire must pass above `floor_m`. `site_cost` is in units of `levels.span_cost`.

    `catenary_m` is the constant of each leg's wire. The cost includes the `long_span_charges` of `levels`.
    The surcharges are tables [level, leg] of what its height adds to the price of the tower at each end.
    """
    fewest_steps = max(int(np.ceil(design.min_span_m / step_m.max() - 1e-9)), 1)
    most_steps = min(int(spans.longest_span_m(design) / step_m.min()), int(step_counts.max()))
    if most_steps < fewest_steps:
        return Spotted(np.full(len(step_counts), np.inf), *np.empty((3, 0), np.intp))
    wires = Catenaries(catenary_m, step_m, most_steps)
    span_costs = _span_costs(design, levels, wires, ground_m, floor_m, fewest_steps, most_steps)
    station_count, leg_count = ground_m.shape
    in_line = levels.in_line / levels.span_cost

    def half_of(surcharges: np.ndarray) -> np.ndarray:
        # The two legs that meet at a bend choose its height apart, and each pays half.
        return np.minimum(surcharges / 2 / levels.span_cost, FORBIDDEN)

    # best[level, station, leg] is the least cost from the leg's start up to and including a tower there. It is a view
    # of a table that has `most_steps` forbidden stations before the start, so that any span can be looked up.
    padded = np.full((len(levels.heights_m), most_steps + station_count, leg_count), FORBIDDEN, site_cost.dtype)
    best = padded[:, most_steps:]
    best[:, 0] = half_of(start_surcharges)
    # Another view, indexed like `span_costs`: the value of `best` at the near end of each span.
    level_stride, station_stride, leg_stride = padded.strides
    at_near_end = as_strided(
        padded[:, most_steps - fewest_steps :],
        shape=(len(span_costs), len(best), 1, station_count, leg_count),
        strides=(-station_stride, level_stride, 0, station_stride, leg_stride),
    )
    tower_costs = site_cost + in_line[:, None, None].astype(site_cost.dtype)
    # Stations nearer together than the shortest span cannot reach each other, so they are settled as one block.
    for first in range(fewest_steps, station_count, fewest_steps):
        block = slice(first, first + fewest_steps)
        arriving = (at_near_end[:, :, :, block] + span_costs[:, :, :, block]).min(axis=(0, 1))
        np.add(arriving, tower_costs[:, block], out=best[:, block])

    totals = best[:, step_counts, np.arange(leg_count)] + (half_of(end_surcharges) - in_line[:, None])
    cost = totals.min(axis=0)
    buildable = cost < _BUILDABLE_BELOW
    leg = np.flatnonzero(buildable)
    last_towers = np.array([leg, step_counts[leg], totals.argmin(axis=0)[leg]])
    towers = _trace_back(last_towers, at_near_end, span_costs, fewest_steps)
    return Spotted(np.where(buildable, cost * levels.span_cost, np.inf), *towers)


def _trace_back(
    last_towers: np.ndarray, at_near_end: np.ndarray, span_costs: np.ndarray, fewest_steps: int
) -> np.ndarray:
    """All the towers of the cheapest paths that end on these. Towers are rows of leg, station and level."""
    span_count, level_count = span_costs.shape[:2]
    found = [last_towers]
    while found[-1].size:
        leg, station, level = found[-1][:, found[-1][1] > 0]
        options = at_near_end[:, :, 0, station, leg] + span_costs[:, :, level, station, leg]
        span, near_level = np.divmod(options.reshape(span_count * level_count, len(leg)).argmin(axis=0), level_count)
        found.append(np.array([leg, station - span - fewest_steps, near_level]))
    towers = np.hstack(found[::-1])
    return towers[:, np.argsort(towers[0], kind="stable")]


def _span_costs(
    design: Design,
    levels: Levels,
    wires: Catenaries,
    ground_m: np.ndarray,
    floor_m: np.ndarray,
    fewest_steps: int,
    most_steps: int,
) -> np.ndarray:
    """A table [steps - fewest_steps, near level, far level, far station, leg] of the price of each span's wire.

    A span that breaks a rule has a forbidding price instead.
    """
    heights_m = levels.heights_m.astype(np.float32)
    far_taller_by_m = (heights_m - heights_m[:, None])[:, :, None, None]
    length_allowed = spans.length_allowed(design, wires.span_m)
    price_per_m = np.float32(design.conductor_cost_per_m / levels.span_cost)
    # Ground that rises by less than this keeps the limit on height difference with any two towers.
    safe_rise_m = max(spans.greatest_rise_m(design) - float(np.ptp(heights_m)), 0)
    tops_m = ground_m + heights_m[:, None, None]
    costs = np.empty((most_steps - fewest_steps + 1, len(heights_m), *tops_m.shape), np.float32)
    # For each tower top: the w of the lowest wire that clears all the stations passed so far.
    clearing_w = np.full(tops_m.shape, LOWEST_W, np.float32)
    for steps in range(1, most_steps + 1):
        place = steps - 1
        near_w = clearing_w[:, :-steps]
        if steps >= fewest_steps:
            ground_rise_m = ground_m[steps:] - ground_m[:-steps]
            # How far the far tower's top lies below that wire.
            shortfall_m = wires.rise_m(place, near_w)
            shortfall_m -= ground_rise_m
            shortfall_m = shortfall_m[:, None] - far_taller_by_m if len(heights_m) > 1 else shortfall_m[:, None]
            wire = np.square(ground_rise_m)
            if safe_rise_m < np.inf and wire.max() > safe_rise_m**2:
                np.maximum(shortfall_m, spans.excess_rise_m(design, ground_rise_m + far_taller_by_m), out=shortfall_m)
            # From the rise squared to the wire's length and then to its price, in place for speed.
            wire += wires.level_length_m2[place]
            np.sqrt(wire, out=wire)
            wire *= price_per_m
            if levels.limits_wind_span:
                wire += (levels.long_span_charges(wires.span_m[place]) / levels.span_cost).astype(np.float32)
            if not length_allowed[place].all():
                wire += ~length_allowed[place] * FORBIDDEN
            # Any shortfall becomes a forbidding price and any room to spare a negative one. A mask would be slower.
            shortfall_m *= FORBIDDEN
            costs[steps - fewest_steps, :, :, :steps] = FORBIDDEN
            np.maximum(shortfall_m, wire, out=costs[steps - fewest_steps, :, :, steps:])
        if steps < most_steps:
            np.maximum(near_w, wires.w(place, floor_m[steps:] - tops_m[:, :-steps]), out=near_w)
    return costs
