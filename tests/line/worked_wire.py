"""The conductor and the weather cases of the worked examples in the tests of the wire and of the towers' loads."""

from dataclasses import replace

from line_cases import ONE_HEIGHT

from towerline.core.line.design.conductor import Conductor, WeatherCase
from towerline.core.line.design.line_design import Insulator
from towerline.core.line.wire import assuming

# It is strung to 35,112 N at 25 °C.
MOOSE = Conductor(
    name="Moose",
    area_mm2=597,
    weight_kg_per_km=1998,
    strength_kn=159.6,
    modulus_gpa=69,
    expansion_ppm_per_k=19.3,
    everyday_tension_percent=22,
    everyday_temperature_c=25,
    hot_temperature_c=75,
    cold_temperature_c=-5,
    ruling_span_m=400,
    diameter_mm=31.77,
)
WIND = WeatherCase("wind", 15, wind_pa=600)
ICE = WeatherCase("ice", -5, ice_mm=15)
NESC_HEAVY = WeatherCase("heavy", -17.8, wind_pa=191.5, ice_mm=12.7, k_n_per_m=4.378)
NESC_MEDIUM = WeatherCase("medium", -9.4, wind_pa=191.5, ice_mm=6.35, k_n_per_m=2.919)
NESC_LIGHT = WeatherCase("light", -1.1, wind_pa=430.9, k_n_per_m=0.730)


def strung(*weather, conductor=MOOSE, **changes):
    """A design of format 2 with these weather cases, and strings of 4 m and 200 kg."""
    design = replace(ONE_HEIGHT, format=2, conductor=conductor, weather=weather, insulator=Insulator(4, 200))
    return assuming(replace(design, **changes), conductor.ruling_span_m)


def named(states, name):
    (state,) = [state for state in states if state.case.name == name]
    return state
