"""A fallback for ground where no guide path can be built on: a tree of single spans grows from each terminal.

Any buildable line is a chain of single spans. So the two trees meet wherever there is a way, unless it is too narrow
for their random draws. That finds a gorge or a pass that the guide, which ignores the shape of the ground, cannot see.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...line.objectives import COST_COLUMN
from ...line.rules import spans
from ..guide.barriers import NoRouteError
from ..pricing.leg_prices import Pricer
from ..task import Task
from .tuning import FALLBACK


class _Tree:
    """The tower sites that can be reached from a terminal, which is tower 0: about one in each square."""

    def __init__(self, root: np.ndarray, square_m: float) -> None:
        self._square_m = square_m
        self.xy = root[None]
        self.parent = np.zeros(1, np.intp)
        self.tries = np.zeros(1, np.intp)
        self.at_edge = np.ones(1, bool)  # a span from it to new ground has failed
        self.used_squares = set(self.squares(self.xy).tolist())
        self.widenings = 0

    def squares(self, xy: np.ndarray) -> np.ndarray:
        """One number for the square of each point."""
        return np.floor(xy / self._square_m).astype(np.int64) @ [1 << 32, 1]

    def add(self, xy: np.ndarray, parent: np.ndarray) -> np.ndarray:
        """Add these towers, and return their numbers."""
        self.used_squares.update(self.squares(xy).tolist())
        self.xy = np.vstack([self.xy, xy])
        self.parent = np.r_[self.parent, parent]
        self.tries = np.r_[self.tries, np.zeros(len(xy), np.intp)]
        self.at_edge = np.r_[self.at_edge, np.zeros(len(xy), bool)]
        return np.arange(len(self.xy) - len(xy), len(self.xy))

    def arriving(self, towers: np.ndarray) -> np.ndarray:
        """The span into each tower, as a complex number. It is 0 at the terminal."""
        return (self.xy[towers] - self.xy[self.parent[towers]]) @ [1, 1j]

    def back_to_root(self, tower: int) -> np.ndarray:
        towers = [tower]
        while towers[-1]:
            towers.append(self.parent[towers[-1]])
        return self.xy[towers]


class SpanTrees:
    """Grows the two trees of one stage until a span joins them."""

    def __init__(self, task: Task) -> None:
        area = task.area
        self._design = area.design
        self._guide = area.guide(task.progress)
        self._bends = area.exact_bends
        self._pricer = Pricer(area.exact, area.design, task.gantries)
        self._sharpest_rad = np.radians(min(self._bends.sharpest_deg, 180))
        self._rng = task.rng
        self._progress = task.progress

    def line(self, ends: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """A chain of buildable spans between two points. It may raise `NoRouteError`."""
        trees = [_Tree(end, spans.longest_span_m(self._design) / FALLBACK.squares_per_span) for end in ends]
        costs_to_other_end = [self._guide.costs_from(end) for end in ends[::-1]]
        side = 0
        new = np.zeros(1, np.intp)
        while (line := self._joined(trees[side], new, trees[1 - side])) is None:
            # The smaller tree grows next, so that a terminal that is cut off is noticed soon.
            side = int(len(trees[1].xy) < len(trees[0].xy))
            tree = trees[side]
            waiting = np.flatnonzero(tree.tries < np.where(tree.at_edge, FALLBACK.tries_at_edge, 1))
            if len(waiting):
                new = self._grow(tree, waiting, costs_to_other_end[side])
            elif tree.widenings < FALLBACK.widenings:
                new = self._widen(tree)
            else:
                raise NoRouteError(self._refusal(tree, ends[1 - side], names, side))
        return line if side == 0 else line[::-1].copy()

    def _grow(self, tree: _Tree, waiting: np.ndarray, costs_to_go: np.ndarray) -> np.ndarray:
        """Try spans from the waiting towers that are nearest to the other end: at least a quarter of them."""
        order = np.argsort(costs_to_go[self._guide.region_at(tree.xy[waiting])], kind="stable")
        chosen = waiting[order[: max(FALLBACK.towers_per_step, len(waiting) // 4)]]
        tree.tries[chosen] += 1
        return self._try_spans(tree, np.repeat(chosen, FALLBACK.spans_per_tower), in_any_square=False)

    def _widen(self, tree: _Tree) -> np.ndarray:
        """Try very many more spans from the tree's edge."""
        tree.widenings += 1
        edge = np.flatnonzero(tree.at_edge)
        count = min(FALLBACK.spans_per_widening, FALLBACK.most_spans_per_edge_tower * len(edge))
        in_new_squares = self._try_spans(tree, self._rng.choice(edge, count), in_any_square=False)
        others = self._try_spans(tree, self._rng.choice(edge, count // FALLBACK.one_in_any_square), in_any_square=True)
        return np.r_[in_new_squares, others]

    def _try_spans(self, tree: _Tree, towers: np.ndarray, in_any_square: bool) -> np.ndarray:
        """Draw one span from each tower. Add the sites that buildable ones reach, and return their numbers."""
        arriving = tree.arriving(towers)
        turn_rad = self._rng.uniform(-1, 1, len(towers)) * np.where(arriving == 0, np.pi, self._sharpest_rad)
        length_m = self._rng.uniform(self._design.min_span_m, spans.longest_span_m(self._design), len(towers))
        span = length_m * np.exp(1j * (np.angle(arriving) + turn_rad))
        xy = tree.xy[towers] + np.c_[span.real, span.imag]
        wanted = self._bends.allowed(xy)
        if not in_any_square:
            wanted &= [square not in tree.used_squares for square in tree.squares(xy).tolist()]
        towers = towers[wanted]
        xy = xy[wanted]
        added = self._buildable(tree.xy[towers], xy)
        if not in_any_square:
            reached_squares, first_in_square = np.unique(tree.squares(xy[added]), return_index=True)
            added = added[first_in_square]
            tree.at_edge[towers[~np.isin(tree.squares(xy), reached_squares)]] = True
        return tree.add(xy[added], towers[added])

    def _joined(self, tree: _Tree, new: np.ndarray, other: _Tree) -> np.ndarray | None:
        """The line from one terminal to the other, if a span joins a new tower to the other tree."""
        self._progress.check()
        index = cKDTree(other.xy, balanced_tree=False, compact_nodes=False)
        _, nearest = index.query(
            tree.xy[new], FALLBACK.spans_per_tower, distance_upper_bound=spans.longest_span_m(self._design)
        )
        in_reach = nearest.ravel() < len(other.xy)
        near = np.repeat(new, FALLBACK.spans_per_tower)[in_reach]
        far = nearest.ravel()[in_reach]
        span = (other.xy[far] - tree.xy[near]) @ [1, 1j]
        # Adding 0 turns a negative zero, whose angle is 180°, into a plain one.
        turns_rad = np.angle([span * tree.arriving(near).conj() + 0, -span * other.arriving(far).conj() + 0])
        turns_allowed = np.abs(turns_rad).max(axis=0, initial=0) <= self._sharpest_rad
        near = near[turns_allowed]
        far = far[turns_allowed]
        joining = self._buildable(tree.xy[near], other.xy[far])
        if not len(joining):
            return None
        return np.vstack([tree.back_to_root(near[joining[0]])[::-1], other.back_to_root(far[joining[0]])])

    def _buildable(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The indices of those legs that can be built."""
        return np.flatnonzero(np.isfinite(self._pricer.price(starts, ends, self._progress).values[:, COST_COLUMN]))

    def _refusal(self, tree: _Tree, goal: np.ndarray, names: Sequence[str], side: int) -> str:
        opening = f"No route was found from {names[0]} to {names[1]}: "
        span = f"span of {self._design.min_span_m:g} to {spans.longest_span_m(self._design):g} m"
        rules = "avoids the zones and keeps the design's clearance, angles and crossing rules"
        if len(tree.xy) == 1:
            return (
                f"{opening}no {span} from {names[side]} reaches a tower site and {rules}. "
                "Move it, raise TERMINAL_CLEARING, or use a design with taller towers or other spans."
            )
        furthest_m = np.hypot(*(tree.xy - tree.xy[0]).T).max()
        x, y = tree.xy[np.hypot(*(tree.xy - goal).T).argmin()]
        return (
            f"{opening}{names[side]} is cut off. Towers can go {furthest_m:,.0f} m from it, and come nearest to "
            f"{names[1 - side]} at {x:.0f}, {y:.0f}. No {span} leads further that {rules}. "
            "Allow more tower sites in FORBIDDEN, move the terminal, "
            "or use a design with taller towers or longer spans."
        )
