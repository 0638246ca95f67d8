"""Joins loose pieces of line, and simplifies traced curves and raster paths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import FREE
from ..progress import Progress
from .design.line_design import Design
from .polyline import runs_backwards, turn_angles_deg, turning_points
from .rules.spans import missing_length_m
from .terrain.ground import touches_no_line
from .terrain.site import Site

# Ends this near to each other meet.
JOIN_M = 1.0
# These two bound the time of `simplify`: how many evenly spread vertices it tries, and how many one
# leg may skip.
_SPREAD_CANDIDATES = 600
_MOST_SKIPPED = 150
# The least turn between two of the 16 steps of a raster path is 18 degrees.
_STAIR_TURN_DEG = 18
# What a simplified line pays for a broken rule, where a tower costs 1.
_BREACH_COST = 1000.0


class Chain(NamedTuple):
    """A line that is made of pieces."""

    xy: np.ndarray
    pieces: list[int]  # in order along the line


def join_pieces(pieces: Sequence[np.ndarray], sharpest_deg: float = 180) -> list[Chain]:
    """Join pieces wherever exactly two ends meet, unless the turn is too sharp.

    A chain has the direction of its earliest piece. Here, end 2n is the first vertex of piece n and
    2n + 1 its last.
    """
    partner = _partners(pieces, sharpest_deg) if len(pieces) > 1 else {}
    chains = []
    used: set[int] = set()
    for piece in range(len(pieces)):
        if piece not in used:
            entries = _entries(piece, partner)
            first, *others = [pieces[end // 2][:: -1 if end % 2 else 1] for end in entries]
            chain = Chain(np.vstack([first, *(xy[1:] for xy in others)]), [end // 2 for end in entries])
            chains.append(chain)
            used.update(chain.pieces)
    return chains


def _other_end(end: int) -> int:
    return end ^ 1


def _entries(piece: int, partner: dict[int, int]) -> list[int]:
    """The ends at which the chain of this piece enters each of its pieces, in order. A ring starts at this piece."""
    own_start = 2 * piece
    start = own_start
    while start in partner:
        start = _other_end(partner[start])
        if start == own_start:
            break
    entries = [start]
    while (following := partner.get(_other_end(entries[-1]), start)) != start:
        entries.append(following)
    return entries


def _partners(pieces: Sequence[np.ndarray], sharpest_deg: float) -> dict[int, int]:
    """For each end that is to be joined, the end to which it is joined."""
    from scipy.spatial import cKDTree  # here, because the plugin must load without SciPy

    ends = np.array([piece[index] for piece in pieces for index in (0, -1)])
    next_to_ends = np.array([piece[index] for piece in pieces for index in (1, -2)])
    # A piece shorter than the tolerance must not reach past its neighbour.
    smallest_m = min(float(np.hypot(*np.ptp(piece, axis=0))) for piece in pieces)
    # The three nearest ends include the end itself. The tree gives `no_end` where there are fewer
    # within reach.
    _, nearest = cKDTree(ends).query(ends, 3, distance_upper_bound=min(JOIN_M, smallest_m / 2))
    no_end = len(ends)
    only_neighbour = np.where(nearest[:, 0] == np.arange(len(ends)), nearest[:, 1], nearest[:, 0])
    only_neighbour[nearest[:, 2] != no_end] = no_end
    turns_deg = {}
    for end, other in enumerate(only_neighbour.tolist()):
        if other != no_end and other != _other_end(end) and only_neighbour[other] == end:
            joint = np.array([next_to_ends[end], ends[min(end, other)], next_to_ends[other]])
            turns_deg[end] = turn_angles_deg(joint)[1]
    partner = {end: int(only_neighbour[end]) for end, turn_deg in turns_deg.items() if turn_deg <= sharpest_deg}
    if sharpest_deg < 180:
        _open_rings(partner, turns_deg)
    return partner


def _open_rings(partner: dict[int, int], turns_deg: dict[int, float]) -> None:
    """A ring is two lines between the same terminals, which are taken to be at its two sharpest joints."""
    seen: set[int] = set()
    for first in list(partner):
        ring = []
        end = first
        while end in partner and end not in seen:
            ring.append(end)
            seen.update((end, partner[end]))
            end = _other_end(partner[end])
        if ring and end == first:
            for joint in sorted(ring, key=turns_deg.__getitem__)[-2:]:
                other = partner.pop(joint)
                del partner[other]


def traced_tolerance_m(line: np.ndarray, min_span_m: float) -> float:
    """A tolerance that would straighten a traced line or a raster path, and 0 for any other line.

    A line with a vertex at each of its towers may have short legs too, but not very short, and it
    seldom turns sharply.
    """
    turns = turning_points(line)
    legs_m = np.hypot(*np.diff(turns, axis=0).T)
    short_leg_count = np.count_nonzero(legs_m < min_span_m)
    if short_leg_count < max(4, len(legs_m) / 3):
        return 0.0
    step_m = np.quantile(legs_m, 0.25)
    very_short_m = min_span_m / 3
    usual_turn_deg = np.median(turn_angles_deg(turns)[1:-1])
    if step_m > very_short_m and usual_turn_deg < _STAIR_TURN_DEG:
        return 0.0
    # The value is shown to the user, so it is rounded up to 10 m.
    return 10.0 * math.ceil(max(1.5 * step_m, very_short_m) / 10)


def simplify(line: np.ndarray, tolerance_m: float, site: Site, design: Design, progress: Progress) -> np.ndarray:
    """A line through few of the given vertices, which passes within the tolerance of all the others.

    Douglas-Peucker alone would cut the corners of the zones that a least-cost path follows closely.
    So this is a shortest path over the vertices, which pays for each bend, and far more for a leg
    or a bend that breaks a rule.
    """
    if runs_backwards(line):
        return simplify(line[::-1], tolerance_m, site, design, progress)[::-1].copy()
    kept = _candidates(line, tolerance_m, site)
    xy = line[kept]
    count = len(kept)
    bend_cost = 1 + _BREACH_COST * (site.zones[site.grid.cell(xy)] != FREE)
    best = np.r_[0.0, np.full(count - 1, np.inf)]
    before = np.zeros(count, np.intp)
    for first in range(count - 1):
        progress.check()
        in_reach = kept[first : first + 1 + _MOST_SKIPPED]
        last = first + 1 + np.flatnonzero(_within(line, in_reach, tolerance_m))
        length_m = np.hypot(*(xy[last] - xy[first]).T)
        too_short = missing_length_m(design, length_m) > 0
        cost = best[first] + bend_cost[last] + _BREACH_COST * too_short + length_m / design.max_span_m
        # The test of the zones is slow, so it is only for the legs that can still be the best.
        may_be_best = cost < best[last]
        last = last[may_be_best]
        cost = cost[may_be_best]
        cost += _BREACH_COST * touches_no_line(site, np.broadcast_to(xy[first], (len(last), 2)), xy[last])
        better = cost < best[last]
        best[last[better]] = cost[better]
        before[last[better]] = first
    path = [count - 1]
    while path[-1]:
        path.append(before[path[-1]])
    return turning_points(xy[path[::-1]]) if len(path) > 2 else xy[[0, -1]]


def _candidates(line: np.ndarray, tolerance_m: float, site: Site) -> np.ndarray:
    """Douglas-Peucker's vertices, with more where its legs touch a no-line cell, and an even spread of others."""
    kept = {0, len(line) - 1}
    pending = [(0, len(line) - 1)]
    while pending:
        first, last = pending.pop()
        offset_m = _offsets_m(line[first : last + 1], line[first], line[last])
        worst = int(offset_m.argmax())
        is_bent = offset_m[worst] > site.grid.cell_m / 10
        cuts_zone = is_bent and touches_no_line(site, line[[first]], line[[last]])[0]
        if offset_m[worst] > tolerance_m or cuts_zone:
            kept.add(first + worst)
            pending += [(first, first + worst), (first + worst, last)]
    spread = np.linspace(0, len(line) - 1, _SPREAD_CANDIDATES).round().astype(np.intp)
    return np.union1d(list(kept), spread)


