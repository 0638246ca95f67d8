"""The wire that the search assumes on each leg. A leg has tension towers at its ends, so it counts as one section."""

from __future__ import annotations

import numpy as np

from ...line.catenary import Metres
from ...line.design.line_design import Design
from ...line.rules import loads
from ...line.wire import wire_on
from .tuning import PRICING


class LegWires:
    """Looks the wire up in a table of ruling spans, because solving for each leg would be too slow.

    With no ruling spans given, or a design with no conductor, the wire is the one that the design assumes.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self.vary = design.conductor is not None
        self.assumed_limits = loads.load_limits(design)
        # A steep leg behaves like a level one of shorter spans, so the table starts below the shortest span.
        self._ruling_m = np.geomspace(design.min_span_m / 2, design.longest_span_m, PRICING.ruling_spans)
        self._wire = wire_on(design, self._ruling_m)

    def lowest_m(self, ruling_span_m: np.ndarray) -> Metres:
        """The catenary constant for which the clearances must hold."""
        if not self.vary:
            return self._design.catenary_hot_m
        return np.interp(ruling_span_m, self._ruling_m, self._wire.lowest_m)

    def loads_m(self, span_m: np.ndarray, rise_m: np.ndarray, ruling_span_m: np.ndarray | None = None) -> np.ndarray:
        """A table [span, load limit] of how much of its near tower's allowance each span uses."""
        limits = self.assumed_limits
        if self.vary and ruling_span_m is not None:
            nearest_below = np.maximum(self._ruling_m.searchsorted(ruling_span_m, "right") - 1, 0)
            limits = loads.load_limits(self._design, self._wire.take(nearest_below))
        used_m = np.empty((len(span_m), len(limits)))
        for column, limit in enumerate(limits):
            used_m[:, column] = limit.used_m(span_m, rise_m)
        return used_m
