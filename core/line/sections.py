"""The sags and tensions of each section: the spans between two tension towers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .catenary import sag_m, support_tension_ratio
from .design.line_design import Design
from .layout import Layout
from .rules.spans import section_ends

_NOTICEABLE_SAG_M = 0.01


@dataclass(frozen=True)
class Section:
    """The wire of one section.

    If the design has a conductor, each value is for the section's own ruling span. If not, the
    tensions are None.
    """

    first_seq: int  # of its towers, from 1
    last_seq: int
    length_m: float
    ruling_span_m: float
    catenary_hot_m: float
    sag_hot_m: float  # the greatest of any of its spans
    sag_cold_m: float | None
    extra_sag_m: float  # the most by which a hot span hangs lower than spotting assumed; negative if all hang higher
    clearance_m: float  # the hot wire keeps at least this above the ground, with the extra sag taken off
    tension_hot_kn: float | None = None  # horizontal
    tension_cold_kn: float | None = None
    support_tension_kn: float | None = None  # the greatest along the cold wire, which is at a tower
    strength_percent: float | None = None  # that tension, as a share of the conductor's strength

    @property
    def sags_more_than_assumed(self) -> bool:
        return self.extra_sag_m > _NOTICEABLE_SAG_M


def ruling_span_m(span_m: np.ndarray) -> float:
    """The level span whose tension changes with temperature as that of these spans, strung together, does."""
    return float(np.sqrt((span_m**3).sum() / span_m.sum()))


def sections(design: Design, layout: Layout) -> list[Section]:
    """The sections of a layout, in order."""
    ends = section_ends(layout.tension).tolist()
    return [_section(design, layout, first, last) for first, last in zip(ends, ends[1:])]


def _section(design: Design, layout: Layout, first: int, last: int) -> Section:
    span_m = layout.span_m[first:last]
    rise_m = np.diff(layout.top_m[first : last + 1])
    ruling_m = ruling_span_m(span_m)
    hot_m = design.catenary_hot_m
    cold_m = design.catenary_cold_m
    tensions = {}
    if wire := design.conductor:
        hot_m = wire.catenary_m(ruling_m, wire.hot_temperature_c)
        cold_m = wire.catenary_m(ruling_m, wire.cold_temperature_c)
        cold_kn = cold_m * wire.weight_kn_per_m
        support_kn = cold_kn * float(support_tension_ratio(span_m, rise_m, cold_m).max())
        tensions = {
            "tension_hot_kn": hot_m * wire.weight_kn_per_m,
            "tension_cold_kn": cold_kn,
            "support_tension_kn": support_kn,
            "strength_percent": 100 * support_kn / wire.strength_kn,
        }
    hot_sag_m = sag_m(span_m, rise_m, hot_m)
    extra_m = hot_sag_m - sag_m(span_m, rise_m, design.catenary_hot_m)
    return Section(
        first_seq=first + 1,
        last_seq=last + 1,
        length_m=float(span_m.sum()),
        ruling_span_m=ruling_m,
        catenary_hot_m=hot_m,
        sag_hot_m=float(hot_sag_m.max()),
        sag_cold_m=None if cold_m is None else float(sag_m(span_m, rise_m, cold_m).max()),
        extra_sag_m=float(extra_m.max()),
        clearance_m=float((layout.clearance_m[first:last] - extra_m.clip(0)).min()),
        **tensions,
    )
