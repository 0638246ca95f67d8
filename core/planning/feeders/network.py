"""The feeder as a tree whose root is its source."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...text import listed

_MOST_LISTED = 30


@dataclass(frozen=True)
class Feeder:
    """A radial network. The source is node 0, and each other node comes after its parent.

    A section has the index of the node that it feeds, so entry 0 of a section array means nothing.
    `node_row` and `section_row` lead back to the order in which nodes and sections were given.
    """

    names: list[str]
    parent: np.ndarray
    length_m: np.ndarray
    load_kva: np.ndarray
    node_row: np.ndarray
    section_row: np.ndarray

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for node in range(1, len(self)):
            children[self.parent[node]].append(node)
        return children

    @cached_property
    def downstream_kva(self) -> np.ndarray:
        """The first year's load at and below each node, which is what its section carries."""
        return self.sum_below(self.load_kva)

    def sum_below(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum of `values` at it and at all nodes downstream."""
        total = values.copy()
        for node in range(len(self) - 1, 0, -1):
            total[self.parent[node]] += total[node]
        return total

    def sum_from_source(self, values: np.ndarray) -> np.ndarray:
        """For each node, the sum of `values` along the path from the source to it."""
        total = values.copy()
        for node in range(1, len(self)):
            total[node] += total[self.parent[node]]
        return total


def grow_tree(
    names: Sequence[str],
    load_kva: np.ndarray,
    is_source: np.ndarray,
    ends: np.ndarray,
    length_m: np.ndarray,
    hint: str = "",
) -> Feeder:
    """Order the nodes by a breadth-first search from the one source. Refuse loops and islands.

    `ends` (sections, 2) holds node indices, in either order. `hint` is added to a refusal.
    """
    source = _only_source(names, is_source)
    touching: list[list[tuple[int, int]]] = [[] for _ in names]
    for section, (first, second) in enumerate(ends.tolist()):
        touching[first].append((second, section))
        touching[second].append((first, section))

    order = [source]
    fed_from = {source: -1}
    fed_by = {source: -1}
    for node in order:
        for other, section in touching[node]:
            if section == fed_by[node]:
                continue
            if other in fed_from:
                loop = listed([names[member] for member in _loop(node, other, fed_from)], _MOST_LISTED)
                raise InputError(
                    f"SECTIONS form a loop through the nodes {loop}. "
                    f"A feeder is radial: remove one section of the loop.{hint}"
                )
            fed_from[other] = node
            fed_by[other] = section
            order.append(other)
    if len(order) < len(names):
        island = listed([name for node, name in enumerate(names) if node not in fed_from], _MOST_LISTED)
        raise InputError(
            f"These nodes are an island, with no path to the source {names[source]}: {island}. "
            f"Add the missing section, or remove them.{hint}"
        )

    place = {-1: -1, **{node: index for index, node in enumerate(order)}}
    section_row = np.array([fed_by[node] for node in order])
    return Feeder(
        names=[names[node] for node in order],
        parent=np.array([place[fed_from[node]] for node in order]),
        length_m=np.r_[0.0, length_m[section_row[1:]]],
        load_kva=load_kva[order],
        node_row=np.array(order),
        section_row=section_row,
    )


def _only_source(names: Sequence[str], is_source: np.ndarray) -> int:
    sources = np.flatnonzero(is_source)
    if len(sources) == 0:
        raise InputError("NODES has no source. Set is_source to 1 on the node where the feeder is supplied.")
    if len(sources) > 1:
        raise InputError(
            f"NODES has {len(sources)} sources: {listed([names[node] for node in sources])}. "
            "A radial feeder has only one. "
            "Set is_source to 0 on the others, or design each feeder separately."
        )
    return int(sources[0])


def _loop(first: int, second: int, fed_from: dict[int, int]) -> list[int]:
    """The nodes, in order, of the loop that a section between two fed nodes closes."""
    up = [first]
    down = [second]
    while fed_from[up[-1]] >= 0:
        up.append(fed_from[up[-1]])
    above_first = set(up)
    while down[-1] not in above_first:
        down.append(fed_from[down[-1]])
    return down[::-1] + up[: up.index(down[-1])]
