"""A backward/forward-sweep load flow: the check on the linear drops that the search works with."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .model import NONE, Design, Model

MAX_SWEEPS = 200


@dataclass(frozen=True)
class LoadFlow:
    """Drops as in `Appraisal`, and the loss in conductors and windings, at the greatest load of the life."""

    line_drop: np.ndarray
    drop: np.ndarray
    loss_kw: float


def load_flow(model: Model, design: Design) -> LoadFlow | None:
    """Balanced constant-power loads, per unit on 1 kVA, with the source at 1. `None` if the voltage collapses."""
    feeder = model.feeder
    wire = model.conductors
    unit = model.transformers
    terms = model.terms
    is_low = model.is_low(design.conductor)
    per_km = (wire.r_ohm_per_km + 1j * wire.x_ohm_per_km) / (1000 * wire.voltage_kv**2)
    section = per_km[design.conductor] * feeder.length_m / 1000
    winding = ((unit.r_pu + 1j * unit.x_pu) / unit.rating_kva)[design.transformer] * (design.transformer != NONE)
    power = feeder.load_kva * terms.peak_growth * (terms.power_factor + 1j * terms.reactive_factor)

    at_load = np.ones(len(feeder), complex)
    for _ in range(MAX_SWEEPS):
        transformed = np.conj(power / at_load)
        current = feeder.sum_below(transformed)
        np.add.at(transformed, feeder.parent[is_low], current[is_low])
        across = winding * transformed
        on_line = 1 - feeder.sum_from_source(section * current + is_low * across[feeder.parent])
        before = at_load
        at_load = on_line - across
        if np.abs(at_load - before).max() < 1e-11:
            loss_kw = section.real @ np.abs(current) ** 2 + winding.real @ np.abs(transformed) ** 2
            return LoadFlow(1 - np.abs(on_line), 1 - np.abs(at_load), float(loss_kw))
    return None
