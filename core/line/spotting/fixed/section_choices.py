"""The ways in which towers at given positions can be divided into sections, each with its own wire."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....shapes import runs
from ...design.line_design import Design
from ...layout import Layout
from ...rules import spans
from ...wire import Wire, section_wires

# Every section of up to so many spans is tried.
_MOST_SPANS = 16
# A longer one needs a tension tower of the layout in hand at both ends, and at most so many between.
_MOST_TENSION_TOWERS_PASSED = 2


class SectionChoices(NamedTuple):
    """Each array has a value for each section that a fit may use."""

    first: np.ndarray  # its first tower
    last: np.ndarray
    wire: Wire

    def over_span(self, span: int) -> np.ndarray:
        """The sections that have this span, in rising order."""
        return np.flatnonzero((self.first <= span) & (span < self.last))


def section_choices(design: Design, layout: Layout, may_end: np.ndarray, may_pass: np.ndarray) -> SectionChoices:
    """`may_end` and `may_pass` say for each position whether it may have a tension tower, and a suspension tower.

    A steep section's wire depends a little on the heights of its towers. Those of `layout` are used.
    """
    count = len(layout.xy)
    ends = spans.section_ends(layout.tension)
    first, more = runs(np.full(count, _MOST_SPANS))
    pairs = [np.c_[first, first + more + 1]]
    pairs += [np.c_[ends[:-step], ends[step:]] for step in range(1, _MOST_TENSION_TOWERS_PASSED + 2)]
    first, last = np.unique(np.vstack(pairs), axis=0).T
    first = first[last < count]
    last = last[last < count]

    may_end = np.r_[True, may_end[1:-1], True]
    stops_so_far = np.cumsum(~may_pass)
    is_possible = may_end[first] & may_end[last] & (stops_so_far[last - 1] == stops_so_far[first])
    first = first[is_possible]
    last = last[is_possible]
    section, place = runs(last - first)
    span = first[section] + place
    wire = section_wires(design, layout.span_m[span], np.diff(layout.top_m)[span], section)
    return SectionChoices(first, last, wire)
