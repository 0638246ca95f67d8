"""The keys that each part of a design file may have, in each format. A released format never changes."""

from __future__ import annotations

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
_ADDED_IN_FORMAT_2 = {
    "design": (
        "voltage_kv",
        "circuits",
        "outer_phase_m",
        "obstacle_clearance_m",
        "side_clearance_m",
        "right_of_way_m",
        "insulator",
        "weather",
    ),
    "conductor": ("diameter_mm", "creep_k", "bundle"),
    "insulator": ("length_m", "weight_kg"),
    "weather case": (
        "name",
        "temperature_c",
        "wind_pa",
        "ice_mm",
        "ice_kg_per_m3",
        "k_n_per_m",
        "max_tension_percent",
        "max_swing_deg",
        "blow_out",
    ),
    "tower": ("max_wind_span_m", "min_weight_span_m", "max_weight_span_m"),
    "crossing": ("cost", "classes"),
    "crossing class": (*_FORMAT_1["crossing"], "cost"),
}


def known_keys(part: str, file_format: int) -> tuple[str, ...]:
    """The keys of one part of a design, such as "conductor" or "weather case"."""
    added = _ADDED_IN_FORMAT_2.get(part, ()) if file_format > 1 else ()
    return (*_FORMAT_1.get(part, ()), *added)
