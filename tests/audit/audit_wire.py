"""The tensions of one section in each weather case, for the independent checker."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

GRAVITY_M_PER_S2 = 9.80665


class State(NamedTuple):
    """One wire in one weather case. The loads are in N/m."""

    case: dict
    tension_n: float
    down: float
    across: float
    resultant: float


class Section:
    """The wire between two tension towers.

    `loading` has the states in which towers are checked, and `blown` those of the blow-out cases. `hot_m` is the
    catenary constant of the wire that is paid for, and `lowest_m` that of the wire that must keep the clearances.
    """

    def __init__(self, design, spans_m, rises_m):
        self.spans_m = np.array(spans_m)
        self.rises_m = np.nan_to_num(rises_m)
        self.ruling_span_m = math.sqrt((self.spans_m**3).sum() / self.spans_m.sum())
        self.conductor = design.get("conductor")
        if self.conductor:
            cold, hot, weather = self._string(design.get("weather") or [])
        else:
            # With a load of 1 N/m, a tension is the catenary constant.
            cold, hot = (State({}, design.get(f"catenary_{name}_m"), 1, 0, 1) for name in ("cold", "hot"))
            weather = []
            self.hot_m = self.lowest_m = hot.tension_n
            self.blown = []
        states = [cold, hot, *weather] if design["format"] >= 2 else [cold]
        self.loading = [state for state in states if state.tension_n]

    def _string(self, weather):
        """Sets the states after creep, and returns those before it: cold, hot, and a list for the weather."""
        conductor = self.conductor
        everyday, cold, hot = (
            {"temperature_c": conductor[f"{name}_temperature_c"]} for name in ("everyday", "cold", "hot")
        )
        self.stiffness_n = conductor["modulus_gpa"] * 1e9 * conductor["area_mm2"] * 1e-6
        strength_n = conductor["strength_kn"] * 1000
        self.strung = self._loaded(everyday, strength_n * conductor["everyday_tension_percent"] / 100)
        for case in weather:
            limit_n = strength_n * (case.get("max_tension_percent") or math.inf) / 100
            if self._on_ruling_span(self.strung, case).tension_n > limit_n:
                self.strung = self._on_ruling_span(self._loaded(case, limit_n), everyday)

        creep_k = conductor.get("creep_k") or 0
        aged = [{**case, "temperature_c": case["temperature_c"] + creep_k} for case in (hot, *weather)]
        after_creep = [self._on_ruling_span(self.strung, case) for case in aged]
        still = [state for state in after_creep if not state.across]
        still += [self._span_by_span(state) for state in still]
        self.hot_m = after_creep[0].tension_n / after_creep[0].down
        self.lowest_m = min(state.tension_n / state.resultant for state in still)
        self.blown = [state for state in after_creep if state.case.get("blow_out")]
        cold, hot, *weather = (self._on_ruling_span(self.strung, case) for case in (cold, hot, *weather))
        return cold, hot, weather

    def _loaded(self, case, tension_n):
        bare_m = (self.conductor.get("diameter_mm") or 0) / 1000
        iced_m = bare_m + 2 * (case.get("ice_mm") or 0) / 1000
        ice_kg_per_m = (case.get("ice_kg_per_m3") or 913) * math.pi / 4 * (iced_m**2 - bare_m**2)
        down = GRAVITY_M_PER_S2 * (self.conductor["weight_kg_per_km"] / 1000 + ice_kg_per_m)
        across = iced_m * (case.get("wind_pa") or 0)
        return State(case, tension_n, down, across, math.hypot(down, across) + (case.get("k_n_per_m") or 0))

    def _heat_strain(self, before, case):
        return self.conductor["expansion_ppm_per_k"] * (case["temperature_c"] - before.case["temperature_c"]) / 1e6

    def _on_ruling_span(self, before, case):
        """The state that a level ruling span reaches from another state."""
        after = self._loaded(case, math.nan)
        length_m = _level_length_m(self.ruling_span_m, before.tension_n / before.resultant)

        def spare_wire_m(tension_n):
            strain = self._heat_strain(before, case) + (tension_n - before.tension_n) / self.stiffness_n
            return length_m * (1 + strain) - _level_length_m(self.ruling_span_m, tension_n / after.resultant)

        slack_n = self.ruling_span_m * after.resultant / 100
        return after._replace(tension_n=brentq(spare_wire_m, slack_n, self.stiffness_n))

    def _span_by_span(self, level):
        """The same case on the real, sloping spans. Each keeps its wire, and their lengths in plan keep their sum."""
        strung = self.strung
        wires_m = np.hypot(_level_length_m(self.spans_m, strung.tension_n / strung.resultant), self.rises_m)
        # The tension along a wire is greater than the horizontal one by about this factor.
        steepness = wires_m / self.spans_m

        def gain_in_plan_m(tension_n):
            elastic = steepness * (tension_n - strung.tension_n) / self.stiffness_n
            stretched_m = wires_m * (1 + self._heat_strain(strung, level.case) + elastic)
            levelled_m = np.sqrt(np.maximum(stretched_m**2 - self.rises_m**2, 0))
            catenary_m = tension_n / level.resultant
            return (2 * catenary_m * np.arcsinh(levelled_m / (2 * catenary_m)) - self.spans_m).sum()

        return level._replace(tension_n=brentq(gain_in_plan_m, level.tension_n / 20, level.tension_n * 20))


def _level_length_m(span_m, catenary_m):
    return 2 * catenary_m * np.sinh(span_m / (2 * catenary_m))
