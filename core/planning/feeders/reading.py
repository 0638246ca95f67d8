"""Reads the equipment, and a feeder from NODES and SECTIONS as tables or as a drawing."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...shapes import Shapes, chainages_m
from ...table import Table
from ...text import listed, name_key
from ..rows import Names, require_rows
from .equipment import Conductors, Transformers
from .network import Feeder, grow_tree
from .snapping import Snapped, nearest_on, snap

CONDUCTOR_COLUMNS = ("conductor", "voltage_kv", "ampacity_a", "r_ohm_per_km", "x_ohm_per_km", "cost_per_km")
TRANSFORMER_COLUMNS = ("rating_kva", "r_pu", "x_pu", "no_load_loss_kw", "cost")
LARGEST = 1e15  # products of these stay far from overflow
_LEAST_POSITIVE = 0.001
_MOST_VOLTAGE_KV = 150  # a larger number is surely in volts
_MOST_IMPEDANCE_PU = 0.5  # a larger number is surely in per cent


@dataclass(frozen=True, eq=False)
class Drawing:
    """The geometry of a drawn feeder, in true metres."""

    points: np.ndarray  # one for each row of NODES
    lines: list[np.ndarray]
    line_row: list[int]  # each line's row in SECTIONS


def read_conductors(table: Table) -> Conductors:
    require_rows(table)
    table.ids("conductor")  # refuses an empty one
    names = table.texts("conductor")
    voltage_kv = _positive(table, "voltage_kv")
    ampacity_a = _positive(table, "ampacity_a")
    seen: dict[tuple[str, float], int] = {}
    for index, key in enumerate(zip(map(name_key, names), voltage_kv)):
        if seen.setdefault(key, index) != index:
            raise InputError(f"{table.where(index)}: {names[index]} is listed twice at this voltage. Rename one.")
    table.numbers("voltage_kv", maximum=_MOST_VOLTAGE_KV)
    return Conductors(
        names=names,
        voltage_kv=voltage_kv,
        ampacity_a=ampacity_a,
        r_ohm_per_km=_not_negative(table, "r_ohm_per_km"),
        x_ohm_per_km=_not_negative(table, "x_ohm_per_km"),
        cost_per_km=_not_negative(table, "cost_per_km"),
    )


def read_transformers(table: Table) -> Transformers:
    if not len(table):
        raise InputError(f"{table.name} has no rows. Leave it unset to use the published transformers.")
    return Transformers(
        r_pu=table.numbers("r_pu", None, 0, _MOST_IMPEDANCE_PU),
        x_pu=table.numbers("x_pu", None, 0, _MOST_IMPEDANCE_PU),
        rating_kva=_positive(table, "rating_kva"),
        no_load_loss_kw=_not_negative(table, "no_load_loss_kw"),
        cost=_not_negative(table, "cost"),
    )


def feeder_from_tables(nodes: Table, sections: Table, measure_m: Callable[[int, list[int]], float]) -> Feeder:
    """The feeder whose sections name their nodes.

    `measure_m(section, its two nodes)` is called for each section that has no length_m.
    """
    names = Names(nodes, "node")
    ends = np.stack([names.find(sections, column) for column in ("from_node", "to_node")], axis=1)
    length_m = sections.numbers("length_m", np.nan, 0, LARGEST)
    for index in np.flatnonzero(np.isnan(length_m)).tolist():
        length_m[index] = measure_m(index, ends[index].tolist())
    return grow_tree(names.names, _loads_kva(nodes), nodes.flags("is_source"), ends, length_m)


def feeder_from_drawing(
    nodes: Table, sections: Table, drawing: Drawing, tolerance_m: float, progress: Progress
) -> tuple[Feeder, Snapped]:
    """The feeder whose nodes and sections are the joints and pieces of the snapped drawing.

    Points at one joint add their loads, and the first of them names it.
    """
    given = point_names(nodes)
    snapped = snap(drawing.lines, drawing.points, tolerance_m, progress)
    _refuse_unconnected_points(nodes, given, drawing, snapped, tolerance_m)
    is_source = nodes.flags("is_source")
    names = _joint_names(given, snapped, progress)
    length_m = _piece_lengths_m(sections, drawing, snapped)
    load_kva = np.bincount(snapped.point_joint, _loads_kva(nodes), len(names))
    has_source = np.bincount(snapped.point_joint, is_source, len(names)) > 0
    ends = np.array([piece.ends for piece in snapped.pieces])
    hint = (
        f" Lines are joined where they are within SNAP_TOLERANCE ({tolerance_m:g} m). "
        "Two lines drawn on top of each other make a loop."
    )
    # The user has not yet seen the names J1, J2 and so on, so a refusal says where a junction is.
    described = _with_junctions_described(names, sections, drawing, snapped)
    feeder = grow_tree(described, load_kva, has_source, ends, length_m, hint)
    names = _with_junctions_numbered(names, given)
    return replace(feeder, names=[names[row] for row in feeder.node_row]), snapped


def point_names(nodes: Table) -> list[str]:
    """The names of drawn points. If they have none, their row numbers are used."""
    if len(nodes) and not any(nodes.texts("node")):
        return [str(number) for number in nodes.row_numbers]
    return Names(nodes, "node").names


def _joint_names(given: list[str], snapped: Snapped, progress: Progress) -> list[str]:
    """The name of the first point at each joint. It is empty for a junction, which has no point."""
    names = [""] * len(snapped.joint_xy)
    for name, joint in zip(given, snapped.point_joint):
        if names[joint]:
            progress.info(f"Node {name} is at the same place as {names[joint]}, so their loads are added.")
        else:
            names[joint] = name
    return names


def _with_junctions_numbered(names: list[str], given: list[str]) -> list[str]:
    taken = set(map(name_key, given))
    numbered = (f"J{number}" for number in itertools.count(1))
    unused = (name for name in numbered if name_key(name) not in taken)
    return [name or next(unused) for name in names]


def _with_junctions_described(names: list[str], sections: Table, drawing: Drawing, snapped: Snapped) -> list[str]:
    rows: dict[int, set[int]] = {}
    for piece in snapped.pieces:
        for joint in piece.ends:
            rows.setdefault(joint, set()).add(sections.row_numbers[drawing.line_row[piece.line]])
    return [name or _junction(sorted(rows[joint])) for joint, name in enumerate(names)]


def _junction(rows: list[int]) -> str:
    if len(rows) == 1:
        return f"(an end of line {rows[0]})"
    return f"(where lines {'/'.join(map(str, rows))} meet)"


def _piece_lengths_m(sections: Table, drawing: Drawing, snapped: Snapped) -> np.ndarray:
    """Each piece's drawn length, or its share of its row's length_m if that is given."""
    line_m = [chainages_m(line)[-1] for line in drawing.lines]
    drawn_m = np.bincount(drawing.line_row, line_m, len(sections))
    stated_m = sections.numbers("length_m", np.nan, 0, LARGEST)
    scale = np.where(np.isnan(stated_m), 1.0, stated_m / np.maximum(drawn_m, 1e-9))
    piece_m = np.array([piece.end_m - piece.start_m for piece in snapped.pieces])
    return piece_m * scale[[drawing.line_row[piece.line] for piece in snapped.pieces]]


def _refuse_unconnected_points(
    nodes: Table, names: list[str], drawing: Drawing, snapped: Snapped, tolerance_m: float
) -> None:
    unconnected = [index for index, joint in enumerate(snapped.point_joint) if joint < 0]
    if unconnected:
        first = unconnected[0]
        gap_m = nearest_on(Shapes(drawing.lines).segments(), drawing.points[first])[0].min()
        raise InputError(
            f"In {nodes.name}, these nodes are an island, because they are not on any line: "
            f"{listed([names[index] for index in unconnected])}. "
            f"Node {names[first]} is {gap_m:,.2f} m from the nearest line, "
            f"and SNAP_TOLERANCE is {tolerance_m:g} m. "
            "Draw a line to each, move them, or raise SNAP_TOLERANCE."
        )


def _loads_kva(nodes: Table) -> np.ndarray:
    return nodes.numbers("load_kva", 0.0, 0, LARGEST)


def _positive(table: Table, column: str) -> np.ndarray:
    return table.numbers(column, None, _LEAST_POSITIVE, LARGEST)


def _not_negative(table: Table, column: str) -> np.ndarray:
    return table.numbers(column, None, 0, LARGEST)
