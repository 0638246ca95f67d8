"""A small 132 kV grid that can no longer supply its towns, and a new power station that is not yet connected."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from ...planning.expansion.neighbours import neighbours
from ..landscape import Landscape, Layer, Place

_TOWNS = 6
_MIN_GAP_M = 1500  # between substations, if there are enough places
_LOAD_MW = 440
_OLD_STATION_MW = 200
_NEW_STATION_MW = 340
_OLD_STATION_OUTPUT_MW = 170
_CAPACITY_MW = 100.0
_REACTANCE_PU_PER_KM = 0.0023
_COST_PER_KM = 115.0  # about that of the 132 kV design on open, level ground


def grid_layers(landscape: Landscape, price_factor: float) -> list[Layer]:
    """The layers `substations`, `circuits` and `corridors`.

    `circuits` are the existing lines. `corridors` holds those and the candidates, priced by straight distance.
    """
    towns = _choose_towns(landscape.places)
    town_xy = np.array([town.substation_xy for town in towns])
    xy = np.vstack([town_xy, _new_station_xy(town_xy, landscape.open_sites)])
    names = [*(town.name for town in towns), "New station"]
    tree = minimum_spanning_tree(cdist(town_xy, town_xy))
    built = sorted((min(pair), max(pair)) for pair in zip(*tree.nonzero()))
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
            table["cost"] = (price_factor * (_COST_PER_KM * length_km).round()).tolist()
            table["max_new"] = [3] * len(ends)
        return Layer(name, "line", [xy[list(pair)] for pair in ends], table)

    return [
        Layer("substations", "point", list(xy), {"bus": names, **_power_columns(towns, xy)}),
        lines("circuits", built, priced=False),
        lines("corridors", pairs, priced=True),
    ]


def _choose_towns(places: list[Place]) -> list[Place]:
    """The largest place and those nearest to it. A place very close to a nearer one is taken last."""
    largest = max(places, key=lambda place: place.population)
    nearest_first = np.argsort([np.hypot(*(place.xy - largest.xy)) for place in places])
    xy = [places[index].substation_xy for index in nearest_first]
    too_close = np.tril(cdist(xy, xy) < _MIN_GAP_M, -1).any(axis=1)
    chosen = nearest_first[np.argsort(too_close, kind="stable")][:_TOWNS]
    return [places[index] for index in sorted(chosen)]


def _new_station_xy(town_xy: np.ndarray, open_sites: np.ndarray) -> np.ndarray:
    """The open site that is about as far from the towns as they are from each other."""
    to_second_neighbour_m = np.sort(cdist(town_xy, town_xy))[:, 2]
    wanted_m = max(np.median(to_second_neighbour_m), 2000)
    to_town_m = cdist(open_sites, town_xy).min(axis=1)
    return open_sites[np.abs(to_town_m - wanted_m).argmin()]


def _power_columns(towns: list[Place], xy: np.ndarray) -> dict[str, list]:
    """The load and generation of each bus. The new station is the last bus, and the old one is furthest from it."""
    weight = np.sqrt([town.population for town in towns])
    load_mw = np.append(np.round(_LOAD_MW * weight / weight.sum()), 0)
    old_station = cdist(xy[:-1], xy[-1:]).argmax()
    max_mw = np.zeros(len(xy))
    max_mw[old_station] = _OLD_STATION_MW
    max_mw[-1] = _NEW_STATION_MW
    fixed_mw = np.zeros(len(xy))
    fixed_mw[old_station] = _OLD_STATION_OUTPUT_MW
    fixed_mw[-1] = load_mw.sum() - _OLD_STATION_OUTPUT_MW
    return {"load_mw": load_mw.tolist(), "gen_max_mw": max_mw.tolist(), "gen_fixed_mw": fixed_mw.tolist()}
