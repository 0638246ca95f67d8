"""Turns drawn lines and points into nodes and sections.

A line is cut and joined where another line's end, a shared vertex or a point lies on it. Lines that
only cross are not joined. The narrowest gaps are closed first, so detail that is smaller than the
tolerance is kept where it was drawn exactly.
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

TOUCHING_M = 0.002  # places that are this close count as the same place
# A gap does not close a loop if the lines already join its two sides within this many tolerances.
DETOUR_TOLERANCES = 30


class _Station(NamedTuple):
    """A place on a line. Points count as lines of no length, numbered after the real lines."""

    line: int
    at_m: float


class Piece(NamedTuple):
    """The part of a drawn line between two joints."""

    line: int
    start_m: float
    end_m: float
    ends: tuple[int, int]  # the joints


@dataclass(frozen=True, eq=False)
class Snapped:
    """A drawing as a graph: its joints are the nodes, and its pieces are the edges."""

    joint_xy: np.ndarray
    point_joint: list[int]  # -1 for a point that is on no line
    pieces: list[Piece]


class _Contact(NamedTuple):
    """A line's end, a vertex or a point (`origin`), and a place on a line that is near it."""

    gap_m: float
    origin: _Station
    target: _Station


def snap(lines: list[np.ndarray], points: np.ndarray, tolerance_m: float, progress: Progress) -> Snapped:
    """Join the lines and points that are within the tolerance. Each line needs two vertices."""
    along_m = [chainages_m(line) for line in lines]
    line_ends = []
    for line, chainage_m in enumerate(along_m):
        line_ends += [_Station(line, 0.0), _Station(line, float(chainage_m[-1]))]
    point_stations = [_Station(len(lines) + index, 0.0) for index in range(len(points))]
    origins = [*line_ends, *point_stations]
    origin_xy = np.vstack([*(line[[0, -1]] for line in lines), points])
    contacts = _contacts(lines, along_m, origins, origin_xy, max(tolerance_m, TOUCHING_M), progress)
    contacts += _shared_vertices(lines, along_m)

    joints = DisjointSet(origins)
    loose = _join_narrowest_first(joints, contacts, len(lines), len(points))
    for contact in _closing_loops(joints, loose, DETOUR_TOLERANCES * tolerance_m, progress):
        _join(joints, contact)
    return _cut(lines, point_stations, joints)


