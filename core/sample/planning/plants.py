"""Candidate sites for solar plants, and the places that they could supply."""

from __future__ import annotations

import numpy as np

from ..landscape import Landscape, Layer

# So few that the exact front is found in seconds.
_SITES = 5
_DEMANDS = 8
_DEMAND_MW = 120
_SIZES = np.array([0.55, 0.35, 0.7, 0.3, 0.45])  # each site's capacity, as a share of all demand
_COST_PER_MW = np.array([24.0, 31.0, 21.0, 34.0, 27.0])
# From clearing the land. The cheap sites emit most, so that there is a trade-off.
_EMISSIONS_PER_MW = np.array([0.9, 0.5, 1.2, 0.4, 0.7])


def plant_layers(landscape: Landscape, price_factor: float) -> list[Layer]:
    """The layers `sites` and `demands`, as points that a line can reach."""
    places = sorted(landscape.places, key=lambda place: -place.population)[:_DEMANDS]
    weight = np.sqrt([place.population for place in places])
    amount = np.maximum(np.round(_DEMAND_MW * weight / weight.sum()), 1)
    demand_xy = np.array([place.substation_xy for place in places])
    site_xy = _choose_sites(landscape.open_sites, demand_xy)
    capacity = np.round(_SIZES * amount.sum())
    sites = {
        "site": [f"Site {letter}" for letter in "ABCDE"],
        "capacity": capacity.tolist(),
        "fixed_cost": (price_factor * np.round(capacity * _COST_PER_MW, -1)).tolist(),
        "emissions": np.round(capacity * _EMISSIONS_PER_MW).tolist(),
    }
    demands = {"demand": [place.name for place in places], "amount": amount.tolist()}
    return [
        Layer("sites", "point", list(site_xy), sites),
        Layer("demands", "point", list(demand_xy), demands),
    ]


def _choose_sites(open_sites: np.ndarray, demand_xy: np.ndarray) -> np.ndarray:
    """Open sites that are spread from west to east, and are at least 500 m from the demands if possible."""
    gap_m = np.linalg.norm(open_sites[:, None] - demand_xy, axis=2).min(axis=1)
    min_gap_m = min(500, np.sort(gap_m)[-_SITES])
    candidates = open_sites[gap_m >= min_gap_m]
    # Divide the candidates into equal groups, and take the middle of each.
    ends_and_middles = np.linspace(0, len(candidates) - 1, 2 * _SITES + 1).round().astype(int)
    return candidates[ends_and_middles[1::2]]
