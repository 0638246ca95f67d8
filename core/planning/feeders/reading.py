"""NODES, SECTIONS and the equipment, as tables or as a drawing, into a feeder."""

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


@dataclass(frozen=True, eq=False)
class Drawing:
    """In true metres: each row's point in NODES, and each line with its row in SECTIONS."""

    points: np.ndarray
    lines: list[np.ndarray]
    line_row: list[int]


def read_conductors(table: Table) -> Conductors:
    require_rows(table)
    table.ids("conductor")  # refuses an empty one
    names = table.texts("conductor")
    voltage_kv, ampacity_a = (_positive(table, column) for column in CONDUCTOR_COLUMNS[1:3])
    seen: dict[tuple[str, float], int] = {}
    for index, key in enumerate(zip(map(name_key, names), voltage_kv)):
        if seen.setdefault(key, index) != index:
            raise InputError(f"{table.where(index)}: {names[index]} is listed twice at this voltage. Rename one.")
    table.numbers("voltage_kv", maximum=150)  # more is surely volts
    rest = (table.numbers(column, None, 0, LARGEST) for column in CONDUCTOR_COLUMNS[3:])
    return Conductors(names, voltage_kv, ampacity_a, *rest)


def read_transformers(table: Table) -> Transformers:
    if not len(table):
        raise InputError(f"{table.name} has no rows. Leave it unset to use the published transformers.")
    r_pu, x_pu = (table.numbers(column, None, 0, 0.5) for column in ("r_pu", "x_pu"))  # more is surely per cent
    rest = (table.numbers(column, None, 0, LARGEST) for column in TRANSFORMER_COLUMNS[3:])
    return Transformers(_positive(table, "rating_kva"), r_pu, x_pu, *rest)


def feeder_from_tables(nodes: Table, sections: Table, measure_m: Callable[[int, list[int]], float]) -> Feeder:
    """`measure_m(section, its two nodes)` is called for a section with no length_m."""
    names = Names(nodes, "node")
    ends = np.stack([names.find(sections, column) for column in ("from_node", "to_node")], axis=1)
    length_m = sections.numbers("length_m", np.nan, 0, LARGEST)
    for index in np.flatnonzero(np.isnan(length_m)).tolist():
        length_m[index] = measure_m(index, ends[index].tolist())
    return grow_tree(names.names, _loads_kva(nodes), nodes.flags("is_source"), ends, length_m)


def feeder_from_drawing(
    nodes: Table, sections: Table, drawing: Drawing, tolerance_m: float, progress: Progress
) -> tuple[Feeder, Snapped]:
    """The feeder's rows are the joints and pieces. Points at one joint add their loads, and the first names it."""
    given = point_names(nodes)
    snapped = snap(drawing.lines, drawing.points, tolerance_m, progress)
    _refuse_strays(nodes, given, drawing, snapped, tolerance_m)
    is_source = nodes.flags("is_source")
    size = len(snapped.joint_xy)
    names: list[str] = [""] * size
    for name, joint in zip(given, snapped.point_joint):
        if names[joint]:
            progress.info(f"Node {name} is at the same place as {names[joint]}, so their loads are added.")
        names[joint] = names[joint] or name
    taken = set(map(name_key, given))
    fresh = (name for name in map("J{}".format, itertools.count(1)) if name_key(name) not in taken)
    # A junction's name is new to the user, so a refusal says where it is.
    rows: dict[int, set[int]] = {}
    for piece in snapped.pieces:
        for joint in piece.ends:
            rows.setdefault(joint, set()).add(sections.row_numbers[drawing.line_row[piece.line]])
    explained = [name or _junction(sorted(rows[joint])) for joint, name in enumerate(names)]
    names = [name or next(fresh) for name in names]

    drawn_m = np.bincount(drawing.line_row, [chainages_m(line)[-1] for line in drawing.lines], len(sections))
    stated_m = sections.numbers("length_m", np.nan, 0, LARGEST)
    stretch = np.where(np.isnan(stated_m), 1.0, stated_m / np.maximum(drawn_m, 1e-9))
    length_m = [(piece.end_m - piece.start_m) * stretch[drawing.line_row[piece.line]] for piece in snapped.pieces]
    load_kva, sources = (np.bincount(snapped.point_joint, values, size) for values in (_loads_kva(nodes), is_source))
    ends = np.array([piece.ends for piece in snapped.pieces])
    hint = f" Lines are joined within SNAP_TOLERANCE, {tolerance_m:g} m, and two drawn on one another make a loop."
    feeder = grow_tree(explained, load_kva, sources > 0, ends, np.array(length_m), hint)
    return replace(feeder, names=[names[row] for row in feeder.node_row]), snapped


def point_names(nodes: Table) -> list[str]:
    """Drawn points need no names: their rows serve."""
    if len(nodes) and not any(nodes.texts("node")):
        return [str(number) for number in nodes.row_numbers]
    return Names(nodes, "node").names


def _junction(rows: list[int]) -> str:
    if len(rows) == 1:
        return f"(an end of line {rows[0]})"
    return f"(where lines {'/'.join(map(str, rows))} meet)"


def _refuse_strays(nodes: Table, names: list[str], drawing: Drawing, snapped: Snapped, tolerance_m: float) -> None:
    strays = [index for index, joint in enumerate(snapped.point_joint) if joint < 0]
    if strays:
        gap_m = nearest_on(Shapes(drawing.lines).segments(), drawing.points[strays[0]])[0].min()
        raise InputError(
            f"In {nodes.name}, these nodes are an island, on no line: {listed([names[index] for index in strays])}. "
            f"Node {names[strays[0]]} is {gap_m:,.2f} m from the nearest, and SNAP_TOLERANCE is {tolerance_m:g} m. "
            "Draw a line to each, move them, or raise SNAP_TOLERANCE."
        )


def _loads_kva(nodes: Table) -> np.ndarray:
    return nodes.numbers("load_kva", 0.0, 0, LARGEST)


def _positive(table: Table, column: str) -> np.ndarray:
    return table.numbers(column, None, 0.001, LARGEST)