def nearest_on(segments: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point's distance from each segment (n, 2 ends, 2), and where along it that is least."""
    step = segments[:, 1] - segments[:, 0]
    offset = xy - segments[:, 0]
    squared_length = np.maximum((step**2).sum(axis=1), 1e-300)
    share = np.clip((offset * step).sum(axis=1) / squared_length, 0, 1)
    return np.hypot(*(offset - share[:, None] * step).T), share * np.hypot(*step.T)


def _contacts(
    lines: list[np.ndarray],
    along_m: list[np.ndarray],
    origins: list[_Station],
    origin_xy: np.ndarray,
    tolerance_m: float,
    progress: Progress,
) -> list[_Contact]:
    """Each origin's nearest place on each line that comes within the tolerance."""
    tree = cKDTree(origin_xy)
    contacts = []
    for index, (line, chainage_m) in enumerate(zip(lines, along_m)):
        progress.check()
        segments = np.stack([line[:-1], line[1:]], axis=1)
        length_m = float(chainage_m[-1])
        near = tree.query_ball_point(segments.mean(axis=1), np.diff(chainage_m) / 2 + tolerance_m)
        for origin_index in set().union(*near):
            origin = origins[origin_index]
            gaps_m, places_m = nearest_on(segments, origin_xy[origin_index])
            places_m += chainage_m[:-1]
            if origin.line == index:  # an end may meet its own line, but only far along it
                gaps_m[np.abs(places_m - origin.at_m) <= DETOUR_TOLERANCES * tolerance_m] = np.inf
            gap_m = float(gaps_m.min())
            at_m = float(places_m[gaps_m.argmin()])
            if gap_m <= tolerance_m:
                nearer_end_m = length_m if at_m > length_m / 2 else 0.0
                if abs(at_m - nearer_end_m) <= (TOUCHING_M if gap_m <= TOUCHING_M else tolerance_m):
                    at_m = nearer_end_m
                contacts.append(_Contact(gap_m, origin, _Station(index, at_m)))
    return contacts


def _shared_vertices(lines: list[np.ndarray], along_m: list[np.ndarray]) -> list[_Contact]:
    first_at: dict[tuple[float, float], _Station] = {}
    contacts = []
    for index, (line, chainage_m) in enumerate(zip(lines, along_m)):
        for (x, y), at_m in zip(line[1:-1].round(4).tolist(), chainage_m[1:-1].tolist()):
            station = _Station(index, at_m)
            first = first_at.setdefault((x, y), station)
            if first.line != index:
                contacts.append(_Contact(0.0, station, first))
    return contacts


def _join_narrowest_first(
    joints: DisjointSet, contacts: list[_Contact], line_count: int, point_count: int
) -> list[_Contact]:
    """Close each gap that joins two separate parts, or has no width.

    Returns the other contacts that start at a loose end: one that no other line meets.
    """
    parts = DisjointSet(range(line_count + point_count))
    unused = []
    for contact in sorted(contacts):
        if parts.merge(contact.origin.line, contact.target.line) or contact.gap_m <= TOUCHING_M:
            _join(joints, contact)
        elif contact.origin.line < line_count:
            unused.append(contact)
    lines_at = Counter(joints[station] for station in joints if station.line < line_count)
    return [contact for contact in unused if lines_at[joints[contact.origin]] == 1]


def _closing_loops(joints: DisjointSet, loose: list[_Contact], detour_m: float, progress: Progress) -> list[_Contact]:
    """The first contact of a loose end that almost touches a distant part of the network.

    Such an end was meant to join it, which makes a loop.
    """
    if not loose:
        return []
    stations = DisjointSet([*joints, *(contact.target for contact in loose)])
    number = {station: index for index, station in enumerate(stations)}
    edges = [(number[start], number[end], end.at_m - start.at_m) for start, end in _stretches(stations)]
    edges += [(number[station], number[joints[station]], 0.0) for station in joints]
    first, second, length_m = np.array(edges).T
    ends = first.astype(np.int32), second.astype(np.int32)
    # A sparse graph may read a length of zero as no edge.
    graph = sparse.csr_matrix((length_m + 1e-9, ends), shape=(len(number), len(number)))
    closing = []
    for contact in loose:
        progress.check()
        path_m = dijkstra(graph, directed=False, indices=number[contact.origin], limit=detour_m)
        if np.isinf(path_m[number[contact.target]]):
            closing.append(contact)
    return closing[:1]  # one loop is enough to refuse the drawing


def _cut(lines: list[np.ndarray], point_stations: list[_Station], joints: DisjointSet) -> Snapped:
    """Cut the lines into pieces at their stations, and number the joints."""
    stretches = []
    for start, end in _stretches(joints):
        if end.at_m - start.at_m <= TOUCHING_M:
            joints.merge(start, end)
        else:
            stretches.append((start, end))
    number: dict[_Station, int] = {}
    joint_xy = []
    pieces = []
    for start, end in stretches:
        for station in (start, end):
            if joints[station] not in number:
                number[joints[station]] = len(number)
                joint_xy.append(points_along(lines[station.line], np.array(station.at_m)))
        ends = number[joints[start]], number[joints[end]]
        pieces.append(Piece(start.line, start.at_m, end.at_m, ends))
    point_joint = [number.get(joints[station], -1) for station in point_stations]
    return Snapped(np.reshape(joint_xy, (-1, 2)), point_joint, pieces)


def _join(joints: DisjointSet, contact: _Contact) -> None:
    joints.add(contact.origin)
    joints.add(contact.target)
    joints.merge(contact.origin, contact.target)


def _stretches(joints: DisjointSet) -> list[tuple[_Station, _Station]]:
    """Each pair of consecutive stations on one line."""
    stations = sorted(joints)
    return [(start, end) for start, end in zip(stations, stations[1:]) if start.line == end.line]
