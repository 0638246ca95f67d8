"""Labels, and how they are stored.

A *label* stands for one row of towers from the start of a run to some node. It holds the cost of
that row, and the *resources* that the row has left: the deadline for the next tension tower, and
the last tower's allowance under each load limit. One label *dominates* another at the same node if
it costs no more and has no less of any resource.

Many labels are held in one array of floats, [field, label], so that numpy can select or join them
in one call.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...pareto import nondominated_in_groups
from .run import Tower

# The fields, which are the rows of the array.
STATION = 0
LEVEL = 1
TYPE = 2  # of the last tower
PARENT = 3  # the NUMBER of the label of the tower before, or NO_PARENT
NUMBER = 4  # given by `LabelHistory.add`
COST = 5  # so far, with the last tower
DEADLINE = 6  # the chainage by which the next tension tower must stand
ALLOWANCES = slice(7, None)  # one row for each load limit: the most that the next span may use

NO_PARENT = -1


def new_labels(
    station: np.ndarray | int,
    level: np.ndarray,
    tower_type: int,
    parent: np.ndarray | int,
    cost: np.ndarray,
    deadline_m: np.ndarray,
    allowances_m: np.ndarray,
) -> np.ndarray:
    """One label for each cost. The other arguments broadcast, and `allowances_m` is [limit, label]."""
    labels = np.empty((ALLOWANCES.start + len(allowances_m), len(cost)))
    labels[STATION] = station
    labels[LEVEL] = level
    labels[TYPE] = tower_type
    labels[PARENT] = parent
    labels[COST] = cost
    labels[DEADLINE] = deadline_m
    labels[ALLOWANCES] = allowances_m
    return labels


def node_keys(labels: np.ndarray, level_count: int) -> np.ndarray:
    """A number for the node of each label, which rises with the station and then with the level."""
    return labels[STATION] * level_count + labels[LEVEL]


def sorted_by_node(groups: list[np.ndarray], level_count: int) -> np.ndarray:
    """Several arrays of labels as one, in order of their nodes."""
    labels = np.concatenate(groups, axis=1)
    return labels[:, node_keys(labels, level_count).argsort(kind="stable")]


class Candidates(NamedTuple):
    """New labels of one type of tower, in order of their nodes, before the useless ones are dropped."""

    node: np.ndarray
    cost: np.ndarray
    resources: list[np.ndarray]  # those in which they can differ; with none, each node has only one candidate

    def undominated(self, is_included: np.ndarray) -> np.ndarray:
        """The indices of the included candidates that no other included one dominates."""
        included = is_included.nonzero()[0]
        if not self.resources:
            return included
        resources = [each[included] for each in self.resources]
        # Of labels that cost the same, the last is taken first. It comes from the latest station,
        # so it seldom has an earlier deadline, and it often dominates the others.
        return included[nondominated_in_groups(self.node[included], self.cost[included], resources)]


class LabelHistory:
    """The tower and the parent of every label of a pass, from which the towers of a solution are read backwards."""

    def __init__(self) -> None:
        self._count = 0
        self._parts: list[np.ndarray] = []

    def add(self, leg: int, labels: np.ndarray) -> None:
        """Give these labels their numbers, and remember them."""
        count = labels.shape[1]
        labels[NUMBER] = np.arange(self._count, self._count + count)
        self._count += count
        part = np.empty((PARENT + 2, count), np.int32)
        part[0] = leg
        part[1:] = labels[STATION : PARENT + 1]
        self._parts.append(part)

    def towers(self, number: int) -> list[Tower]:
        """The row of towers for which the label of this number stands."""
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts, axis=1)]
        towers = []
        while number != NO_PARENT:
            leg, station, level, tower_type, number = self._parts[0][:, number].tolist()
            towers.append(Tower(leg, station, level, tower_type))
        return towers[::-1]
