"""A line design: the limits, the wire and the family of towers."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal

from .conductor import Conductor, WeatherCase

# The key of each kind of feature to cross, and its name in a message.
CROSSED_NAMES = {"roads": "road", "railways": "railway", "lines": "power line", "water": "water"}
CROSSING_KINDS = tuple(CROSSED_NAMES)
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?")


def class_key(value: str) -> str | Decimal:
    """Values with equal keys name the same crossing class. Capitals and spacing do not count, and 1 is 1.0."""
    text = " ".join(value.split()).casefold()
    return Decimal(text) if _NUMBER.fullmatch(text) else text


@dataclass(frozen=True)
class TowerType:
    """One type of tower, with the heights in which it is made. A height is that of the lowest wire."""

    name: str
    kind: str  # suspension or tension
    max_angle_deg: float
    heights_m: tuple[float, ...]  # rising
    costs: tuple[float, ...]  # one for each height
    terminal: bool = False
    max_wind_span_m: float = math.inf
    min_weight_span_m: float | None = None
    max_weight_span_m: float = math.inf

    @property
    def least_weight_span_m(self) -> float:
        """If the design gives none, a suspension type allows no uplift, and a tension type allows any."""
        if self.min_weight_span_m is not None:
            return self.min_weight_span_m
        return -math.inf if self.is_tension else 0.0

    @property
    def is_tension(self) -> bool:
        return self.kind == "tension"


@dataclass(frozen=True)
class CrossingRule:
    """What a line must keep where it crosses one kind of feature."""

    clearance_m: float  # of the hot wire above what is crossed
    setback_m: float
    min_angle_deg: float
    obstacle_height_m: float = 0.0  # of what is crossed above the ground, such as another line's top wire
    cost: float = 0.0  # of each crossing
    # The whole rule for each value of CROSS_FIELD that has one of its own.
    classes: dict[str, CrossingRule] = field(default_factory=dict)

    @property
    def wire_height_m(self) -> float:
        """The least height of the hot wire above the ground at the crossing."""
        return self.obstacle_height_m + self.clearance_m


@dataclass(frozen=True)
class Insulator:
    """A suspension string."""

    length_m: float
    weight_kg: float


@dataclass(frozen=True)
class Design:
    """A line design, as `design_file` reads it. docs/design-file.md describes each field.

    With a conductor, the two catenary constants are those of the lowest wire and the cold wire on the assumed ruling
    span. A search starts from them, but each section of a layout has its own: see `wire.py`.
    """

    name: str
    currency: str
    design_span_m: float
    min_span_m: float
    max_span_m: float
    max_section_m: float
    ground_clearance_m: float
    catenary_hot_m: float
    conductor_cost_per_m: float
    towers: tuple[TowerType, ...]
    catenary_cold_m: float | None = None
    max_height_difference_m: float | None = None
    crossings: dict[str, CrossingRule] = field(default_factory=dict)
    conductor: Conductor | None = None  # where the catenary constants were worked out from one
    note: str = ""
    format: int = 1  # in format 1, the towers' loads are checked only in the cold
    voltage_kv: float | None = None
    circuits: int = 1
    outer_phase_m: float = 0.0  # from the centre line to the outermost wire, on each side
    obstacle_clearance_m: float | None = None  # None stands for `ground_clearance_m`
    side_clearance_m: float | None = None
    right_of_way_m: float | None = None  # the whole width
    insulator: Insulator | None = None
    weather: tuple[WeatherCase, ...] = ()

    @property
    def terminal_types(self) -> tuple[TowerType, ...]:
        """The types that may end a line: those so marked, or else every tension type."""
        marked = tuple(tower for tower in self.towers if tower.terminal)
        return marked or tuple(tower for tower in self.towers if tower.is_tension)

    @property
    def longest_span_m(self) -> float:
        """No span can be longer than a section, so this may be less than `max_span_m`."""
        return min(self.max_span_m, self.max_section_m)