def _within(line: np.ndarray, vertices: np.ndarray, tolerance_m: float) -> np.ndarray:
    """Whether the leg from the first of these vertices to each other one keeps near all that it skips."""
    origin = vertices[0]
    # As complex numbers, so that a division gives the angle between two points.
    points = (line[origin + 1 : vertices[-1] + 1] - line[origin]) @ np.array([1, 1j])
    reach_m = np.abs(points)
    is_far = reach_m > tolerance_m
    bearing = np.angle(points / (points[is_far.argmax()] or 1))
    # Each far point allows a range of bearings. A leg must lie in the ranges of all the points that
    # it skips.
    half_range = np.where(is_far, np.arcsin(tolerance_m / np.maximum(reach_m, tolerance_m)), np.inf)
    lowest = np.maximum.accumulate(bearing - half_range)
    highest = np.minimum.accumulate(bearing + half_range)
    # It must also reach about as far as each of them.
    is_long_enough = np.maximum.accumulate(reach_m) ** 2 <= reach_m**2 + tolerance_m**2
    fits = (lowest <= bearing) & (bearing <= highest) & (reach_m > 0) & is_long_enough
    # The leg to the next vertex is always allowed, so that there is a path.
    return np.r_[True, fits[vertices[2:] - origin - 1]]


def _offsets_m(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The distance of each point from the segment."""
    chord = end - start
    share = np.clip((points - start) @ chord / max(chord @ chord, 1e-300), 0, 1)
    return np.hypot(*(points - start - share[:, None] * chord).T)
