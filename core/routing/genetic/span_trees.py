"""The last resort where guide paths cannot be built on: spread from both terminals, one real span at a time.

Any buildable line is a chain of single spans, so this finds a way wherever one is not too fine for its random draws.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...line.design.line_design import Design
from ...line.terrain.site import Site
from ...progress import Progress
from ..guide.barriers import NoRouteError
from ..guide.guide_graph import Guide
from ..pricing.gantries import Gantries
from ..pricing.leg_prices import Bends, Pricer
from ..pricing.rough_ground import ExactGround

_SITES_PER_SPAN = 4
_TOWERS_AT_ONCE = 150
_DRAWS = 32
_TRIES = 3
# Each time that one side has nowhere left to go, it draws this many more spans along its edge.
_WIDENINGS = 8
_WIDENING_DRAWS = 20_000
_MOST_DRAWS_EACH = 2_000


class _Tree:
    """The tower sites that can be reached from one terminal: about one in each square of a lattice."""

    def __init__(self, root: np.ndarray, spacing_m: float) -> None:
        self._spacing_m = spacing_m
        self.xy = root[None]
        self.parent = np.zeros(1, np.intp)
        self.tries = np.zeros(1, np.intp)
        self.on_edge = np.ones(1, bool)  # a span from it to new ground has failed
        self.claimed = set(self.squares(self.xy).tolist())
        self.widenings = 0

    def squares(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray(np.floor(xy / self._spacing_m).astype(np.int64) @ [1 << 32, 1])

    def add(self, xy: np.ndarray, parent: np.ndarray) -> np.ndarray:
        self.claimed.update(self.squares(xy).tolist())
        self.xy = np.vstack([self.xy, xy])
        self.parent = np.r_[self.parent, parent]
        self.tries = np.r_[self.tries, 0 * parent]
        self.on_edge = np.r_[self.on_edge, parent < 0]
        return np.arange(len(self.xy) - len(xy), len(self.xy))

    def heading(self, towers: np.ndarray) -> np.ndarray:
        """The direction of the span into each, as a complex number; 0 at the terminal."""
        return np.asarray((self.xy[towers] - self.xy[self.parent[towers]]) @ [1, 1j])

    def chain(self, tower: int) -> np.ndarray:
        towers = [tower]
        while towers[-1]:
            towers.append(self.parent[towers[-1]])
        return np.asarray(self.xy[towers])


class Reach:
    def __init__(
        self, site: Site, design: Design, gantries: Gantries, guide: Guide, rng: np.random.Generator, progress: Progress
    ) -> None:
        self._design = design
        self._guide = guide
        self._rng = rng
        self._progress = progress
        ground = ExactGround(site, design)
        self._bends = Bends(ground, design)
        self._pricer = Pricer(ground, design, gantries)
        self._longest_m = min(design.max_span_m, design.max_section_m)
        self._sharpest = np.radians(min(self._bends.sharpest_deg, 180))

    def line(self, ends: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """A chain of buildable spans between two points. The side that has spread less moves next."""
        trees = [_Tree(end, self._longest_m / _SITES_PER_SPAN) for end in ends]
        graph = self._guide.graph(np.array([1.0, 0, 0]))
        to_go = [self._guide.costs_from(graph, end) for end in ends[::-1]]
        side = 0
        new = np.zeros(1, np.intp)
        while (met := self._meeting(trees[side], new, trees[1 - side])) is None:
            side = int(len(trees[1].xy) < len(trees[0].xy))
            tree = trees[side]
            waiting = np.flatnonzero(tree.tries < np.where(tree.on_edge, _TRIES, 1))
            if len(waiting):
                order = np.argsort(to_go[side][self._guide.region_at(tree.xy[waiting])], kind="stable")
                chosen = waiting[order[: max(_TOWERS_AT_ONCE, len(waiting) // 4)]]
                tree.tries[chosen] += 1
                new = self._spread(tree, np.repeat(chosen, _DRAWS), anywhere=False)
            elif tree.widenings < _WIDENINGS:
                tree.widenings += 1
                edge = np.flatnonzero(tree.on_edge)
                draws = min(_WIDENING_DRAWS, _MOST_DRAWS_EACH * len(edge))
                new = self._spread(tree, self._rng.choice(edge, draws), anywhere=False)
                new = np.r_[new, self._spread(tree, self._rng.choice(edge, draws // 20), anywhere=True)]
            else:
                raise NoRouteError(self._refusal(tree, ends[1 - side], names, side))
        return met if side == 0 else met[::-1].copy()

    def _spread(self, tree: _Tree, towers: np.ndarray, anywhere: bool) -> np.ndarray:
        """Draw a span from each tower, and add the sites reached. Unless `anywhere`, only those in new squares."""
        rng = self._rng
        heading = tree.heading(towers)
        turn = rng.uniform(-1, 1, len(towers)) * np.where(heading == 0, np.pi, self._sharpest)
        span = rng.uniform(self._design.min_span_m, self._longest_m, len(towers)) * np.exp(
            1j * (np.angle(heading) + turn)
        )
        xy = tree.xy[towers] + np.c_[span.real, span.imag]
        kept = self._bends.allowed(xy)
        if not anywhere:
            kept &= [square not in tree.claimed for square in tree.squares(xy).tolist()]
        towers = towers[kept]
        xy = xy[kept]
        built = np.isfinite(self._pricer.price(tree.xy[towers], xy, self._progress).values[:, 0])
        added = np.flatnonzero(built)
        if not anywhere:
            added = added[np.unique(tree.squares(xy[added]), return_index=True)[1]]
            tree.on_edge[towers[~np.isin(tree.squares(xy), tree.squares(xy[added]))]] = True
        return tree.add(xy[added], towers[added])

    def _meeting(self, tree: _Tree, new: np.ndarray, other: _Tree) -> np.ndarray | None:
        """The line from one terminal to the other, if a span joins a new site to the other tree."""
        self._progress.check()
        index = cKDTree(other.xy, balanced_tree=False, compact_nodes=False)
        far = index.query(tree.xy[new], _DRAWS, distance_upper_bound=self._longest_m)[1].ravel()
        near = np.repeat(new, _DRAWS)[far < len(other.xy)]
        far = far[far < len(other.xy)]
        span = (other.xy[far] - tree.xy[near]) @ [1, 1j]
        # Adding 0 turns a negative zero, whose angle is 180°, into a plain one.
        turns = np.angle([span * tree.heading(near).conj() + 0, -span * other.heading(far).conj() + 0])
        gentle = np.abs(turns).max(axis=0, initial=0) <= self._sharpest
        near = near[gentle]
        far = far[gentle]
        built = np.isfinite(self._pricer.price(tree.xy[near], other.xy[far], self._progress).values[:, 0])
        for place in np.flatnonzero(built)[:1]:
            return np.vstack([tree.chain(near[place])[::-1], other.chain(far[place])])
        return None

    def _refusal(self, tree: _Tree, goal: np.ndarray, names: Sequence[str], side: int) -> str:
        design = self._design
        opening = f"No route was found from {names[0]} to {names[1]}: "
        spans = f"span of {design.min_span_m:g} to {self._longest_m:g} m"
        rules = "keeps off the zones and keeps the design's clearance, angles and crossing rules"
        if len(tree.xy) == 1:
            return (
                f"{opening}no {spans} from {names[side]} reaches a tower site and {rules}. "
                "Move it, raise TERMINAL_CLEARING, or use a design with taller towers or other spans."
            )
        x, y = tree.xy[np.hypot(*(tree.xy - goal).T).argmin()]
        return (
            f"{opening}{names[side]} is shut in. Towers can go {np.hypot(*(tree.xy - tree.xy[0]).T).max():,.0f} m from "
            f"it, and come nearest to {names[1 - side]} at {x:.0f}, {y:.0f}. No {spans} leads further that {rules}. "
            "Free more tower sites in FORBIDDEN, move the terminal, or use a design with taller towers or longer spans."
        )
