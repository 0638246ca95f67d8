"""The name of each value of a design. The editor, the reports and the messages all take it from here."""

from __future__ import annotations

import re
from typing import Callable

_CROSSING = {
    "clearance_m": "Clearance (m)",
    "obstacle_height_m": "Feature height (m)",
    "setback_m": "Tower setback (m)",
    "min_angle_deg": "Minimum angle (°)",
    "cost": "Price",
}
# For each part of a design. These are all the keys of the newest format.
LABELS = {
    "design": {
        "name": "Name",
        "note": "Note",
        "currency": "Currency",
        "voltage_kv": "Voltage (kV)",
        "circuits": "Circuits",
        "design_span_m": "Design span (m)",
        "min_span_m": "Shortest span (m)",
        "max_span_m": "Longest span (m)",
        "max_section_m": "Longest section (m)",
        "max_height_difference_m": "Largest height difference (m)",
        "ground_clearance_m": "Ground clearance (m)",
        "obstacle_clearance_m": "Obstacle clearance (m)",
        "side_clearance_m": "Side clearance (m)",
        "outer_phase_m": "Outer phase offset (m)",
        "right_of_way_m": "Right-of-way width (m)",
        "catenary_hot_m": "Hot catenary constant (m)",
        "catenary_cold_m": "Cold catenary constant (m)",
        "conductor_cost_per_m": "Wire price per metre",
        "conductor": "Conductor",
        "insulator": "Insulator string",
        "weather": "Weather",
        "towers": "Towers",
        "crossings": "Crossings",
    },
    "conductor": {
        "name": "Name",
        "diameter_mm": "Diameter (mm)",
        "area_mm2": "Area (mm²)",
        "weight_kg_per_km": "Weight (kg/km)",
        "strength_kn": "Strength (kN)",
        "modulus_gpa": "Modulus (GPa)",
        "expansion_ppm_per_k": "Expansion (ppm/K)",
        "everyday_tension_percent": "Everyday tension (%)",
        "everyday_temperature_c": "Everyday temperature (°C)",
        "hot_temperature_c": "Hot temperature (°C)",
        "cold_temperature_c": "Cold temperature (°C)",
        "creep_k": "Creep (K)",
        "ruling_span_m": "Assumed ruling span (m)",
        "bundle": "Wires in a bundle",
        "wires": "Wires in all",
    },
    "insulator": {"length_m": "String length (m)", "weight_kg": "String weight (kg)"},
    "weather case": {
        "name": "Name",
        "temperature_c": "Temperature (°C)",
        "wind_pa": "Wind pressure (Pa)",
        "ice_mm": "Ice thickness (mm)",
        "ice_kg_per_m3": "Ice density (kg/m³)",
        "k_n_per_m": "Added load (N/m)",
        "max_tension_percent": "Maximum tension (%)",
        "max_swing_deg": "Maximum swing (°)",
        "blow_out": "Blow-out",
    },
    "tower": {
        "name": "Name",
        "kind": "Kind",
        "max_angle_deg": "Maximum turn (°)",
        "max_wind_span_m": "Maximum wind span (m)",
        "min_weight_span_m": "Minimum weight span (m)",
        "max_weight_span_m": "Maximum weight span (m)",
        "terminal": "Can end a line",
        "heights": "Heights",
    },
    "height": {"height_m": "Wire height (m)", "cost": "Price"},
    "crossings": {"roads": "Roads", "railways": "Railways", "lines": "Power lines", "water": "Water"},
    "crossing": {**_CROSSING, "classes": "Classes"},
    "crossing class": _CROSSING,
}
# The part that holds a key, by the path that leads to it.
_PARTS = {
    r"": "design",
    r"conductor": "conductor",
    r"insulator": "insulator",
    r"weather\[\d+\]": "weather case",
    r"towers\[\d+\]": "tower",
    r"towers\[\d+\]\.heights\[\d+\]": "height",
    r"crossings": "crossings",
    r"crossings\.\w+": "crossing",
    r"crossings\.\w+\.classes\..*": "crossing class",
}
# Text in quotes is the user's own, and is matched only to be passed over.
_QUOTED_OR_KEY = re.compile(r'"(?:\\.|[^"\\])*"?|\b[a-z]+(?:_[a-z0-9]+)+\b')
# No key of several words means two things.
_LABEL_OF_KEY = {key: label for labels in LABELS.values() for key, label in labels.items() if "_" in key}


def part_and_key(path: str) -> tuple[str, str]:
    """For `towers[1].name`, they are "tower" and "name". The part is empty if no design has such a path."""
    parent, _, key = path.rpartition(".")
    return next((part for pattern, part in _PARTS.items() if re.fullmatch(pattern, parent)), ""), key


def label_at(path: str) -> str:
    """The label of the value at this path, without its unit. It is empty for an unknown key."""
    part, key = part_and_key(path)
    return _without_unit(LABELS.get(part, {}).get(key, ""))


def named(path: str) -> str:
    """A value as a run's message names it: by its label in the editor, and by its key in the file."""
    return _label_and_key(label_at(path), path)


def with_labels(text: str) -> str:
    """The text with a label in place of each key that it mentions."""
    return _with_keys_as(text, lambda label, key: f'"{label}"')


def with_labels_and_keys(text: str) -> str:
    return _with_keys_as(text, _label_and_key)


def _with_keys_as(text: str, wording: Callable[[str, str], str]) -> str:
    def reworded(match: re.Match[str]) -> str:
        key = match.group()
        return wording(_without_unit(_LABEL_OF_KEY[key]), key) if key in _LABEL_OF_KEY else key

    return _QUOTED_OR_KEY.sub(reworded, text)


def _label_and_key(label: str, key: str) -> str:
    return f'"{label}" ({key})' if label else key


def _without_unit(label: str) -> str:
    return label.partition(" (")[0]
