"""Turns drawn lines and points into nodes and sections.

A line is joined, and cut, where another's end, a shared vertex or a point lies on it. Lines that merely cross are not.
Gaps are closed narrowest first, so detail that is finer than the tolerance survives where it was drawn exactly.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...progress import Progress
from ...shapes import chainages_m, points_along

TOUCHING_M = 0.002
DETOUR = 30  # a gap is a short cut, and no loop, if the lines join its sides within this many tolerances

Station = tuple[int, float]  # a line, and the distance along it. Points count as lines of no length, after the others.


class Piece(NamedTuple):
    line: int
    start_m: float
    end_m: float
    ends: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Snapped:
    joint_xy: np.ndarray
    point_joint: list[int]  # -1 for a point that is on no line
    pieces: list[Piece]


class _Contact(NamedTuple):
    gap_m: float
    seeker: Station
    found: Station


def snap(lines: list[np.ndarray], points: np.ndarray, tolerance_m: float, progress: Progress) -> Snapped:
    """Each line has two vertices or more."""
    along_m = [chainages_m(line) for line in lines]
    ends = [(line, float(at_m)) for line, chainage_m in enumerate(along_m) for at_m in chainage_m[[0, -1]]]
    spots = [(len(lines) + index, 0.0) for index in range(len(points))]
    spot_xy = np.vstack([*(line[[0, -1]] for line in lines), points])
    contacts = _contacts(lines, along_m, [*ends, *spots], spot_xy, max(tolerance_m, TOUCHING_M), progress)

    joints = DisjointSet([*ends, *spots])
    parts = DisjointSet(range(len(lines) + len(points)))
    spare = []
    for contact in sorted([*contacts, *_shared_vertices(lines, along_m)]):
        if parts.merge(contact.seeker[0], contact.found[0]) or contact.gap_m <= TOUCHING_M:
            _join(joints, contact)
        elif contact.seeker[0] < len(lines):
            spare.append(contact)
    lines_at = Counter(joints[station] for station in joints if station[0] < len(lines))
    loose = [contact for contact in spare if lines_at[joints[contact.seeker]] == 1]
    for contact in _closing_loops(joints, loose, DETOUR * tolerance_m, progress):
        _join(joints, contact)

    stretches = _stretches(joints)
    for start, end in stretches:
        if end[1] - start[1] <= TOUCHING_M:
            joints.merge(start, end)
    number: dict[Station, int] = {}
    joint_xy = list[np.ndarray]()
    pieces = list[Piece]()
    for start, end in stretches:
        if end[1] - start[1] > TOUCHING_M:
            for line, at_m in (start, end):
                if number.setdefault(joints[line, at_m], len(number)) == len(joint_xy):
                    joint_xy.append(points_along(lines[line], np.array(at_m)))
            pieces.append(Piece(start[0], start[1], end[1], (number[joints[start]], number[joints[end]])))
    return Snapped(np.reshape(joint_xy, (-1, 2)), [number.get(joints[spot], -1) for spot in spots], pieces)


def nearest_on(segments: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For segments (n, 2 ends, 2) and points: the gap, and how far along the segment it is least."""
    step = segments[:, 1] - segments[:, 0]
    offset = xy - segments[:, 0]
    share = np.clip((offset * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-300), 0, 1)
    return np.hypot(*(offset - share[:, None] * step).T), share * np.hypot(*step.T)


def _contacts(
    lines: list[np.ndarray],
    along_m: list[np.ndarray],
    seekers: list[Station],
    xy: np.ndarray,
    tolerance_m: float,
    progress: Progress,
) -> list[_Contact]:
    """Each seeker's nearest place on each line that comes within the tolerance."""
    tree = cKDTree(xy)
    contacts = []
    for index, (line, chainage_m) in enumerate(zip(lines, along_m)):
        progress.check()
        segments = np.stack([line[:-1], line[1:]], axis=1)
        length_m = float(chainage_m[-1])
        near = tree.query_ball_point(segments.mean(axis=1), np.diff(chainage_m) / 2 + tolerance_m)
        for seeker in set().union(*near):
            gap_m, at_m = nearest_on(segments, xy[seeker])
            at_m += chainage_m[:-1]
            if seekers[seeker][0] == index:
                gap_m[np.abs(at_m - seekers[seeker][1]) <= DETOUR * tolerance_m] = np.inf
            gap = float(gap_m.min())
            at = float(at_m[gap_m.argmin()])
            if gap <= tolerance_m:
                end = length_m * (at > length_m / 2)
                meant_end = abs(at - end) <= (TOUCHING_M if gap <= TOUCHING_M else tolerance_m)
                contacts.append(_Contact(gap, seekers[seeker], (index, end if meant_end else at)))
    return contacts


def _shared_vertices(lines: list[np.ndarray], along_m: list[np.ndarray]) -> list[_Contact]:
    first: dict[tuple[float, float], Station] = {}
    contacts = []
    for index, (line, chainage_m) in enumerate(zip(lines, along_m)):
        for (x, y), at_m in zip(line[1:-1].round(4).tolist(), chainage_m[1:-1].tolist()):
            if first.setdefault((x, y), (index, at_m))[0] != index:
                contacts.append(_Contact(0.0, (index, at_m), first[x, y]))
    return contacts


def _closing_loops(joints: DisjointSet, loose: list[_Contact], detour_m: float, progress: Progress) -> list[_Contact]:
    """A loose end that all but touches a distant part of the network was meant to join it."""
    if not loose:
        return []
    trial = DisjointSet([*joints, *(contact.found for contact in loose)])
    number = {station: index for index, station in enumerate(trial)}
    edges = [(number[start], number[end], end[1] - start[1]) for start, end in _stretches(trial)]
    edges += [(number[station], number[joints[station]], 0.0) for station in joints]
    first, second, length_m = np.array(edges).T
    ends = first.astype(np.int32), second.astype(np.int32)
    graph = sparse.csr_matrix((length_m + 1e-9, ends), shape=(len(number), len(number)))
    closing = []
    for contact in loose:
        progress.check()
        if np.isinf(dijkstra(graph, False, number[contact.seeker], limit=detour_m)[number[contact.found]]):
            closing.append(contact)
    return closing[:1]  # one loop is enough to refuse the drawing


def _join(joints: DisjointSet, contact: _Contact) -> None:
    joints.add(contact.seeker)
    joints.add(contact.found)
    joints.merge(contact.seeker, contact.found)


def _stretches(joints: DisjointSet) -> list[tuple[Station, Station]]:
    """Each line, from one of its stations to the next."""
    stations = sorted(joints)
    return [(start, end) for start, end in zip(stations, stations[1:]) if start[0] == end[0]]
