"""Dividing a line into the parts that each fill one plan and profile sheet."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..line.design.line_design import Design
from ..line.layout import Layout

_DESIGN_SPANS_PER_SHEET = 10
_MAX_SPANS = 30  # more labels than this do not fit side by side
_MAX_RISE_IN_TOWER_HEIGHTS = 18  # with more, the towers are drawn too small to see
_MIN_TOWERS_TO_HALVE = 5  # each half keeps two spans


@dataclass(frozen=True)
class Sheet:
    """The part of a line that one sheet shows. Neighbouring sheets share a tower."""

    first: int  # index of the first tower
    last: int
    length_m: float  # of the chainage axis

    @property
    def towers(self) -> np.ndarray:
        """The indices of the towers on the sheet."""
        return np.arange(self.first, self.last + 1)


def divide(layout: Layout, design: Design) -> list[Sheet]:
    """Divide a line into sheets of whole spans and about equal length.

    All sheets have the same horizontal scale, except where the ground is steep.
    """
    chainage_m = layout.chainage_m
    count = math.ceil(chainage_m[-1] / (_DESIGN_SPANS_PER_SHEET * design.design_span_m))
    equal_cuts_m = np.linspace(0, chainage_m[-1], count + 1)
    nearest_towers = np.unique([np.abs(chainage_m - cut_m).argmin() for cut_m in equal_cuts_m])
    cuts = [0]
    for first, last in zip(nearest_towers, nearest_towers[1:]):
        parts = math.ceil((last - first) / _MAX_SPANS)
        cuts += np.linspace(first, last, parts + 1)[1:].round().astype(int).tolist()
    return _sheets_between(cuts, layout)


def _sheets_between(cuts: list[int], layout: Layout) -> list[Sheet]:
    """The sheets between these towers, at one scale. A sheet on steep ground is halved until it can be read."""
    length_m = float(np.diff(layout.chainage_m[cuts]).max())
    sheets = []
    for first, last in zip(cuts, cuts[1:]):
        sheet = Sheet(first, last, length_m)
        if _is_too_steep(sheet, layout):
            sheets += _sheets_between([first, (first + last) // 2, last], layout)
        else:
            sheets.append(sheet)
    return sheets


def _is_too_steep(sheet: Sheet, layout: Layout) -> bool:
    towers = sheet.towers
    rise_m = np.ptp(layout.top_m[towers])
    max_rise_m = _MAX_RISE_IN_TOWER_HEIGHTS * layout.height_m[towers].mean()
    return len(towers) >= _MIN_TOWERS_TO_HALVE and rise_m > max_rise_m
