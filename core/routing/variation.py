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
from .leg_book import point_keys
from .pricing import Bends
from .profiles import RoughGround
from .span_screen import SpanScreen
from ..progress import Progress
from .tune import T


class Variation:
    """Distances are set in spans, so that the search suits any design."""

    def __init__(self, site: Site, design: Design, bends: Bends, rng: np.random.Generator, few_bends: bool) -> None:
        self._site, self._design, self._bends, self._rng, self._few_bends = site, design, bends, rng, few_bends
        self._span_m = economic_span_m(design)
        self._screen = SpanScreen(RoughGround(site, design), design, bends)

    def mutation(self, parent: Candidate, weights: np.ndarray, size: int) -> Network:
        """`size` alternatives round each bend, and round some of the towers between bends."""
        rng, vertex_m = self._rng, parent.vertex_m
        leg_m = np.diff(vertex_m)
        towers_on_leg = np.diff(np.searchsorted(parent.tower_m, vertex_m))
        chance = T("mid", 1.0) / np.sqrt(np.repeat(towers_on_leg, towers_on_leg))
        middles_m = (vertex_m[:-1] + leg_m / 2)[(towers_on_leg == 0) & (rng.random(len(leg_m)) < T("mid0", 0.15))]
        anchor_m = np.r_[vertex_m, parent.tower_m[rng.random(len(chance)) < chance], middles_m]
        order = np.argsort(anchor_m, kind="stable")
        anchor_m, is_bend = anchor_m[order], order < len(vertex_m)
        pinned = np.zeros(len(order), bool)
        pinned[is_bend] = parent.pinned
        anchor = np.repeat(np.flatnonzero(~pinned), size)
        spread_m = self._span_m * np.exp(rng.uniform(np.log(T("s0", 0.02)), np.log(T("s1", 1.5)), len(anchor)))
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
        # Parents share many bends. Each counts once in each stage.
        _, distinct, same = np.unique(point_keys(xy) + stage.astype(np.uint64), return_index=True, return_inverse=True)
        node = distinct[same]
        steps = np.arange(T("links", 2))[:, None]
        tails, heads = [], []
        for parent, first, last in zip(parents, offsets, offsets[1:] - 1):
            near, at_m = parent.passing(xy[distinct], T("near", 6.0) * self._span_m)
            ahead, behind = (first + parent.vertex_m.searchsorted(at_m, side) for side in ("right", "left"))
            others = np.tile(distinct[near], len(steps))
            tails += [np.arange(first, last), others, np.maximum(behind - 1 - steps, first).ravel()]
            heads += [np.arange(first, last) + 1, np.minimum(ahead + steps, last).ravel(), others]
        tail, head = np.concatenate(tails), np.concatenate(heads)
        kept = stage[tail] == stage[head] - pinned[head]
        return Network(xy, pinned, node[tail[kept]], node[head[kept]], node[: offsets[1]], weights)

    def seed(self, line: Line, weights: np.ndarray, width: float, progress: Progress) -> Network:
        """The best single spans within about `width` spans of a guide path, and longer legs between them."""
        path_m = chainages_m(line.xy)
        pins_m = path_m[line.pinned]
        steps = np.ceil(np.diff(pins_m) / self._span_m).astype(int)
        stage, place = runs(steps)
        along_m = np.r_[pins_m[stage] + np.diff(pins_m)[stage] * place / steps[stage], pins_m[-1]]
        xy, pinned = points_along(line.xy, along_m), np.r_[place == 0, True]
        xy[pinned] = line.xy[line.pinned]
        pins = np.flatnonzero(pinned)
        return self._respanned(
            line.xy, xy, along_m, pinned, np.c_[pins[:-1], pins[1:]], weights, width, T("sites", 35), progress
        )

    def rework(self, parent: Candidate, weights: np.ndarray, progress: Progress) -> Network:
        """The best single spans among very many round a few stretches: most often those that score worst."""
        rng, vertex_m = self._rng, parent.vertex_m
        along_m = np.r_[vertex_m, parent.tower_m]
        xy, order = np.vstack([parent.xy, points_along(parent.xy, parent.tower_m)]), np.argsort(along_m, kind="stable")
        rate = parent.leg_values @ weights / np.diff(vertex_m)
        chance = (rate / rate.max()) ** T("focus", 3.0) * np.diff(vertex_m)
        legs = rng.choice(len(rate), int(vertex_m[-1] / self._span_m / T("per", 40) + 1), p=chance / chance.sum())
        centre_m, spans = rng.uniform(vertex_m[legs], vertex_m[legs + 1]), rng.uniform(T("h0", 2.0), T("h1", 7.0))
        windows = []
        pins_m = vertex_m[parent.pinned]
        for at_m in centre_m:
            stage = min(np.searchsorted(pins_m, at_m, "right"), len(pins_m) - 1)
            ends_m = np.clip(
                [at_m - spans * self._span_m, at_m + spans * self._span_m], pins_m[stage - 1], pins_m[stage]
            )
            windows.append(
                order[[along_m[order].searchsorted(ends_m[0], "right") - 1, along_m[order].searchsorted(ends_m[1])]]
            )
        width = spans * np.exp(rng.uniform(np.log(T("w0", 0.08)), np.log(T("w1", 0.5))))
        return self._respanned(
            parent.xy, xy, along_m, parent.pinned, np.array(windows), weights, width, T("wsites", 90), progress
        )

    def _respanned(
        self,
        path: np.ndarray,
        xy: np.ndarray,
        along_m: np.ndarray,
        spine_pinned: np.ndarray,
        windows: np.ndarray,
        weights: np.ndarray,
        width: float,
        sites_per_span: int,
        progress: Progress,
    ) -> Network:
        """`xy` lie on `path` at `along_m`, the spine first. Each window is two of them, between which sites are drawn."""
        rng, old = self._rng, len(xy)
        tails, heads, bend_share = [], [], rng.uniform(T("g0", 0.3), 1)
        for first, last in windows:
            from_m, to_m = along_m[first], along_m[last]
            new_m = rng.uniform(from_m, to_m, int(sites_per_span * ((to_m - from_m) / self._span_m + 1)))
            spread_m = self._span_m * width * rng.uniform(T("u0", 0.2), 1, len(new_m))
            new, allowed = self._scatter(points_along(path, new_m), spread_m, weights)
            between = np.flatnonzero((along_m[:old] > from_m) & (along_m[:old] < to_m))
            between = np.r_[between[self._bends.allowed(xy[between])], len(xy) + np.arange(allowed.sum())]
            xy, along_m = np.vstack([xy, new[allowed]]), np.r_[along_m, new_m[allowed]]
            nodes = np.r_[first, between[np.argsort(along_m[between], kind="stable")], last]
            stretch = ((along_m[nodes] - from_m) / self._span_m).astype(np.intp)
            tail, head = self._screen.best(xy[nodes], stretch, weights, bend_share, T("arcs", 12), progress)
            tails.append(nodes[tail])
            heads.append(nodes[head])
        used, ends = np.unique(np.concatenate([np.arange(old), *tails, *heads]), return_inverse=True)
        xy, along_m, (tail, head) = xy[used], along_m[used], ends[old:].reshape(2, -1)
        longest_m = along_m.max() if self._few_bends else T("long", 14.0) * self._span_m
        terminals = np.flatnonzero(spine_pinned)
        links = self._links(along_m, np.unique(ends[old:]), terminals, T("sdeg", 6), longest_m)
        # Any node may be joined to the bends before and after it.
        node = np.arange(len(spine_pinned), len(xy))
        node = node[np.isin(node, ends[old:])] if old > len(spine_pinned) else node[:0]
        following = along_m[: len(spine_pinned)].searchsorted(along_m[node])
        tail, head = np.r_[tail, links[0], following - 1, node], np.r_[head, links[1], node, following]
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
        node = np.repeat(np.r_[nodes, np.repeat(terminals, 2)], count)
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
