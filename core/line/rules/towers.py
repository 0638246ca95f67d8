"""Which types and heights of tower may stand at a place in a line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..design.line_design import Design, TowerType
from ..design.tower_family import HEIGHT_TOLERANCE_M
from ..polyline import ANGLE_TOLERANCE_DEG
from .breach import Breach, Rule

HEIGHT = Rule("height", "type {subject} has no height of {measured:g} m")
ANGLE = Rule("angle", "turns {measured:.2f}°, type {subject} allows {limit:g}°")
TERMINAL = Rule("terminal", "type {subject} cannot end a line")


def excess_angle_deg(tower: TowerType, angle_deg: float) -> float:
    """By how much a turn is too sharp for a type. The rule holds at 0 or less."""
    return angle_deg - tower.max_angle_deg - ANGLE_TOLERANCE_DEG


def excess_height_m(tower: TowerType, height_m: float) -> float:
    """How far a height is from those in which the type is made. The rule holds at 0 or less."""
    return min(abs(height_m - made_m) for made_m in tower.heights_m) - HEIGHT_TOLERANCE_M


def breaches(
    design: Design, types: Sequence[TowerType], height_m: np.ndarray, angle_deg: np.ndarray
) -> Iterator[Breach]:
    ends = (0, len(types) - 1)
    for place, (tower, height, angle) in enumerate(zip(types, height_m.tolist(), angle_deg.tolist())):
        if excess_height_m(tower, height) > 0:
            yield Breach(HEIGHT, place, height, subject=tower.name)
        if excess_angle_deg(tower, angle) > 0:
            yield Breach(ANGLE, place, angle, tower.max_angle_deg, tower.name)
        if place in ends and tower not in design.terminal_types:
            yield Breach(TERMINAL, place, subject=tower.name)
