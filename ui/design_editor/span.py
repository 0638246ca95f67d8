"""The span that the editor draws, and what the design's rules give for it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.line.catenary import sag_m
from ...core.line.design.line_design import Design
from ...core.line.rules import blow_out
from ...core.line.rules.loads import tower_loads
from ...core.line.wire import Wire, section_wires, wire_on


class BlowOut(NamedTuple):
    """A level span between suspension towers of a straight line, in the blow-out case."""

    case_name: str
    swing_deg: float
    # How far each lies aside from the still wire's end, and how far above it.
    string_end_m: tuple[float, float]
    mid_span_m: tuple[float, float]
    width_m: float  # of the right-of-way that it needs


@dataclass(frozen=True)
class Span:
    """A span between two towers of equal height, on ground with a constant slope, in a section of such spans."""

    design: Design
    length_m: float
    rise_m: float
    height_m: float

    @cached_property
    def wire(self) -> Wire:
        length_m = np.array([self.length_m], float)
        return section_wires(self.design, length_m, np.array([self.rise_m], float), np.zeros(1, int)).take(0)

    @property
    def lowest_m(self) -> float:
        """The catenary constant of the lowest wire in still air."""
        return float(self.wire.lowest_m)

    @property
    def cold_m(self) -> float | None:
        return None if self.design.catenary_cold_m is None else float(self.wire.loading[0].catenary_m)

    def sag_m(self, catenary_m: float) -> float:
        return float(sag_m(self.length_m, self.rise_m, catenary_m))

    @property
    def clearance_m(self) -> float:
        return self.height_m - self.sag_m(self.lowest_m)

    @property
    def longest_level_m(self) -> float:
        """The longest span of the design, in whole metres, that keeps the ground clearance on level ground."""
        span_m = np.arange(1, self.design.longest_span_m + 0.5)
        level_sag_m = sag_m(span_m, 0.0, wire_on(self.design, span_m).lowest_m)
        return float(span_m[self.height_m - level_sag_m >= self.design.ground_clearance_m].max(initial=0))

    @cached_property
    def blown(self) -> BlowOut | None:
        """None if the design has no blow-out case."""
        design = self.design
        case = blow_out.blow_out_case(design)
        if case is None:
            return None
        span_m = np.full(2, float(self.length_m))
        wire = wire_on(design, span_m)
        carried = tower_loads(design, wire, span_m, np.zeros(2), np.zeros(3), np.zeros(3, bool))
        row = [state.case for state in wire.loading].index(case)
        swing_deg = float(carried.swing_deg[row, 1])
        state = blow_out.blown_state(wire.take(0))
        string = blow_out.string_shift(design, swing_deg)
        sag = blow_out.sag_shift(state, float(sag_m(self.length_m, 0.0, state.tilted_catenary_m)))
        string_end_m = (float(string.aside_m), float(string.up_m))
        mid_span_m = (float(string.aside_m + sag.aside_m), float(string.up_m + sag.up_m))
        width_m = float(blow_out.needed_width_m(design, mid_span_m[0]))
        return BlowOut(case.name, swing_deg, string_end_m, mid_span_m, width_m)
