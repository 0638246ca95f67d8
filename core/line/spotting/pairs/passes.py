"""From a line to towers that pass `assess`: a pass over coarse stations, and then passes that refine and mend.

Each pass assumes a wire for each span. The first guesses it. The later ones take the real wire of
the row before, which changes little when towers move a little. Where `assess` still finds a breach,
the towers near it are chosen again, and must then suit the wire on which they failed as well.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....progress import Progress
from ...assess import assess
from ...layout import Layout
from ...terrain.site import Site
from ..fitting import fit_towers, tower_options
from ..model import SpottingModel
from . import offers
from .pair_search import cheapest_row
from .span_graph import Allow, SpanGraph
from .span_wires import SeenWire, SpanWires, WireTable
from .surveyed_line import Row, SurveyedLine

# For each refining pass, the numbers of stations by which a tower may move.
_REFINING_MOVES = (np.arange(-9, 10, 3), np.arange(-3, 4))
_MENDING_MOVES = np.arange(-3, 4)
# A wider mending pass is tried when one changes nothing. Each frees so many towers on both sides of
# a breach, and may add towers at so many stations to each coarse step.
_MENDING_WIDTHS = ((1, 1), (2, 2), (1, 4))
_MOST_MENDING_PASSES = 12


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
        self._best: Layout | None = None

    def solve(self, may_break_rules: bool) -> Layout | None:
        line = self._line
        stride = line.fineness
        row = self._pass(offers.whole_line(line, stride, False), self._guess, Allow.SOUND_SPANS)
        if row is None:
            row = self._pass(offers.whole_line(line, stride, True), self._guess, Allow.LOW_SPANS)
        if row is not None:
            self._mend(self._refined(row, Allow.SOUND_SPANS))
        if may_break_rules and not self._is_solved:
            row = self._pass(offers.whole_line(line, stride, True), self._guess, Allow.ANY_LENGTH)
            if row is not None:
                row = self._refined(row, Allow.ANY_LENGTH)
                self._mend(row)
        return self._best

    @property
    def _is_solved(self) -> bool:
        return self._best is not None and self._best.buildable

    def _pass(self, offer: offers.Offer, wires: SpanWires, allow: Allow) -> Row | None:
        return cheapest_row(self._model, offer, SpanGraph(offer, wires, allow, self._progress), self._progress)

    def _refined(self, row: Row, allow: Allow) -> Row:
        for moves in _REFINING_MOVES:
            offer = offers.around(self._line, row, moves, np.ones(len(row.station), bool))
            row = self._pass(offer, replace(self._guess, seen=(SeenWire.of(self._line, row),)), allow) or row
        return row

    def _mend(self, row: Row) -> None:
        """Check a row, and mend it until it passes or nothing more helps."""
        failed: list[SeenWire] = []
        width = 0
        layout = self._assess(row)
        for _ in range(_MOST_MENDING_PASSES):
            if layout.buildable or width == len(_MENDING_WIDTHS):
                break
            # A breach is at a tower or in the span ahead of it.
            has_breach = layout.has_breach
            seen = SeenWire(row.station, layout.wire.take(layout.section), np.ones(len(layout.span_m), bool))
            wires = replace(self._guess, seen=(seen, *failed), in_each_case=True)
            reach, density = _MENDING_WIDTHS[width]
            is_free = np.convolve(has_breach, np.ones(2 * reach + 1))[reach:-reach] > 0
            offer = offers.around(self._line, row, _MENDING_MOVES, is_free, max(self._line.fineness // density, 1))
            mended = self._pass(offer, wires, Allow.SOUND_SPANS)
            if mended is None or mended.equals(row):
                width += 1
                continue
            failed.append(seen._replace(is_chosen=has_breach[:-1] | has_breach[1:]))
            row = mended
            layout = self._assess(row)
        if not self._is_solved:
            self._fit()

    def _assess(self, row: Row) -> Layout:
        family = self._model.family
        types = [family.types[index] for index in row.type]
        xy = self._line.xy[row.station]
        return self._keep(assess(self._site, self._model.design, xy, types, family.heights_m[row.level]))

    def _fit(self) -> None:
        assert self._best is not None
        xy = self._best.xy
        self._keep(fit_towers(self._site, self._model, xy, tower_options(self._model, xy, {}), self._progress))

    def _keep(self, layout: Layout) -> Layout:
        best = self._best
        if best is None or (len(layout.breaches), layout.cost) < (len(best.breaches), best.cost):
            self._best = layout
        return layout
