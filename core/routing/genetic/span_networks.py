"""Networks made of the best single spans among very many, and of longer legs that straighten them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...shapes import chainages_m, points_along, runs
from ..network.candidate import Candidate, Line, Network
from .random_sites import Scatter, network_along
from .span_screen import SpanScreen

_SEED_SITES_PER_SPAN = 20
_OFFSHOOT_SITES_PER_SPAN = 18
_REWORK_SITES_PER_SPAN = 45
_SPANS_PER_WINDOW = 40
_AT_TERMINAL_SHARE = 0.5
_HALF_WINDOW_SPANS = (2, 7)
_WIDTH_PER_HALF_WINDOW = (0.08, 0.5)
_SPANS_PER_KNOT = 20
_SWERVE = 0.15
_OFFSHOOT_WIDTH_SPANS = (0.4, 1.3)
_LINKS = 8
_LONGEST_SPANS = 14


class _Base(NamedTuple):
    """Nodes that lie on a path, the spine's first, and the pairs of them between which sites are drawn."""

    path: np.ndarray
    xy: np.ndarray
    along_m: np.ndarray
    spine_pinned: np.ndarray
    windows: np.ndarray


def seed(line: Line, weights: np.ndarray, width_spans: float, screen: SpanScreen, scatter: Scatter) -> Network:
    """A strip along the whole of a guide path."""
    return _respanned(_whole(line, scatter.span_m), weights, width_spans, _SEED_SITES_PER_SPAN, screen, scatter)


def _whole(line: Line, span_m: float) -> _Base:
    """A node to each span of the line, and a window from each terminal to the next."""
    pins_m = chainages_m(line.xy)[line.pinned]
    steps = np.ceil(np.diff(pins_m) / span_m).astype(int)
    stage, place = runs(steps)
    along_m = np.r_[pins_m[stage] + np.diff(pins_m)[stage] * place / steps[stage], pins_m[-1]]
    xy = points_along(line.xy, along_m)
    pinned = np.r_[place == 0, True]
    xy[pinned] = line.xy[line.pinned]
    pins = np.flatnonzero(pinned)
    return _Base(line.xy, xy, along_m, pinned, np.c_[pins[:-1], pins[1:]])


