"""The networks that new routes are chosen from: round one route, between several, or along a guide path."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..line.design import Design
from ..line.site import Site
from ..line.stations import economic_span_m
from ..shapes import chainages_m, points_along, runs
from .candidate import Candidate, Line, Network
from .pricing import Bends
from .tune import T


class Variation:
    """Distances are set in spans, so that the search suits any design."""

    def __init__(self, site: Site, design: Design, bends: Bends, rng: np.random.Generator, few_bends: bool) -> None:
        self._site, self._design, self._bends, self._rng, self._few_bends = site, design, bends, rng, few_bends
        self._span_m = economic_span_m(design)

    def mutation(self, parent: Candidate, weights: np.ndarray, size: int) -> Network:
        """`size` alternatives round each bend, and round some of the towers between bends."""
        rng, vertex_m = self._rng, parent.vertex_m
        leg_m = np.diff(vertex_m)
        towers_on_leg = np.diff(np.searchsorted(parent.tower_m, vertex_m))
        chance = T("mid", 0.6) / np.sqrt(np.repeat(towers_on_leg, towers_on_leg))
        middles_m = (vertex_m[:-1] + leg_m / 2)[(towers_on_leg == 0) & (rng.random(len(leg_m)) < T("mid0", 0.15))]
        anchor_m = np.r_[vertex_m, parent.tower_m[rng.random(len(chance)) < chance], middles_m]
        order = np.argsort(anchor_m, kind="stable")
        anchor_m, is_bend = anchor_m[order], order < len(vertex_m)
        pinned = np.zeros(len(order), bool)
        pinned[is_bend] = parent.pinned
        anchor = np.repeat(np.flatnonzero(~pinned), size)
        spread_m = self._span_m * np.exp(rng.uniform(np.log(T("s0", 0.02)), np.log(T("s1", 0.8)), len(anchor)))
        xy, allowed = self._scatter(points_along(parent.xy, anchor_m[anchor]), spread_m, weights)
        anchor = np.r_[np.flatnonzero(is_bend), anchor[allowed]]
        xy = np.vstack([parent.xy, xy[allowed]])

        # Pairs of anchors: the more bends and anchors that a leg between them skips, the fewer such legs are tried.
        bends_before = np.r_[0, np.cumsum(is_bend)]
        reach = np.searchsorted(bends_before, bends_before[1:] + T("skip", 4)).clip(max=len(order))
        first, gap = runs(reach - np.arange(len(order)) - 1)
        last = first + gap + 1
        skipped = bends_before[last] - bends_before[first + 1]
        chance = T("pb", 0.4) ** skipped * np.where(
            is_bend[first] & is_bend[last], 1, T("pm", 0.6) ** (gap - skipped).clip(max=T("pmx", 3))
        )
        by_anchor = np.argsort(anchor, kind="stable")
        count = np.bincount(anchor, minlength=len(order))
        begins = np.cumsum(count) - count
        pair, place = runs(count[first] * count[last])
        tail, head = np.divmod(place, count[last[pair]])
        tail, head = by_anchor[begins[first[pair]] + tail], by_anchor[begins[last[pair]] + head]
        moved = (tail >= len(vertex_m)).astype(int) + (head >= len(vertex_m))
        kept = rng.random(len(pair)) < chance[pair] * np.array([8, T("p1", 1.5), T("p2", 0.6)])[moved]
        return self._network(xy, anchor_m[anchor], parent.pinned, tail[kept], head[kept], weights)

    def crossover(self, parents: Sequence[Candidate], weights: np.ndarray) -> Network:
        """The parents' own legs, and legs from each one's bends to the next bends of any other that is near."""
        xy = np.vstack([parent.xy for parent in parents])
        pinned = np.concatenate([parent.pinned for parent in parents])
        offsets = np.cumsum([0, *(len(parent.xy) for parent in parents)])
        terminals = np.flatnonzero(parents[0].pinned)
        stage = (np.cumsum(pinned) - 1) % len(terminals)
        tails, heads = [], []
        for parent, offset in zip(parents, offsets):
            own = offset + np.arange(len(parent.xy))
            along_m = np.r_[parent.vertex_m, parent.tower_m]
            others = np.r_[0:offset, own[-1] + 1 : len(xy)]
            distance_m, nearest = cKDTree(points_along(parent.xy, along_m)).query(xy[others])
            near = distance_m < T("near", 6.0) * self._span_m
            others, at_m = others[near], along_m[nearest[near]]
            ahead, behind = (np.searchsorted(parent.vertex_m, at_m, side) for side in ("right", "left"))
            for step in range(T("links", 2)):
                tails += [others, own[(behind - 1 - step).clip(0)]]
                heads += [own[(ahead + step).clip(max=len(own) - 1)], others]
            tails.append(own[:-1])
            heads.append(own[1:])
        tail, head = np.concatenate(tails), np.concatenate(heads)
        kept = stage[tail] == stage[head] - pinned[head]
        node = np.where(pinned, terminals[stage], np.arange(len(xy)))
        return Network(xy, pinned, node[tail[kept]], node[head[kept]], np.arange(offsets[1]), weights)

    def along(self, line: Line, weights: np.ndarray) -> Network:
        """Points scattered along a guide path, with legs of all lengths between them."""
        (path, pinned), rng, path_m = line, self._rng, chainages_m(line.xy)
        pins_m = path_m[pinned]
        steps = np.ceil(np.diff(pins_m) / self._span_m).astype(int)
        stage, place = runs(steps)
        spine_m = np.r_[pins_m[stage] + np.diff(pins_m)[stage] * place / steps[stage], pins_m[-1]]
        spine, spine_pinned = points_along(path, spine_m), np.r_[place == 0, True]
        spine[spine_pinned] = path[pinned]
        along_m = rng.uniform(0, path_m[-1], int(T("dens", 4.0) * path_m[-1] / self._span_m) + 20)
        spread_m = self._span_m * np.exp(rng.uniform(np.log(0.05), np.log(T("sg", 0.7)), len(along_m)))
        xy, allowed = self._scatter(points_along(path, along_m), spread_m, weights)
        xy, along_m = np.vstack([spine, xy[allowed]]), np.r_[spine_m, along_m[allowed]]
        longest_m = path_m[-1] if self._few_bends else T("long", 14.0) * self._span_m
        tail, head = self._links(along_m, np.arange(len(xy)), np.flatnonzero(spine_pinned), T("deg", 14), longest_m)
        return self._network(xy, along_m, spine_pinned, tail, head, weights)

    def repair(self, parent: Candidate, weights: np.ndarray, attempt: int) -> Network:
        """Many points round the broken legs, and further out at each attempt."""
        rng, vertex_m = self._rng, parent.vertex_m
        legs = np.flatnonzero(parent.broken | bool(parent.extra_bends))
        low_m, high_m = vertex_m[legs] - self._span_m, vertex_m[legs + 1] + self._span_m
        density = 4 if parent.extra_bends else T("rd", 12) * (1 + attempt / 2)
        leg, _ = runs((density * (high_m - low_m) / self._span_m).astype(int))
        along_m = rng.uniform(low_m[leg], high_m[leg]).clip(1, vertex_m[-1] - 1)
        spread_m = self._span_m * rng.uniform(0.05, 0.7 + 0.5 * attempt, len(leg))
        xy, allowed = self._scatter(points_along(parent.xy, along_m), spread_m, weights)
        along_m = np.r_[vertex_m, parent.tower_m, along_m[allowed]]
        xy = np.vstack([parent.xy, points_along(parent.xy, parent.tower_m), xy[allowed]])
        longest_m = vertex_m[-1] if self._few_bends else 6 * self._span_m
        new = np.arange(len(vertex_m) + len(parent.tower_m), len(xy))
        tail, head = self._links(
            along_m, np.r_[new, np.arange(len(vertex_m))], np.flatnonzero(parent.pinned), 8, longest_m
        )
        # Single spans between neighbours in any direction: a way round may have to turn back.
        count = min(T("nb", 16), len(xy))
        neighbour = cKDTree(xy).query(xy[new], np.arange(1, min(3 * count, len(xy)) + 1))[1]
        neighbour = neighbour[:, rng.permutation(neighbour.shape[1])[:count]].ravel()
        own = np.repeat(new, count)
        swap = (along_m[neighbour] < along_m[own]) ^ (rng.random(len(own)) < 0.2)
        # A tower between bends can end the part of its leg that is kept.
        tower = np.arange(len(parent.tower_m)) + len(vertex_m)
        following = np.searchsorted(vertex_m, parent.tower_m)
        tail = np.r_[tail, np.where(swap, neighbour, own), following - 1, tower]
        head = np.r_[head, np.where(swap, own, neighbour), tower, following]
        return self._network(xy, along_m, parent.pinned, tail, head, weights)

    def _links(
        self, along_m: np.ndarray, nodes: np.ndarray, terminals: np.ndarray, count: int, longest_m: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """About `count` legs from or to each of the nodes, mostly short ones; terminals get many more."""
        rng, order = self._rng, np.argsort(along_m, kind="stable")
        node = np.repeat(np.r_[nodes, np.repeat(terminals, 8)], count)
        shortest_m = max(self._design.min_span_m, self._span_m / 3)
        gap_m = shortest_m * (max(longest_m, shortest_m) / shortest_m) ** (rng.random(len(node)) ** T("pow", 1.5))
        forward = rng.random(len(node)) < 0.5
        at = np.searchsorted(along_m[order], along_m[node] + np.where(forward, gap_m, -gap_m))
        other = order[(at + rng.integers(-2, 2, len(node))).clip(0, len(order) - 1)]
        tail, head = np.where(forward, node, other), np.where(forward, other, node)
        return np.r_[tail, terminals[:-1]], np.r_[head, terminals[1:]]

    def _scatter(self, centres: np.ndarray, spread_m: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point round each centre, and whether a tower may stand there. Good sites are favoured."""
        rng, site, tries = self._rng, self._site, T("tries", 3)
        xy = centres[:, None] + rng.normal(size=(len(centres), tries, 2)) * spread_m[:, None, None]
        cell = site.grid.cell(xy)
        score = np.zeros(xy.shape[:2])
        if site.site_cost is not None:
            score += weights[0] * site.site_cost[cell]
        if site.impact is not None:
            score += weights[1] * site.impact[cell] * self._span_m / 1000
        score[rng.random(len(centres)) < T("blind", 0.4)] = 0
        score[~self._bends.allowed(xy.reshape(-1, 2)).reshape(score.shape)] = np.inf
        chosen = xy[np.arange(len(xy)), score.argmin(axis=1)]
        if site.access:
            # Towers move onto the access network where that is worth a good part of a tower's price.
            pull = weights[2] * self._span_m / 1000 / (weights[0] * (self._bends.price or 1.0))
            moving = np.flatnonzero(rng.random(len(chosen)) < T("snap", 0.8) * pull / (pull + T("pull", 0.5)))
            on_road = site.access_index.nearest(chosen[moving])
            near = np.hypot(*(on_road - centres[moving]).T) < 3 * spread_m[moving] + self._span_m / 4
            near &= self._bends.allowed(on_road)
            chosen[moving[near]] = on_road[near]
        return chosen, self._bends.allowed(chosen)

    def _network(
        self,
        xy: np.ndarray,
        along_m: np.ndarray,
        spine_pinned: np.ndarray,
        tail: np.ndarray,
        head: np.ndarray,
        weights: np.ndarray,
    ) -> Network:
        """The spine's nodes come first in `xy`. Legs that would pass over a terminal are dropped."""
        pinned = np.r_[spine_pinned, np.zeros(len(xy) - len(spine_pinned), bool)]
        stage = np.searchsorted(along_m[pinned], along_m, "right") - 1
        kept = stage[tail] == stage[head] - pinned[head]
        return Network(xy, pinned, tail[kept], head[kept], np.arange(len(spine_pinned)), weights)
