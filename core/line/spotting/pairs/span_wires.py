"""The wire that a pass assumes for a span, before the rest of the span's section is known."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...design.line_design import Design
from ...design.tower_family import economic_span_m
from ...rules import spans
from ...wire import Wire, section_wires, wire_on
from .surveyed_line import Row, SurveyedLine

# The wire is worked out for so many ruling spans, up to the longest span.
_RULING_SPANS = 300
# Where the turns do not say how long a section is, a span is taken to share it with so many others.
_OTHER_SPANS = 3
# Two spans are alike if their ends are no more than so many coarse steps apart.
_ALIKE_COARSE_STEPS = 1.5


class WireTable:
    """The wire of level sections, for the guesses of a search. Looking one up is far quicker than solving it."""

    def __init__(self, design: Design) -> None:
        self._step_m = design.longest_span_m / _RULING_SPANS
        self._wire = wire_on(design, self._step_m * np.arange(1, _RULING_SPANS + 1))
        self.usual_span_m = economic_span_m(design)
        can_rule = self._wire.ruling_span_m > design.min_span_m - self._step_m
        self.slackest_m = float(self._wire.lowest_m[can_rule].min())

    def on(self, ruling_span_m: np.ndarray) -> Wire:
        return self._wire.take(np.rint(ruling_span_m / self._step_m).astype(np.intp).clip(1, _RULING_SPANS) - 1)


class SeenWire(NamedTuple):
    """The real wire of an earlier row. It is assumed for any span that is like one of the row's chosen spans."""

    station: np.ndarray  # of each tower
    wire: Wire  # with a value for each span
    is_chosen: np.ndarray

    @classmethod
    def of(cls, line: SurveyedLine, row: Row) -> SeenWire:
        section = spans.section_numbers(line.model.family.is_tension[row.type])
        span_m = np.diff(line.chainage_m[row.station])
        wire = section_wires(line.model.design, span_m, np.diff(line.tops_m(row)), section)
        return cls(row.station, wire.take(section), np.ones(len(span_m), bool))


@dataclass(frozen=True)
class SpanWires:
    """What a pass assumes. A span must keep the rules with each seen wire that applies to it, or else with a guess."""

    line: SurveyedLine
    table: WireTable
    seen: tuple[SeenWire, ...] = ()
    other_spans: int = _OTHER_SPANS  # with 0, each span is guessed to be a section by itself
    in_each_case: bool = False  # whether to check the loads in every weather case, which is slower

    def of(self, near: np.ndarray, far: np.ndarray) -> Iterator[tuple[np.ndarray, Wire]]:
        """For the spans between these stations: the indices of some, with a wire for each. Every span occurs."""
        is_guessed = np.ones(len(near), bool)
        alike = _ALIKE_COARSE_STEPS * self.line.fineness
        for station, wire, is_chosen in self.seen:
            span = np.searchsorted(station, (near + far) / 2) - 1
            is_alike = is_chosen[span] & (np.abs(near - station[span]) <= alike)
            is_alike &= np.abs(far - station[span + 1]) <= alike
            is_guessed &= ~is_alike
            if is_alike.any():
                yield np.flatnonzero(is_alike), wire.take(span[is_alike])
        if is_guessed.any():
            yield np.flatnonzero(is_guessed), self.table.on(self._ruling_spans_m(near[is_guessed], far[is_guessed]))

    def _ruling_spans_m(self, near: np.ndarray, far: np.ndarray) -> np.ndarray:
        """A guess from the span's own length and the room around it. It is right for a section of one span."""
        line = self.line
        usual_m = self.table.usual_span_m
        span_m = line.chainage_m[far] - line.chainage_m[near]
        stretch = np.searchsorted(line.fixed_m, line.chainage_m[near] + span_m / 2) - 1
        rest_m = np.clip(np.diff(line.fixed_m)[stretch] - span_m, 0, self.other_spans * usual_m)
        other_span_m = rest_m / np.maximum(np.rint(rest_m / usual_m), 1)
        return np.sqrt((span_m**3 + rest_m * other_span_m**2) / (span_m + rest_m))
