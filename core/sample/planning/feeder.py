"""A distribution feeder from a place's substation to the houses and workshops in it."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..landscape import Landscape, Layer

_GROUPS = 5
_LOADS_IN_GROUP = 6
_GROUP_RADIUS_M = 420.0
_LOAD_RADIUS_M = 130.0
_GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))  # a sunflower's spiral spreads points evenly


def feeder_layers(landscape: Landscape) -> list[Layer]:
    """The layers `nodes` and `sections`. They can be joined by name, and also by their geometry."""
    town = max(landscape.places, key=lambda place: place.population)
    random = np.random.default_rng(town.population)
    centres = town.xy + _spiral(_GROUPS, _GROUP_RADIUS_M, random)
    loads = np.vstack([centre + _spiral(_LOADS_IN_GROUP, _LOAD_RADIUS_M, random) for centre in centres])
    xy = np.vstack([town.substation_xy, loads]).round(1)
    load_kva = np.append(0, np.clip(random.lognormal(2.3, 0.8, len(loads)), 2, 90).round(1))
    ends = _shortest_tree(xy)
    names = ["Source", *(f"N{index}" for index in range(1, len(xy)))]
    nodes = {"node": names, "load_kva": load_kva.tolist(), "is_source": [1, *[0] * len(loads)]}
    sections: dict[str, list] = {
        "from_node": [names[start] for start, _ in ends],
        "to_node": [names[end] for _, end in ends],
        "length_m": [round(float(np.hypot(*(xy[start] - xy[end]))), 1) for start, end in ends],
    }
    lines = [xy[pair] for pair in ends]
    return [Layer("nodes", "point", list(xy), nodes), Layer("sections", "line", lines, sections)]


def _spiral(count: int, radius_m: float, random: np.random.Generator) -> np.ndarray:
    """Points that are spread evenly over a circle around the origin."""
    angle_rad = random.uniform(0, 2 * np.pi) + _GOLDEN_ANGLE_RAD * np.arange(count)
    distance_m = radius_m * np.sqrt((np.arange(count) + random.uniform(0.3, 0.7, count)) / count)
    return distance_m[:, None] * np.c_[np.cos(angle_rad), np.sin(angle_rad)]


def _shortest_tree(xy: np.ndarray) -> list[list[int]]:
    """The pairs of points that form the minimum spanning tree."""
    # SciPy reads a weight of 0 as no edge. Adding 1 keeps two points at the same position connected.
    weights = cdist(xy, xy) + 1 - np.eye(len(xy))
    rows, columns = minimum_spanning_tree(weights).nonzero()
    return [[int(start), int(end)] for start, end in zip(rows, columns)]
