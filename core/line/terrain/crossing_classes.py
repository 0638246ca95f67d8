"""Which rule of the design each feature to cross has, and an index for each set of features that share a rule."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from ...errors import InputError
from ...shapes import Shapes
from ..design.line_design import CROSSED_NAMES, CrossingRule, Design, class_key
from .shape_index import ShapeIndex
from .site import Site


@dataclass(frozen=True, eq=False)
class RuleGroup:
    """The features of one kind whose classes have the same rule."""

    kind: str
    rule: CrossingRule
    class_names: tuple[str, ...]  # of each part of the index; empty for features with no class
    index: ShapeIndex  # its reach is the distance in plan within which the wire keeps the rule's clearance


def require_rules(design: Design, kinds: Iterable[str]) -> None:
    """Refuse a layer to cross for which the design has no rule."""
    for kind in kinds:
        if kind not in design.crossings:
            raise InputError(
                f'CROSS_{kind.upper()} is given, but the line design "{design.name}" has no crossings.{kind}. '
                f'Add "crossings": {{"{kind}": {{"clearance_m": ..., "setback_m": ..., "min_angle_deg": ...}}}} '
                "to the design, or fill in the Crossings tab of the line design editor, or leave the layer out."
            )


def crossed_name(kind: str, class_name: str) -> str:
    """What is crossed, for a message: "road", or "road (motorway)"."""
    return f"{CROSSED_NAMES[kind]} ({class_name})" if class_name else CROSSED_NAMES[kind]


def unknown_classes(site: Site, design: Design) -> dict[str, list[str]]:
    """For each kind that has classes in the design: the values of CROSS_FIELD that are none of them, if any.

    Such features take the kind's own rule. So do those with no value, which are not listed.
    """
    unknown = {}
    for kind, classes in site.crossing_classes.items():
        if kind in design.crossings and design.crossings[kind].classes:
            known = {class_key(name) for name in design.crossings[kind].classes}
            values = sorted(name for name in _joined(classes) if name and class_key(name) not in known)
            if values:
                unknown[kind] = values
    return unknown


def rule_groups(site: Site, design: Design) -> list[RuleGroup]:
    """All the features of the site, by rule. The indexes are built on first use, and kept with the site."""
    rules = (design.crossings, design.outer_phase_m)
    for known_rules, groups in site.crossing_indexes:
        if known_rules == rules:
            return groups
    require_rules(design, site.crossings)
    groups = [group for kind in site.crossings for group in _groups_of(site, design, kind)]
    site.crossing_indexes.append(((dict(design.crossings), design.outer_phase_m), groups))
    return groups


def _groups_of(site: Site, design: Design, kind: str) -> list[RuleGroup]:
    own_rule = design.crossings[kind]
    class_rules = {class_key(name): rule for name, rule in own_rule.classes.items()}
    classes = _joined(site.crossing_classes.get(kind) or {"": site.crossings[kind]})
    rules = [replace(class_rules.get(class_key(name), own_rule), classes={}) for name in classes]
    distinct: list[CrossingRule] = []
    for rule in rules:
        if rule not in distinct:
            distinct.append(rule)
    groups = []
    for shared in distinct:
        names = tuple(name for name, rule in zip(classes, rules) if rule == shared)
        # With a setback smaller than the line's half width, the outer wire is over the feature.
        reach_m = max(shared.setback_m, design.outer_phase_m)
        groups.append(RuleGroup(kind, shared, names, ShapeIndex([classes[name] for name in names], reach_m)))
    return groups


def _joined(classes: dict[str, Shapes]) -> dict[str, Shapes]:
    """The classes that have features. Values that name the same class are joined, under the first spelling."""
    names: dict[str | Decimal, str] = {}
    joined: dict[str, Shapes] = {}
    for value, shapes in classes.items():
        if shapes:
            name = names.setdefault(class_key(value), value.strip())
            whole = joined.setdefault(name, Shapes())
            whole.lines.extend(shapes.lines)
            whole.polygons.extend(shapes.polygons)
    return joined
