"""A small 132 kV grid whose towns have outgrown it, and a new power station that is not yet connected."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ..planning.expansion.neighbours import neighbours
from .landscape import Landscape, Layer

_TOWNS = 6
_APART_M = 1500
_LOAD_MW = 440
_OLD_STATION_MW = 200
_NEW_STATION_MW = 340
_OLD_SHARE_MW = 170
_CAPACITY_MW = 100.0
_REACTANCE_PU_PER_KM = 0.0023
_COST_PER_KM = 115.0  # about that of the 132 kV design on open, level ground


def grid_layers(landscape: Landscape) -> list[Layer]:
    """`substations`; the existing `circuits`; and `corridors`: those, and candidates priced by straight distance."""
    first = int(np.argmax([place.population for place in landscape.places]))
    nearest = np.argsort([np.hypot(*(place.xy - landscape.places[first].xy)) for place in landscape.places])
    # Places that crowd a nearer one come last.
    apart_m = cdist(*[[landscape.places[index].substation_xy for index in nearest]] * 2)
    crowded = np.tril(apart_m < _APART_M, -1).any(axis=1)
    towns = [landscape.places[index] for index in sorted(nearest[np.argsort(crowded, kind="stable")][:_TOWNS])]
    xy = np.array([town.substation_xy for town in towns])
    xy = np.vstack([xy, _station(xy, landscape.open_sites)])
    names = [*(town.name for town in towns), "New station"]
    weight = np.sqrt([town.population for town in towns])
    load_mw = np.append(np.round(_LOAD_MW * weight / weight.sum()), 0)
    most_mw, fixed_mw = np.zeros((2, len(xy)))
    stations = [cdist(xy[:-1], xy[-1:]).argmax(), -1]
    most_mw[stations] = _OLD_STATION_MW, _NEW_STATION_MW
    fixed_mw[stations] = _OLD_SHARE_MW, load_mw.sum() - _OLD_SHARE_MW
    columns = {"load_mw": load_mw, "gen_max_mw": most_mw, "gen_fixed_mw": fixed_mw}
    built = sorted((min(pair), max(pair)) for pair in zip(*minimum_spanning_tree(cdist(xy[:-1], xy[:-1])).nonzero()))
    pairs = sorted({*built, *neighbours(xy, 3)})

    def lines(name: str, ends: list[tuple[int, int]], priced: bool) -> Layer:
        length_km = np.array([np.hypot(*(xy[start] - xy[end])) / 1000 for start, end in ends])
        table: dict[str, list] = {
            "from_bus": [names[start] for start, _ in ends],
            "to_bus": [names[end] for _, end in ends],
            "existing": [int(pair in built) for pair in ends],
            "reactance_pu": (_REACTANCE_PU_PER_KM * length_km).round(5).tolist(),
            "capacity_mw": [_CAPACITY_MW] * len(ends),
        }
        if priced:
            table.update(cost=(_COST_PER_KM * length_km).round().tolist(), max_new=[3] * len(ends))
        return Layer(name, "line", [xy[list(pair)] for pair in ends], table)

    buses = {"bus": names, **{name: values.tolist() for name, values in columns.items()}}
    return [
        Layer("substations", "point", list(xy), buses),
        lines("circuits", built, False),
        lines("corridors", pairs, True),
    ]


def _station(town_xy: np.ndarray, open_sites: np.ndarray) -> np.ndarray:
    """The open site that lies as far from the towns as they do from each other."""
    spacing_m = np.median(np.sort(cdist(town_xy, town_xy))[:, 2])
    return np.asarray(open_sites[np.abs(cdist(open_sites, town_xy).min(axis=1) - max(spacing_m, 2000)).argmin()])
