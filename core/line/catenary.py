"""The shape of a wire between two points. All arguments broadcast.

A wire of constant C hangs as z(x) = C cosh((x - v) / C) + const, where v is the position of its low point.
`span_m` is the plan length, and `rise_m` is how much higher the far end is.
"""

from __future__ import annotations

from typing import Union

import numpy as np

Metres = Union[float, np.ndarray]


def level_length_m(span_m: Metres, catenary_m: Metres) -> np.ndarray:
    """The length of the wire if both its ends were at one level."""
    # No buildable span comes near the cap. It keeps an absurd one finite, so that it can be reported.
    return 2 * catenary_m * np.sinh(np.minimum(span_m / (2 * catenary_m), 20))


def level_span_for_sag_m(sag_m: float, catenary_m: float) -> float:
    """The level span that sags by this much, from sag = C (cosh(S / 2C) - 1)."""
    return 2 * catenary_m * float(np.arccosh(1 + max(sag_m, 0.0) / catenary_m))


def wire_length_m(span_m: Metres, rise_m: Metres, catenary_m: Metres) -> np.ndarray:
    return np.sqrt(level_length_m(span_m, catenary_m) ** 2 + rise_m**2)


def low_point_m(span_m: Metres, rise_m: Metres, catenary_m: Metres) -> np.ndarray:
    """The distance from the near end to the low point, which on a steep span lies beyond the lower end."""
    return span_m / 2 - catenary_m * np.arcsinh(rise_m / level_length_m(span_m, catenary_m))


def wire_rise_m(along_m: Metres, span_m: Metres, rise_m: Metres, catenary_m: Metres) -> np.ndarray:
    """The wire's height above its near end, at a distance `along_m` from that end."""
    tilt = np.arcsinh(rise_m / level_length_m(span_m, catenary_m))
    to_far_end = np.maximum((along_m - span_m) / (2 * catenary_m), -20)
    return level_length_m(along_m, catenary_m) * np.sinh(tilt + to_far_end)


def sag_m(span_m: Metres, rise_m: Metres, catenary_m: Metres) -> np.ndarray:
    """The greatest drop below the straight line between the ends, which is where the wire runs parallel to it."""
    along_m = low_point_m(span_m, rise_m, catenary_m) + catenary_m * np.arcsinh(rise_m / span_m)
    return rise_m * along_m / span_m - wire_rise_m(along_m, span_m, rise_m, catenary_m)


def support_tension_ratio(span_m: Metres, rise_m: Metres, catenary_m: Metres) -> np.ndarray:
    """The tension at the higher end, over the horizontal tension."""
    to_higher_end_m = span_m - low_point_m(span_m, np.abs(rise_m), catenary_m)
    return np.cosh(np.minimum(to_higher_end_m / catenary_m, 40))
