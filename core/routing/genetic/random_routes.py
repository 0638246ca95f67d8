"""Random buildable routes with a fixed number of bends.

They are the classic method's first population, and the guided method's last fallback.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...line.objectives import COST_COLUMN
from ...shapes import chainages_m
from ..network.candidate import Candidate, Line
from ..task import Task
from .tuning import FALLBACK


class RandomRoutes:
    """Bends that are drawn all at once almost never keep off the zones of real ground.

    So it draws many places for each bend, and walks at random from one to the next, over legs that look buildable.
    """

    def __init__(self, task: Task, bends: int) -> None:
        """`bends` counts the waypoints. The others are shared among the stages by length."""
        self._task = task
        terminals = task.terminals
        along_m = chainages_m(terminals)
        free_bends = bends - len(terminals) + 2
        self._terminal_vertices = (along_m / along_m[-1] * free_bends).round().astype(int) + np.arange(len(terminals))
        self.is_terminal = np.isin(np.arange(bends + 2), self._terminal_vertices)

    def draw(self, count: int) -> list[Candidate]:
        """At least `count` routes, if that many can be found."""
        found: list[Candidate] = []
        inner_legs = len(self.is_terminal) - 3
        for places in FALLBACK.places_per_bend:
            if len(found) < count and places**2 * inner_legs <= FALLBACK.most_legs:
                lines = self._random_lines(places, FALLBACK.lines_per_route * count + FALLBACK.spare_lines)
                found += [route for route in self.priced(lines) if route.feasible]
        return found

    def priced(self, lines: Sequence[np.ndarray]) -> list[Candidate]:
        """Lines with this number of bends, as routes."""
        task = self._task
        task.cache.forget_if_full()
        return task.solver(None).price([Line(xy, self.is_terminal) for xy in lines], task.progress)

    def _random_lines(self, place_count: int, count: int) -> list[np.ndarray]:
        task = self._task
        places = [self._places(vertex, place_count) for vertex in range(len(self.is_terminal))]
        # Working backwards, keep only the places from which the end can be reached.
        open_legs: list[np.ndarray] = []
        for vertex in reversed(range(len(places) - 1)):
            here = places[vertex]
            there = places[vertex + 1]
            priced = task.cache.rough_values(
                np.repeat(here, len(there), axis=0), np.tile(there, (len(here), 1)), task.progress
            )
            is_open = np.isfinite(priced.values[:, COST_COLUMN]).reshape(len(here), len(there))
            leads_on = is_open.any(axis=1)
            if not leads_on.any():
                return []
            places[vertex] = here[leads_on]
            open_legs.insert(0, is_open[leads_on])
        return list(self._walk(places, open_legs, FALLBACK.walks_per_line * count)[:count])

    def _walk(self, places: list[np.ndarray], open_legs: list[np.ndarray], count: int) -> np.ndarray:
        """Up to `count` random lines, as [line, vertex, 2]. `open_legs` has a table [from, to] for each leg."""
        task = self._task
        place = np.zeros(count, int)
        lines = np.repeat(task.terminals[None, :1], count, axis=0)
        for is_open, there in zip(open_legs, places[1:]):
            allowed = is_open[place]
            if lines.shape[1] > 1:
                arriving = (lines[:, -1:] - lines[:, -2:-1]) @ [1, 1j]
                leaving = (there - lines[:, -1:]) @ [1, 1j]
                allowed &= np.abs(np.angle(leaving * arriving.conj(), deg=True)) <= task.area.exact_bends.sharpest_deg
            goes_on = allowed.any(axis=1)
            place = (allowed[goes_on] * (1 + task.rng.random((goes_on.sum(), len(there))))).argmax(axis=1)
            lines = np.hstack([lines[goes_on], there[place, None]])
        return lines

    def _places(self, vertex: int, count: int) -> np.ndarray:
        """Up to `count` tower sites for one vertex, around its share of the way along its stage."""
        task = self._task
        stage = int(np.searchsorted(self._terminal_vertices, vertex, "right")) - 1
        if self.is_terminal[vertex]:
            return task.terminals[stage : stage + 1]
        start, end = task.terminals[stage : stage + 2]
        first_vertex, last_vertex = self._terminal_vertices[stage : stage + 2]
        draws = FALLBACK.draws_per_place * count
        along = (vertex - first_vertex + task.rng.uniform(-1, 1, draws)) / (last_vertex - first_vertex)
        aside = task.rng.normal(0, task.rng.uniform(0, FALLBACK.most_aside_share, draws))
        to_the_right = (end - start)[::-1] * [1, -1]
        xy = start + along[:, None] * (end - start) + aside[:, None] * to_the_right
        return xy[task.area.exact_bends.allowed(xy)][:count]
