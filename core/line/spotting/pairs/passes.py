"""From a line to towers that pass `assess`: a pass over coarse stations, and then passes that refine and repair.

Each pass assumes a wire for each span. The first guesses it. The later ones take the real wire of
the row before, which changes little when towers move a little. Where `assess` still finds a breach,
the towers near it are chosen again, and must then suit the wire on which they failed as well.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....progress import Progress
from ...assess import assess
from ...layout import Layout
from ...terrain.site import Site
from ..fitting import Known, fit_towers, tower_options
from ..model import SpottingModel
from . import offers
from .pair_search import Found, cheapest_row
from .span_graph import Allow, SpanGraph
from .span_wires import SeenWire, SpanWires, WireTable
from .surveyed_line import Row, SurveyedLine

# For each refining pass, the numbers of stations by which a tower may move.
_REFINING_MOVES = (np.arange(-9, 10, 3), np.arange(-3, 4))
_REPAIR_MOVES = np.arange(-3, 4)
# A wider repair pass is tried when one leaves a breach that it knows of. Each frees so many towers on both sides of
# a breach, and may add towers at so many stations to each coarse step.
_REPAIR_WIDTHS = ((1, 1), (2, 2), (1, 4))
_MOST_REPAIR_PASSES = 12
# The same two numbers for the last resort, which is fitting.
_FITTING_REACH = 2
_FITTING_DENSITY = 2
# Fitting a whole line doubles the time, and saves about one step in height. That matters only with few towers.
_MOST_TOWERS_TO_REFIT = 12


class _Checked(NamedTuple):
    row: Row
    layout: Layout


class PairSpotter:
    """Spots lines under one design. The model must be lenient. Nothing is kept from one line to the next."""

    def __init__(self, site: Site, model: SpottingModel, fineness: int) -> None:
        self._site = site
        self._model = model
        self._fineness = fineness
        self._table = WireTable(model.design)

    def spot(self, vertices: np.ndarray, may_break_rules: bool, progress: Progress) -> Layout | None:
        """The best layout that was found, which may have breaches. With `may_break_rules`, more are tried."""
        line = SurveyedLine(self._site, self._model, vertices, self._fineness, self._table.slackest_m)
        return _LineSearch(self._site, SpanWires(line, self._table), progress).solve(may_break_rules)


class _LineSearch:
    """The passes over one line."""

    def __init__(self, site: Site, guess: SpanWires, progress: Progress) -> None:
        self._site = site
        self._line = guess.line
        self._model = guess.line.model
        self._guess = guess
        self._progress = progress
        self._best: _Checked | None = None

    def solve(self, may_break_rules: bool) -> Layout | None:
        row = self._coarse_row(Allow.SOUND_SPANS) or self._coarse_row(Allow.LOW_SPANS)
        if row is not None:
            self._repair(self._refined(row, Allow.SOUND_SPANS))
            self._try_other_sections()
            self._refit_if_short()
        if may_break_rules and not (self._best and self._best.layout.buildable):
            row = self._coarse_row(Allow.ANY_LENGTH)
            if row is not None:
                self._repair(self._refined(row, Allow.ANY_LENGTH))
                self._try_other_sections()
        return self._best.layout if self._best else None

    def _pass(self, offer: offers.Offer, wires: SpanWires, allow: Allow) -> Found | None:
        return cheapest_row(self._model, offer, SpanGraph(offer, wires, allow, self._progress), self._progress)

    def _changed(self, offer: offers.Offer, wires: SpanWires, allow: Allow) -> Found:
        """A pass whose offer has a row, so that it cannot fail."""
        found = self._pass(offer, wires, allow)
        assert found is not None
        return found

    def _coarse_row(self, allow: Allow) -> Row | None:
        offer = offers.whole_line(self._line, self._line.fineness, allow is not Allow.SOUND_SPANS)
        found = self._pass(offer, self._guess, allow)
        return found.row if found else None

    def _refined(self, row: Row, allow: Allow) -> Row:
        for moves in _REFINING_MOVES:
            offer = offers.around(self._line, row, moves, np.ones(len(row.station), bool))
            row = self._changed(offer, replace(self._guess, seen=(SeenWire.of(self._line, row),)), allow).row
        return row

    def _repair(self, row: Row) -> None:
        """Check a row, and repair it until it passes or nothing more helps."""
        failed: list[SeenWire] = []
        width = 0
        layout = self._assess(row)
        for _ in range(_MOST_REPAIR_PASSES):
            if layout.buildable:
                return
            seen = SeenWire(row.station, layout.wire.take(layout.section), np.ones(len(layout.span_m), bool))
            wires = replace(self._guess, seen=(seen, *failed), in_each_case=True)
            reach, density = _REPAIR_WIDTHS[width]
            found = self._changed(self._offer(row, _near_breaches(layout, reach), density), wires, Allow.SOUND_SPANS)
            is_same = found.row.equals(row)
            if not is_same:
                # A breach is at a tower, or in the span ahead of it.
                failed.append(seen._replace(is_chosen=layout.has_breach[:-1] | layout.has_breach[1:]))
                row = found.row
                layout = self._assess(row)
            if width + 1 < len(_REPAIR_WIDTHS):
                width += is_same or found.breach_count > 0
            elif is_same or found.breach_count >= len(layout.breaches):
                return

    def _try_other_sections(self) -> None:
        """A pass does not know that a tension tower changes the wire. Fitting does, but cannot move a tower.

        So the best row is fitted where it has breaches. Then its towers there are placed again, as
        if each span could be a section by itself, and are fitted too.
        """
        assert self._best is not None
        for moves_towers in (False, True):
            row, layout = self._best
            if self._model.design.conductor is None or layout.buildable:
                return
            is_free = _near_breaches(layout, _FITTING_REACH)
            settled = row.station[~is_free]
            if moves_towers:
                wires = replace(self._guess, other_spans=0)
                row = self._changed(self._offer(row, is_free, _FITTING_DENSITY), wires, Allow.SOUND_SPANS).row
            self._repair(self._fitted(row, np.isin(row.station, settled)))

    def _refit_if_short(self) -> None:
        """Fitting may find cheaper types or heights, as it knows how each choice changes the wire."""
        assert self._best is not None
        row, layout = self._best
        if layout.buildable and len(row.station) <= _MOST_TOWERS_TO_REFIT:
            self._assess(self._fitted(row, np.zeros(len(row.station), bool)))

    def _offer(self, row: Row, is_free: np.ndarray, density: int) -> offers.Offer:
        return offers.around(self._line, row, _REPAIR_MOVES, is_free, max(self._line.fineness // density, 1))

    def _fitted(self, row: Row, is_settled: np.ndarray) -> Row:
        family = self._model.family
        xy = self._line.xy[row.station]
        known = {
            place: Known(family.types[row.type[place]], family.heights_m[row.level[place]])
            for place in np.flatnonzero(is_settled).tolist()
        }
        layout = fit_towers(self._site, self._model, xy, tower_options(self._model, xy, known), self._progress)
        names = [tower.name for tower in family.types]
        types = np.array([names.index(name) for name in layout.types])
        return Row(row.station, np.searchsorted(family.heights_m, layout.height_m), types)

    def _assess(self, row: Row) -> Layout:
        """Check a row, and keep it if it is the best so far."""
        family = self._model.family
        types = [family.types[index] for index in row.type]
        layout = assess(self._site, self._model.design, self._line.xy[row.station], types, family.heights_m[row.level])
        if self._best is None or _rank(layout) < _rank(self._best.layout):
            self._best = _Checked(row, layout)
        return layout


def _near_breaches(layout: Layout, reach: int) -> np.ndarray:
    """For each tower, whether a breach is no more than so many towers away."""
    return np.convolve(layout.has_breach, np.ones(2 * reach + 1))[reach:-reach] > 0


def _rank(layout: Layout) -> tuple[int, float, float]:
    """The fewest breaches come first, then those that miss their limits by the smallest share, and then the cost."""
    missed = [
        abs(each.measured - each.limit) / max(abs(each.measured), abs(each.limit))
        for each in layout.breaches
        if each.measured is not None and each.limit is not None
    ]
    return len(layout.breaches), round(sum(missed), 2), layout.cost
