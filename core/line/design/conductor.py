"""A conductor, the loads on it in a weather case, and its tension as the weather changes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..catenary import Metres

GRAVITY_M_PER_S2 = 9.80665
GLAZE_ICE_KG_PER_M3 = 913.0
# The root is bracketed, because Newton's method can land on a negative tension. This many halvings reach 1e-4 N.
_BISECTIONS = 40


@dataclass(frozen=True)
class WeatherCase:
    """One state of the weather, with the limits that hold in it."""

    name: str
    temperature_c: float
    wind_pa: float = 0.0  # at right angles to the line
    ice_mm: float = 0.0  # radial thickness
    ice_kg_per_m3: float = GLAZE_ICE_KG_PER_M3
    k_n_per_m: float = 0.0  # the NESC's constant, which is added to the resultant load
    max_tension_percent: float | None = None  # horizontal tension, as a share of the strength
    max_swing_deg: float | None = None  # of a suspension string
    blow_out: bool = False  # the swung wire must keep its side clearance in this case


class WireLoad(NamedTuple):
    """The loads on one metre of one wire."""

    down_n_per_m: float
    across_n_per_m: float
    resultant_n_per_m: float


@dataclass(frozen=True)
class Conductor:
    """One wire, and how it is strung. It is taken to be linearly elastic."""

    name: str
    area_mm2: float
    weight_kg_per_km: float
    strength_kn: float
    modulus_gpa: float
    expansion_ppm_per_k: float
    everyday_tension_percent: float  # the initial horizontal tension, as a share of the strength
    everyday_temperature_c: float
    hot_temperature_c: float
    cold_temperature_c: float
    ruling_span_m: float  # the first guess of a search; each section then hangs on its own
    wires: int = 1  # phases x bundle x circuits; only the bill of materials uses it
    diameter_mm: float | None = None  # needed for wind and ice
    creep_k: float = 0.0  # lasting stretch, as the warming that stretches the wire as much
    bundle: int = 1  # the wires that hang from one insulator string

    @property
    def stiffness_n(self) -> float:
        return self.modulus_gpa * self.area_mm2 * 1000

    def tension_n(self, percent: float) -> float:
        """This share of the strength."""
        return percent * self.strength_kn * 10

    def load(self, case: WeatherCase) -> WireLoad:
        ice_m = case.ice_mm / 1000
        diameter_m = (self.diameter_mm or 0.0) / 1000
        ice_kg_per_m = case.ice_kg_per_m3 * math.pi * ice_m * (diameter_m + ice_m)
        down_n_per_m = (self.weight_kg_per_km / 1000 + ice_kg_per_m) * GRAVITY_M_PER_S2
        across_n_per_m = case.wind_pa * (diameter_m + 2 * ice_m)
        return WireLoad(down_n_per_m, across_n_per_m, math.hypot(down_n_per_m, across_n_per_m) + case.k_n_per_m)


def change_of_state(
    span_m: Metres,
    stiffness_n: Metres,
    tension_n: Metres,
    load_before_n_per_m: Metres,
    load_after_n_per_m: Metres,
    strain: Metres,
) -> np.ndarray:
    """The horizontal tension H2 of a level wire that had H1, after its load changes and heat stretches it by `strain`.

    It solves L(H2, w2) / L(H1, w1) = 1 + strain + (H2 - H1) / EA, where L(H, w) = 2 (H/w) sinh(S w / 2H) is the length
    of the wire. All arguments broadcast.
    """

    def length_per_span(tension: Metres, load_n_per_m: Metres) -> np.ndarray:
        # `np.clip` would double the time of the whole solution.
        half = np.minimum(np.maximum(span_m * load_n_per_m / (2 * tension), 1e-9), 100.0)
        return np.sinh(half) / half

    length_before = length_per_span(tension_n, load_before_n_per_m)
    # The left side falls with H2 and the right side rises, so there is one root. At this bound, both the load per unit
    # of tension is no greater than before, and the stretch makes up for any cooling.
    high_n = np.maximum(tension_n * load_after_n_per_m / load_before_n_per_m, tension_n + stiffness_n * np.abs(strain))
    high_n = high_n + np.zeros_like(length_before)
    low_n = np.zeros_like(high_n)
    for _ in range(_BISECTIONS):
        middle_n = (low_n + high_n) / 2
        stretched = 1 + strain + (middle_n - tension_n) / stiffness_n
        is_too_slack = length_per_span(middle_n, load_after_n_per_m) > stretched * length_before
        low_n = np.where(is_too_slack, middle_n, low_n)
        high_n = np.where(is_too_slack, high_n, middle_n)
    return high_n
