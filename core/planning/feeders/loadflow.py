"""A backward/forward sweep load flow, which checks the linear drops that the search uses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .model import NONE, Design, Model

_MAX_ITERATIONS = 200
_TOLERANCE_PU = 1e-11


@dataclass(frozen=True)
class LoadFlow:
    """The exact voltage drops and losses of a design, at the greatest load of the life."""

    line_drop: np.ndarray  # from the source to the end of each node's section
    drop: np.ndarray  # from the source to each node's load
    loss_kw: float  # in conductors and windings


def load_flow(model: Model, design: Design) -> LoadFlow | None:
    """Solve for balanced constant-power loads. The result is None if the voltage collapses.

    Values are per unit on a base of 1 kVA, and the source's voltage is 1.
    """
    feeder = model.feeder
    terms = model.terms
    is_low = model.is_low(design.conductor)
    section_z, winding_z = _impedances(model, design)
    power = feeder.load_kva * terms.peak_growth * (terms.power_factor + 1j * terms.reactive_factor)

    load_voltage = np.ones(len(feeder), complex)
    for _ in range(_MAX_ITERATIONS):
        # Backward: the currents, from the loads to the source.
        load_current = np.conj(power / load_voltage)
        section_current = feeder.sum_below(load_current)
        winding_current = load_current.copy()
        np.add.at(winding_current, feeder.parent[is_low], section_current[is_low])
        # Forward: the voltages, from the source to the loads.
        winding_drop = winding_z * winding_current
        drop_from_parent = section_z * section_current + is_low * winding_drop[feeder.parent]
        line_voltage = 1 - feeder.sum_from_source(drop_from_parent)
        previous = load_voltage
        load_voltage = line_voltage - winding_drop
        if np.abs(load_voltage - previous).max() < _TOLERANCE_PU:
            section_loss_kw = section_z.real @ np.abs(section_current) ** 2
            winding_loss_kw = winding_z.real @ np.abs(winding_current) ** 2
            loss_kw = float(section_loss_kw + winding_loss_kw)
            return LoadFlow(1 - np.abs(line_voltage), 1 - np.abs(load_voltage), loss_kw)
    return None


def _impedances(model: Model, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The impedance of each node's section and of its transformer, per unit on 1 kVA."""
    conductors = model.conductors
    transformers = model.transformers
    base_ohm = 1000 * conductors.voltage_kv**2
    z_per_km = (conductors.r_ohm_per_km + 1j * conductors.x_ohm_per_km) / base_ohm
    section_z = z_per_km[design.conductor] * model.feeder.length_m / 1000
    transformer_z = (transformers.r_pu + 1j * transformers.x_pu) / transformers.rating_kva
    return section_z, transformer_z[design.transformer] * (design.transformer != NONE)
