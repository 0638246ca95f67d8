"""A conductor's tension as its temperature changes."""

from __future__ import annotations

import math
from dataclasses import dataclass

GRAVITY_M_PER_S2 = 9.80665
# Enough to reach the precision of a float.
_BISECTIONS = 60


@dataclass(frozen=True)
class Conductor:
    """One wire, and the conditions in which it is strung and used. docs/design-file.md describes each field."""

    name: str
    area_mm2: float
    weight_kg_per_km: float
    strength_kn: float
    modulus_gpa: float
    expansion_ppm_per_k: float
    everyday_tension_percent: float  # horizontal tension, as a share of the strength
    everyday_temperature_c: float
    hot_temperature_c: float
    cold_temperature_c: float
    ruling_span_m: float  # assumed while spotting
    wires: int = 1  # phases x bundle x circuits; only the bill of materials uses it

    @property
    def weight_kn_per_m(self) -> float:
        return self.weight_kg_per_km * GRAVITY_M_PER_S2 / 1e6

    def tension_kn(self, ruling_span_m: float, temperature_c: float) -> float:
        """The horizontal tension H at a temperature, strung to the everyday tension H0 at T0.

        The change of state of a bare, linearly elastic wire on a level span S, with no wind, ice or creep:
        L(H) / L(H0) = 1 + alpha (T - T0) + (H - H0) / EA, where L(H) = 2 (H/w) sinh(S w / 2H).
        """
        everyday_kn = self.strength_kn * self.everyday_tension_percent / 100
        stiffness_kn = self.modulus_gpa * self.area_mm2
        thermal_strain = self.expansion_ppm_per_k * 1e-6 * (temperature_c - self.everyday_temperature_c)

        def length_per_span(tension_kn: float) -> float:
            # Half the span over the catenary constant. The cap keeps sinh finite when the tension
            # is almost 0.
            half = min(ruling_span_m * self.weight_kn_per_m / (2 * tension_kn), 100.0)
            return math.sinh(half) / half if half else 1.0

        everyday_length = length_per_span(everyday_kn)
        # The left side of the equation falls with H and the right side rises, so there is one root.
        low_kn = 0.0
        high_kn = everyday_kn + stiffness_kn * abs(thermal_strain)
        for _ in range(_BISECTIONS):
            middle_kn = (low_kn + high_kn) / 2
            stretched = 1 + thermal_strain + (middle_kn - everyday_kn) / stiffness_kn
            if length_per_span(middle_kn) / everyday_length > stretched:
                low_kn = middle_kn
            else:
                high_kn = middle_kn
        return high_kn

    def catenary_m(self, ruling_span_m: float, temperature_c: float) -> float:
        """The catenary constant: horizontal tension over weight per metre."""
        return self.tension_kn(ruling_span_m, temperature_c) / self.weight_kn_per_m
