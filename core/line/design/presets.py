"""Standard conductors and weather cases, as values of a design file. The editor offers them."""

from __future__ import annotations

from typing import Any

_CONDUCTOR_KEYS = (
    "name",
    "diameter_mm",
    "area_mm2",
    "weight_kg_per_km",
    "strength_kn",
    "modulus_gpa",
    "expansion_ppm_per_k",
)
_CONDUCTORS = (
    # Those of the built-in designs.
    ("ACSR Panther", 21.0, 261.5, 974, 89.67, 80, 17.8),
    ("ACSR Zebra", 28.62, 484.5, 1621, 130.32, 69, 19.3),
    ("ACSR Moose", 31.77, 597.0, 1998, 159.6, 69, 19.3),
    # From the example cable of the OTLS libraries, converted from US units.
    ("ACSR Drake", 28.14, 468.6, 1628, 140.1, 69.6, 18.8),
    # From the table of the ohmly library 0.0.17, which follows UNE-EN 50182.
    ("ACSR LA 56 (47-AL1/8-ST1A)", 9.45, 54.6, 188.8, 16.29, 76, 19.1),
    ("ACSR LA 110 (94-AL1/22-ST1A)", 14.0, 116.2, 432.5, 43.17, 80, 17.8),
    ("ACSR LA 180 (147-AL1/34-ST1A)", 17.5, 181.6, 675.8, 64.94, 80, 17.8),
    ("ACSR Hawk (242-AL1/39-ST1A)", 21.8, 281.1, 976.2, 84.89, 73, 18.9),
    ("ACSR Condor (402-AL1/52-ST1A)", 27.7, 454.5, 1520.5, 123.75, 70, 19.3),
    ("ACSR Cardinal (485-AL1/63-ST1A)", 30.4, 547.3, 1831.1, 149.04, 70, 19.3),
    ("ACSR Finch (565-AL1/72-ST1A)", 32.9, 636.6, 2123.0, 174.14, 70, 19.4),
)
# From the thinnest to the thickest.
STANDARD_CONDUCTORS: tuple[dict[str, Any], ...] = tuple(
    dict(zip(_CONDUCTOR_KEYS, row)) for row in sorted(_CONDUCTORS, key=lambda row: row[1])
)

_DISTRICT_KEYS = ("name", "temperature_c", "ice_mm", "wind_pa", "k_n_per_m", "max_tension_percent")
# The loading districts of rule 250B of the US National Electrical Safety Code, converted from US units.
_DISTRICTS = (
    ("NESC heavy", -17.8, 12.7, 191.5, 4.378, 60),
    ("NESC medium", -9.4, 6.35, 191.5, 2.919, 60),
    ("NESC light", -1.1, None, 430.9, 0.73, 60),
)
NESC_DISTRICTS: tuple[dict[str, Any], ...] = tuple(dict(zip(_DISTRICT_KEYS, row)) for row in _DISTRICTS)
