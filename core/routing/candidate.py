"""A route during the search, and a network of legs to choose one from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..shapes import chainages_m


class Line(NamedTuple):
    xy: np.ndarray
    pinned: np.ndarray  # for each vertex, whether it is a terminal or a waypoint


def joined(parts: Sequence[np.ndarray]) -> Line:
    """The line through parts that each end on a terminal."""
    return Line(np.vstack(parts), np.concatenate([np.arange(len(part)) == len(part) - 1 for part in parts]))


@dataclass(frozen=True, eq=False)
class Candidate:
    xy: np.ndarray  # the terminals and the bends
    pinned: np.ndarray
    values: np.ndarray  # cost, impact and access_km, as the search prices them
    broken: np.ndarray  # for each leg: it cannot be built, or turns too sharply
    extra_bends: int  # beyond the limit
    tower_m: np.ndarray  # the chainages of the towers between bends

    @property
    def sound(self) -> bool:
        return not (self.extra_bends or self.broken.any())

    @cached_property
    def vertex_m(self) -> np.ndarray:
        return chainages_m(self.xy)


@dataclass(frozen=True, eq=False)
class Network:
    """Legs run from `tail` to `head`, which index `xy`. No leg passes over a pinned node."""

    xy: np.ndarray
    pinned: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    spine: np.ndarray  # the nodes of one path from start to end, whose legs may be used even if broken
    weights: np.ndarray  # per unit of cost, impact and access_km
