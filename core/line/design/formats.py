"""The keys that each part of a design file may have, in each format.

The newest format has every key that has a label. An older one is listed here, and never changes.
"""

from __future__ import annotations

from .labels import LABELS
from .line_design import CROSSING_KINDS

FORMATS = (1, 2)

_FORMAT_1 = {
    "design": (
        "format",
        "name",
        "currency",
        "design_span_m",
        "min_span_m",
        "max_span_m",
        "max_section_m",
        "ground_clearance_m",
        "catenary_hot_m",
        "conductor_cost_per_m",
        "towers",
        "catenary_cold_m",
        "max_height_difference_m",
        "crossings",
        "conductor",
        "note",
    ),
    "conductor": (
        "name",
        "area_mm2",
        "weight_kg_per_km",
        "strength_kn",
        "modulus_gpa",
        "expansion_ppm_per_k",
        "everyday_tension_percent",
        "everyday_temperature_c",
        "hot_temperature_c",
        "cold_temperature_c",
        "ruling_span_m",
        "wires",
    ),
    "tower": ("name", "kind", "max_angle_deg", "terminal", "heights"),
    "height": ("height_m", "cost"),
    "crossings": CROSSING_KINDS,
    "crossing": ("clearance_m", "setback_m", "min_angle_deg", "obstacle_height_m"),
}


def known_keys(part: str, file_format: int) -> tuple[str, ...]:
    """The keys of one part of a design, such as "conductor" or "weather case"."""
    oldest = _FORMAT_1.get(part, ())
    if file_format < FORMATS[-1]:
        return tuple(oldest)
    return (*oldest, *(key for key in LABELS[part] if key not in oldest))
