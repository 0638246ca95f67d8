"""Candidate sites for solar plants, and the places that they could supply."""

from __future__ import annotations

import numpy as np

from .landscape import Landscape, Layer

_SITES, _DEMANDS = 5, 8  # few enough for the exact front to take seconds
_DEMAND_MW = 120
_SIZES = np.array([0.55, 0.35, 0.7, 0.3, 0.45])  # each site's capacity, as a share of all demand
_COST_PER_MW = np.array([24.0, 31.0, 21.0, 34.0, 27.0])
_EMISSIONS_PER_MW = np.array([0.9, 0.5, 1.2, 0.4, 0.7])  # of clearing the land; the cheap sites are the dirty ones


def plant_layers(landscape: Landscape) -> list[Layer]:
    """`sites` and `demands`, as points that a line can reach."""
    places = sorted(landscape.places, key=lambda place: -place.population)[:_DEMANDS]
    weight = np.sqrt([place.population for place in places])
    amount = np.maximum(np.round(_DEMAND_MW * weight / weight.sum()), 1)
    demand_xy = np.array([place.substation_xy for place in places])
    gap_m = np.linalg.norm(landscape.open_sites[:, None] - demand_xy, axis=2).min(axis=1)
    apart = landscape.open_sites[gap_m >= min(500, np.sort(gap_m)[-_SITES])]
    site_xy = apart[np.linspace(0, len(apart) - 1, 2 * _SITES + 1).round().astype(int)[1::2]]
    capacity = np.round(_SIZES * amount.sum())
    sites = {
        "site": [f"Site {letter}" for letter in "ABCDE"],
        "capacity": capacity.tolist(),
        "fixed_cost": np.round(capacity * _COST_PER_MW, -1).tolist(),
        "emissions": np.round(capacity * _EMISSIONS_PER_MW).tolist(),
    }
    demands = {"demand": [place.name for place in places], "amount": amount.tolist()}
    return [Layer("sites", "point", list(site_xy), sites), Layer("demands", "point", list(demand_xy), demands)]
