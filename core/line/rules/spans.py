"""The limits on the length and the rise of a span, and on the length of a section.

A section is the part of a line between two tension towers. Each `excess` is 0 or less where its rule holds.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..catenary import Metres
from ..design.line_design import Design
from . import blow_out_envelope
from .breach import LENGTH_TOLERANCE_M, ROUNDING_M, Breach, Rule

SHORT_SPAN = Rule("short span", "{measured:.1f} m, least {limit:g} m")
LONG_SPAN = Rule("long span", "{measured:.1f} m, most {limit:g} m")
HEIGHT_DIFFERENCE = Rule("height difference", "{measured:.1f} m, most {limit:g} m")
LONG_SECTION = Rule("long section", "{measured:.0f} m, most {limit:g} m")


def longest_span_m(design: Design) -> float:
    """The longest span that a search may try: the design's own, or less if the right-of-way demands it."""
    envelope = None if design.right_of_way_m is None else blow_out_envelope.envelope_of(design)
    return design.longest_span_m if envelope is None else envelope.longest_span_m


def length_allowed(design: Design, span_m: np.ndarray) -> np.ndarray:
    """Whether a search may try spans of these lengths."""
    return (span_m >= design.min_span_m) & (span_m <= longest_span_m(design))


def missing_length_m(design: Design, span_m: np.ndarray) -> np.ndarray:
    """By how much each span is too short. The rule holds at 0 or less."""
    return design.min_span_m - span_m


def excess_length_m(design: Design, span_m: np.ndarray) -> np.ndarray:
    """By how much each span is longer than a search may try."""
    return span_m - longest_span_m(design)


def greatest_rise_m(design: Design) -> float:
    """The limit on the difference in level between a span's ends. It is infinite if the design has none."""
    return design.max_height_difference_m or np.inf


def excess_rise_m(design: Design, rise_m: np.ndarray) -> np.ndarray:
    return np.abs(rise_m) - greatest_rise_m(design)


def section_ends(is_tension: np.ndarray) -> np.ndarray:
    """The towers at which sections start and end: the tension towers, and the ends of the line whatever their type."""
    return np.union1d(np.flatnonzero(is_tension), [0, len(is_tension) - 1])


def section_numbers(is_tension: np.ndarray) -> np.ndarray:
    """The section of each span, from 0."""
    return np.r_[0, np.cumsum(is_tension[1:-1])].astype(np.intp)


def fewest_sections(design: Design, length_m: np.ndarray) -> np.ndarray:
    """The least number of sections on a straight line of this length."""
    return np.ceil(length_m / design.max_section_m)


def length_in_sections(design: Design, length_m: Metres) -> Metres:
    """A length as a multiple of the longest section that a search accepts. Rounded up, it is never too many."""
    return length_m / (design.max_section_m + 2 * ROUNDING_M)


def section_deadline_m(design: Design, start_m: Metres, end_m: float = np.inf) -> np.ndarray:
    """The chainage by which a section that starts at `start_m` must end. At `end_m` it ends in any case."""
    return np.minimum(start_m + design.max_section_m, end_m)


def breaches(design: Design, span_m: np.ndarray, rise_m: np.ndarray, is_tension: np.ndarray) -> Iterator[Breach]:
    for span in _beyond(missing_length_m(design, span_m)):
        yield Breach(SHORT_SPAN, span, float(span_m[span]), design.min_span_m)
    for span in _beyond(span_m - design.max_span_m):
        yield Breach(LONG_SPAN, span, float(span_m[span]), design.max_span_m)
    for span in _beyond(excess_rise_m(design, rise_m)):
        yield Breach(HEIGHT_DIFFERENCE, span, abs(float(rise_m[span])), greatest_rise_m(design))
    starts = section_ends(is_tension)[:-1]
    section_m = np.add.reduceat(span_m, starts)
    for section in _beyond(section_m - design.max_section_m):
        yield Breach(LONG_SECTION, int(starts[section]), float(section_m[section]), design.max_section_m)


def _beyond(excess_m: np.ndarray) -> list[int]:
    return np.flatnonzero(excess_m > LENGTH_TOLERANCE_M).tolist()