def offshoot(parent: Candidate, weights: np.ndarray, screen: SpanScreen, scatter: Scatter) -> Network:
    """A strip along a copy of the route that is bent aside between its terminals."""
    rng = scatter.rng
    vertex_m = parent.vertex_m
    along_m = np.union1d(vertex_m[parent.pinned], np.arange(0, vertex_m[-1] - 1, scatter.span_m))
    xy = points_along(parent.xy, along_m)
    pinned = np.isin(along_m, vertex_m[parent.pinned])
    knots_m = np.union1d(vertex_m[parent.pinned], rng.uniform(0, vertex_m[-1], len(along_m) // _SPANS_PER_KNOT + 1))
    # A swerve is in proportion to the room that it has, so the detour is a few per cent.
    room_m = np.minimum(np.diff(knots_m, prepend=0), np.diff(knots_m, append=knots_m[-1]))
    shift_m = rng.normal(0, _SWERVE, (2, len(knots_m))) * room_m * ~np.isin(knots_m, vertex_m[parent.pinned])
    xy += np.transpose([np.interp(along_m, knots_m, each) for each in shift_m])
    xy[pinned] = parent.xy[parent.pinned]
    base = _whole(Line(xy, pinned), scatter.span_m)
    width_spans = rng.uniform(*_OFFSHOOT_WIDTH_SPANS)
    return _respanned(base, weights, width_spans, _OFFSHOOT_SITES_PER_SPAN, screen, scatter)


def rework(parent: Candidate, weights: np.ndarray, screen: SpanScreen, scatter: Scatter) -> Network:
    """A few short stretches of a route, most often those that score worst: there is most to gain there."""
    rng = scatter.rng
    vertex_m = parent.vertex_m
    rate = parent.leg_values @ weights / np.diff(vertex_m) + 1e-300
    chance = (rate / rate.max()) ** 3 * np.diff(vertex_m)
    legs = rng.choice(
        len(rate), max(round(vertex_m[-1] / scatter.span_m / _SPANS_PER_WINDOW), 1), p=chance / chance.sum()
    )
    centre_m = rng.uniform(vertex_m[legs], vertex_m[legs + 1])
    spans = rng.uniform(*_HALF_WINDOW_SPANS)
    if rng.random() < _AT_TERMINAL_SHARE:
        # Every route passes the terminals, so what is gained there is gained for the whole front.
        score = np.r_[0, np.cumsum(rate * np.diff(vertex_m))]
        reach_m = min(_HALF_WINDOW_SPANS[1] * scatter.span_m, vertex_m[-1])
        first, last = np.diff(np.interp([0, reach_m, vertex_m[-1] - reach_m, vertex_m[-1]], vertex_m, score))[::2]
        spans = rng.uniform(np.mean(_HALF_WINDOW_SPANS), 1.3 * _HALF_WINDOW_SPANS[1])
        centre_m[0] = 0 if rng.random() * (1 + (last / first) ** 3) < 1 else vertex_m[-1]
    pins_m = vertex_m[parent.pinned]
    stage = np.minimum(pins_m.searchsorted(centre_m, "right"), len(pins_m) - 1)
    from_m = np.maximum(centre_m - spans * scatter.span_m, pins_m[stage - 1])
    to_m = np.minimum(centre_m + spans * scatter.span_m, pins_m[stage])
    along_m = np.concatenate([vertex_m, parent.tower_m])
    order = np.argsort(along_m, kind="stable")
    windows = order[np.c_[along_m[order].searchsorted(from_m, "right") - 1, along_m[order].searchsorted(to_m)]]
    xy = np.vstack([parent.xy, points_along(parent.xy, parent.tower_m)])
    base = _Base(parent.xy, xy, along_m, parent.pinned, windows)
    width_spans = spans * scatter.log_uniform(_WIDTH_PER_HALF_WINDOW, 1)[0]
    return _respanned(base, weights, width_spans, _REWORK_SITES_PER_SPAN, screen, scatter)


def _respanned(
    base: _Base, weights: np.ndarray, width_spans: float, sites_per_span: int, screen: SpanScreen, scatter: Scatter
) -> Network:
    rng = scatter.rng
    span_m = scatter.span_m
    xy = base.xy
    along_m = base.along_m
    tails = []
    heads = []
    bend_share = rng.uniform(0.3, 1)
    for first, last in base.windows:
        from_m = along_m[first]
        to_m = along_m[last]
        new_m = rng.uniform(from_m, to_m, int(sites_per_span * ((to_m - from_m) / span_m + 1)))
        spread_m = span_m * width_spans * rng.uniform(0.2, 1, len(new_m))
        new, allowed = scatter.sites(points_along(base.path, new_m), spread_m, weights)
        old = np.flatnonzero((base.along_m > from_m) & (base.along_m < to_m))
        between = np.r_[old[scatter.bends.allowed(xy[old])], len(xy) + np.arange(allowed.sum())]
        xy = np.vstack([xy, new[allowed]])
        along_m = np.r_[along_m, new_m[allowed]]
        nodes = np.r_[first, between[np.argsort(along_m[between], kind="stable")], last]
        tail, head = screen.best(xy[nodes], ((along_m[nodes] - from_m) / span_m).astype(np.intp), weights, bend_share)
        tails.append(nodes[tail])
        heads.append(nodes[head])
    kept, ends = np.unique(np.concatenate([np.arange(len(base.xy)), *tails, *heads]), return_inverse=True)
    xy = xy[kept]
    along_m = along_m[kept]
    ends = ends[len(base.xy) :]
    used = np.unique(ends)
    bends = len(base.spine_pinned)
    links = scatter.links(along_m, used, np.flatnonzero(base.spine_pinned), _LINKS, _LONGEST_SPANS)
    # A window opens and closes in the middle of a leg, so its nodes are joined to the bends before and after.
    joined = used[used >= bends] if len(base.xy) > bends else used[:0]
    following = along_m[:bends].searchsorted(along_m[joined], "right")
    tail, head = np.hstack([ends.reshape(2, -1), links, [following - 1, joined], [joined, following]])
    return network_along(xy, along_m, base.spine_pinned, tail, head, weights)
