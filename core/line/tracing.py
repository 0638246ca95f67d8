"""Makes lines of what other tools leave: loose pieces, traced curves and raster staircases."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid import FREE
from ..progress import Progress
from .design.line_design import Design
from .polyline import runs_backwards, turn_angles_deg, turning_points
from .terrain.ground import touches_no_line
from .terrain.site import Site

JOIN_M = 1.0
_MOST_CANDIDATES = 600
_FARTHEST_JUMP = 150
# The least turn between two of the 16 steps of a raster path is 18 degrees.
_STAIR_TURN_DEG = 18
# In towers: what a simplified line will pay to avoid a broken rule.
_BREACH = 1000.0


class Chain(NamedTuple):
    xy: np.ndarray
    pieces: list[int]


def join_pieces(pieces: Sequence[np.ndarray], sharpest_deg: float = 180) -> list[Chain]:
    """Join pieces wherever just two ends meet. A chain runs the way of its earliest piece."""
    partner = _partners(pieces, sharpest_deg) if len(pieces) > 1 else {}
    chains = []
    used = set()
    for piece in range(len(pieces)):
        if piece in used:
            continue
        # End 2n is the first vertex of piece n, and end 2n + 1 its last.
        first = 2 * piece
        while first in partner and partner[first] ^ 1 != 2 * piece:
            first = partner[first] ^ 1
        entries = [2 * piece if first in partner else first]
        while partner.get(entries[-1] ^ 1, entries[0]) != entries[0]:
            entries.append(partner[entries[-1] ^ 1])
        runs = [pieces[end // 2][:: -1 if end % 2 else 1] for end in entries]
        chains.append(Chain(np.vstack([runs[0], *(run[1:] for run in runs[1:])]), [end // 2 for end in entries]))
        used.update(chains[-1].pieces)
    return chains


def _partners(pieces: Sequence[np.ndarray], sharpest_deg: float) -> dict[int, int]:
    from scipy.spatial import cKDTree

    ends = np.array([piece[index] for piece in pieces for index in (0, -1)])
    inner = np.array([piece[index] for piece in pieces for index in (1, -2)])
    # A piece shorter than the tolerance must not reach past its neighbour.
    reach_m = min(JOIN_M, min(float(np.hypot(*np.ptp(piece, axis=0))) for piece in pieces) / 2)
    _, nearest = cKDTree(ends).query(ends, 3, distance_upper_bound=reach_m)
    alone_with = np.where(nearest[:, 0] == np.arange(len(ends)), nearest[:, 1], nearest[:, 0])
    alone_with[nearest[:, 2] < len(ends)] = len(ends)
    turns_deg = {}
    for end, other in enumerate(alone_with.tolist()):
        if other < len(ends) and other // 2 != end // 2 and alone_with[other] == end:
            turns_deg[end] = turn_angles_deg(np.array([inner[end], ends[min(end, other)], inner[other]]))[1]
    partner = {end: int(alone_with[end]) for end, turn_deg in turns_deg.items() if turn_deg <= sharpest_deg}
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
            end = partner[end] ^ 1
        if ring and end == first:
            for joint in sorted(ring, key=turns_deg.__getitem__)[-2:]:
                del partner[partner.pop(joint)]


def traced_tolerance_m(line: np.ndarray, min_span_m: float) -> float:
    """A tolerance that would straighten a traced line or a staircase, and 0 for any other.

    A line with a vertex at each of its towers may have short legs too, but not very short, and it seldom turns sharply.
    """
    turns = turning_points(line)
    legs_m = np.hypot(*np.diff(turns, axis=0).T)
    if np.count_nonzero(legs_m < min_span_m) < max(4, len(legs_m) / 3):
        return 0.0
    step_m = np.quantile(legs_m, 0.25)
    if step_m > min_span_m / 3 and np.median(turn_angles_deg(turns)[1:-1]) < _STAIR_TURN_DEG:
        return 0.0
    return 10.0 * math.ceil(max(1.5 * step_m, min_span_m / 3) / 10)


def simplify(line: np.ndarray, tolerance_m: float, site: Site, design: Design, progress: Progress) -> np.ndarray:
    """Few of the line's own vertices, with every other within the tolerance of the leg that replaces it.

    Douglas-Peucker alone would cut the corners of the zones that a least-cost path hugs. So this is a shortest path
    over the vertices, which pays for each bend, and far more for a leg or a bend that breaks a rule.
    """
    if runs_backwards(line):
        return simplify(line[::-1], tolerance_m, site, design, progress)[::-1].copy()
    kept = _candidates(line, tolerance_m, site)
    xy = line[kept]
    count = len(kept)
    bend_cost = 1 + _BREACH * (site.zones[site.grid.cell(xy)] != FREE)
    best = np.r_[0.0, np.full(count - 1, np.inf)]
    before = np.zeros(count, np.intp)
    for first in range(count - 1):
        progress.check()
        last = first + 1 + np.flatnonzero(_within(line, kept[first : first + 1 + _FARTHEST_JUMP], tolerance_m))
        length_m = np.hypot(*(xy[last] - xy[first]).T)
        cost = best[first] + bend_cost[last] + _BREACH * (length_m < design.min_span_m) + length_m / design.max_span_m
        last, cost = last[cost < best[last]], cost[cost < best[last]]
        cost += _BREACH * touches_no_line(site, np.broadcast_to(xy[first], (len(last), 2)), xy[last])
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
        cuts_zone = offset_m[worst] > site.grid.cell_m / 10 and touches_no_line(site, line[[first]], line[[last]])[0]
        if offset_m[worst] > tolerance_m or cuts_zone:
            kept.add(first + worst)
            pending += [(first, first + worst), (first + worst, last)]
    spread = np.linspace(0, len(line) - 1, _MOST_CANDIDATES).round().astype(np.intp)
    return np.union1d(list(kept), spread)


def _within(line: np.ndarray, vertices: np.ndarray, tolerance_m: float) -> np.ndarray:
    """Whether the leg from the first of these vertices to each other one keeps near all that it skips."""
    points = (line[vertices[0] + 1 : vertices[-1] + 1] - line[vertices[0]]) @ np.array([1, 1j])
    reach_m = np.abs(points)
    far = reach_m > tolerance_m
    # Each far point allows a fan of bearings. A leg must lie in every fan, and reach about as far as every point.
    bearing = np.angle(points / (points[far.argmax()] or 1))
    half = np.where(far, np.arcsin(tolerance_m / np.maximum(reach_m, tolerance_m)), np.inf)
    fits = (np.maximum.accumulate(bearing - half) <= bearing) & (bearing <= np.minimum.accumulate(bearing + half))
    fits &= (reach_m > 0) & (np.maximum.accumulate(reach_m) ** 2 <= reach_m**2 + tolerance_m**2)
    return np.r_[True, fits[vertices[2:] - vertices[0] - 1]]


def _offsets_m(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    chord = end - start
    share = np.clip((points - start) @ chord / max(chord @ chord, 1e-300), 0, 1)
    return np.asarray(np.hypot(*(points - start - share[:, None] * chord).T))
