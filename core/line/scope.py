"""What a run checks, and what it cannot check because an input or a key of the design is missing.

A line with no breach is only as good as the checks that it passed. The reports and the log take their words from here.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ..text import listed
from .design.conductor import WeatherCase
from .design.labels import with_labels_and_keys
from .design.line_design import CROSSING_KINDS, Design
from .rules.clearance import obstacle_clearance_m
from .rules.loads import TYPE_LIMITS, TypeLimit
from .terrain.crossing_classes import class_key
from .terrain.site import Site
from .wire import COLD, assumed_wire

NEVER_CHECKED = (
    "the forces in a tower's members, and the loads from broken wires or construction work",
    "foundations, and extensions of single legs",
    "the earth wire, the upper phases, and the distances between wires",
    "the tension at a tower, which on a steep span is well above the horizontal tension",
    "the slanting distance below a steep wire in still air, which is less than the vertical one",
    "vibration, galloping, and ice on only some of the spans",
    "trees that grow, or that fall towards the line",
    "electrical design, such as the rating, the insulation and the fields",
    "compliance with any standard",
)
_CROSSING_SUBJECTS = {"roads": "roads", "railways": "railways", "lines": "power lines", "water": "water"}


@dataclass(frozen=True)
class Check:
    """One thing that a line can be checked for."""

    subject: str  # in lower case, so that it can stand in a list
    is_made: bool
    detail: str  # the limits that were applied, or else what is missing


@dataclass(frozen=True)
class Scope:
    """The checks of one run."""

    made: list[Check]
    left_out: list[Check]

    def left_out_text(self) -> str:
        """One sentence, which is empty if every check was made."""
        if not self.left_out:
            return ""
        subjects = "; ".join(check.subject for check in self.left_out)
        return f"Not checked, because an input or a key of the line design is missing: {subjects}."


def scope_of(site: Site, design: Design, given: Collection[str]) -> Scope:
    """`given` has the names of the inputs that were given. A site cannot tell an empty layer from a missing one."""
    checks = [
        *_position_checks(design, given),
        *_wire_checks(design),
        *_clearance_checks(site, design),
        *_load_checks(design),
        *(_crossing_check(site, design, kind, given) for kind in CROSSING_KINDS),
    ]
    return Scope([check for check in checks if check.is_made], [check for check in checks if not check.is_made])


def _check(subject: str, applied: str, missing: str) -> Check:
    """The check is made unless `missing` says what it lacks."""
    return Check(subject, not missing, missing or applied)


def _needs(**present: object) -> str:
    """Name those keys of the design whose values here are empty."""
    missing = [with_labels_and_keys(key) for key, value in present.items() if not value]
    return f"The design has no {listed(missing)}." if missing else ""


def _needs_case(design: Design, cases: Sequence[WeatherCase], key: str) -> str:
    no_case = f"The design has no weather case with {with_labels_and_keys(key)}."
    return _needs(conductor=design.conductor) or ("" if cases else no_case)


def _names(cases: Sequence[WeatherCase]) -> str:
    names = [f"“{case.name}”" for case in cases]
    return f"the case{'s' if len(names) > 1 else ''} {listed(names, len(names))}"


def _position_checks(design: Design, given: Collection[str]) -> Iterator[Check]:
    yield _check(
        "forbidden zones",
        "No span touches a no-line cell, and no tower stands in a zone. This is checked on the centre line.",
        "" if "FORBIDDEN" in given else "FORBIDDEN was not given.",
    )
    yield Check("span length", True, f"From {design.min_span_m:g} to {design.max_span_m:g} m.")
    yield _check(
        "height difference",
        f"At most {design.max_height_difference_m or 0:g} m between the ends of a span.",
        _needs(max_height_difference_m=design.max_height_difference_m),
    )
    yield Check("section length", True, f"At most {design.max_section_m:g} m between tension towers.")
    yield Check("tower types", True, "Each type allows its turn and its height. A terminal type stands at each end.")


def _wire_checks(design: Design) -> Iterator[Check]:
    conductor = design.conductor
    yield _check(
        "sag by section",
        "Each section hangs on its own ruling span.",
        "" if conductor else "The design has no conductor, so all sections have the same catenary constant.",
    )
    creep_k = conductor.creep_k if conductor else 0
    yield _check(
        "creep",
        f"Clearances hold after the wire has stretched as much as {creep_k:g} K of heat would stretch it.",
        _needs(conductor=conductor) or _needs(creep_k=creep_k),
    )
    windy = [case for case in design.weather if case.wind_pa]
    yield _check("wind on the wire", f"In {_names(windy)}.", _needs_case(design, windy, "wind_pa"))
    icy = [case for case in design.weather if case.ice_mm]
    yield _check("ice on the wire", f"In {_names(icy)}.", _needs_case(design, icy, "ice_mm"))
    limited = [case for case in design.weather if case.max_tension_percent is not None]
    limits = "; ".join(f"{case.max_tension_percent:g} % in “{case.name}”" for case in limited)
    yield _check(
        "tension in bad weather",
        f"The horizontal tension is at most this share of the strength: {limits}.",
        _needs_case(design, limited, "max_tension_percent"),
    )


def _clearance_checks(site: Site, design: Design) -> Iterator[Check]:
    still = [state.case for state in assumed_wire(design).after_creep if not state.case.wind_pa]
    ground = f"At least {design.ground_clearance_m:g} m"
    yield Check("ground clearance", True, f"{ground} on the centre line, in {_names(still)}.")
    yield _check(
        "ground under the outer phases",
        f"{ground}, at {design.outer_phase_m:g} m to each side.",
        _needs(outer_phase_m=design.outer_phase_m),
    )
    has_obstacles = site.has("obstacles")
    where = "under the outer phases and between them" if design.outer_phase_m else "under the centre line"
    above_m = obstacle_clearance_m(design)
    yield _check(
        "trees and buildings",
        f"At least {above_m:g} m above them, {where}.",
        "" if has_obstacles else "Neither OBSTACLES nor SURFACE was given.",
    )
    blown = [case for case in design.weather if case.blow_out]
    missing = _needs_case(design, blown, "blow_out")
    swung = f"In {_names(blown)}, the swung outer wire keeps {design.side_clearance_m or 0:g} m from"
    yield _check("blow-out", f"{swung} the ground{', trees and buildings' if has_obstacles else ''}.", missing)
    yield _check(
        "right-of-way",
        f"{swung} the edges of a strip {design.right_of_way_m or 0:g} m wide.",
        missing or _needs(right_of_way_m=design.right_of_way_m),
    )


def _load_checks(design: Design) -> Iterator[Check]:
    cases = [state.case for state in assumed_wire(design).loading]
    no_cold = with_labels_and_keys("The design has neither a conductor nor catenary_cold_m.")
    yield _check(
        "uplift",
        f"No suspension tower has less than its type's least weight span, in {_names(cases)}.",
        "" if any(case.name == COLD for case in cases) else no_cold,
    )
    for limit in TYPE_LIMITS:
        if not limit.depends_on_case:
            yield from _type_checks(design, limit)
        elif cases:
            yield from _type_checks(design, limit, f", in {_names(cases)}")
        else:
            yield Check(limit.subject, False, no_cold)
    swinging = [case for case in design.weather if case.max_swing_deg is not None]
    limits = "; ".join(f"{case.max_swing_deg:g}° in “{case.name}”" for case in swinging)
    yield _check(
        "insulator swing",
        f"With the wind blowing into the bend, at most {limits}.",
        _needs_case(design, swinging, "max_swing_deg"),
    )


def _type_checks(design: Design, limit: TypeLimit, when: str = "") -> Iterator[Check]:
    """A limit that only some of the types have is checked for those, and left out for the others."""
    subject = limit.subject
    types = [tower for tower in design.towers if tower.is_tension or not limit.tension_only]
    limited = [tower.name for tower in types if limit.is_set(tower)]
    others = [tower.name for tower in types if not limit.is_set(tower)]
    if limited:
        yield Check(subject, True, f"Within the limit of the type, for {listed(limited, len(limited))}{when}.")
    if others:
        names = listed(others, len(others))
        missing = f"The design has no {with_labels_and_keys(limit.key)} for {names}."
        yield Check(f"{subject} of {names}" if limited else subject, False, missing)


def _crossing_check(site: Site, design: Design, kind: str, given: Collection[str]) -> Check:
    subject = f"crossings of {_CROSSING_SUBJECTS[kind]}"
    name = f"CROSS_{kind.upper()}"
    if not site.crossings.get(kind):
        if name in given:
            return Check(subject, True, f"{name} has no feature near the line.")
        return Check(subject, False, f"{name} was not given.")
    rule = design.crossings[kind]
    above = f" above an assumed height of {rule.obstacle_height_m:g} m" if rule.obstacle_height_m else ""
    distances = f"a clearance of {rule.clearance_m:g} m{above}, a setback of {rule.setback_m:g} m"
    limits = f"{distances} and an angle of {rule.min_angle_deg:g}°"
    found = {class_key(value) for value in site.crossing_classes.get(kind, {})}
    classes = [value for value in rule.classes if class_key(value) in found]
    if classes:
        return Check(subject, True, f"These classes have their own rule: {listed(classes)}. Others keep {limits}.")
    return Check(subject, True, f"Every feature has the same rule: {limits}.")
