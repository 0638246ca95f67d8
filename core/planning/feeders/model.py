"""The cost, loading and linear voltage drop of each choice, and of a whole design."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .equipment import Conductors, Terms, Transformers
from .network import Feeder

NONE = -1
LOADING_CLASSES = ((0.25, "up to 25 %"), (0.5, "25 to 50 %"), (0.8, "50 to 80 %"), (np.inf, "over 80 %"))
FULL = 1 + 1e-9  # a load that equals a rating but for rounding still fits


@dataclass(frozen=True)
class Design:
    """By node: the conductor of the section that feeds it, and its transformer. Either may be `NONE`."""

    conductor: np.ndarray
    transformer: np.ndarray


@dataclass(frozen=True)
class Figures:
    """Losses are present values. Drop and loading are fractions, at the greatest load of the life."""

    investment: np.ndarray
    losses: np.ndarray
    drop: np.ndarray
    loading: np.ndarray

    @cached_property
    def cost(self) -> np.ndarray:
        """Infinite where the equipment cannot carry the load."""
        return np.where(self.loading <= FULL, self.investment + self.losses, np.inf)

    def pick(self, choice: np.ndarray) -> Figures:
        """One column of each row; zeros where the choice is `NONE`."""
        rows = np.arange(len(choice))
        tables = (self.investment, self.losses, self.drop, self.loading)
        return Figures(*(np.where(choice == NONE, 0.0, table[rows, choice]) for table in tables))


@dataclass(frozen=True)
class Appraisal:
    design: Design
    is_low: np.ndarray
    sections: Figures
    transformers: Figures
    line_drop: np.ndarray
    """From the source to the end of each node's section."""

    @property
    def drop(self) -> np.ndarray:
        """From the source to each node's load, which is behind its transformer if it has one."""
        return self.line_drop + self.transformers.drop

    @property
    def investment(self) -> float:
        return float(self.sections.investment.sum() + self.transformers.investment.sum())

    @property
    def losses(self) -> float:
        return float(self.sections.losses.sum() + self.transformers.losses.sum())

    @property
    def cost(self) -> float:
        return self.investment + self.losses


@dataclass(frozen=True)
class Model:
    feeder: Feeder
    conductors: Conductors
    transformers: Transformers
    terms: Terms

    @cached_property
    def section_figures(self) -> Figures:
        """(sections, conductors). S kVA loses S² R / (1000 V²) kW and drops S (R cos φ + X sin φ) / (1000 V²)."""
        wire = self.conductors
        terms = self.terms
        load_kva = self.feeder.downstream_kva[:, None]
        length_km = self.feeder.length_m[:, None] / 1000
        per_ohm = load_kva * length_km / (1000 * wire.voltage_kv**2)
        ohm_per_km = wire.r_ohm_per_km * terms.power_factor + wire.x_ohm_per_km * terms.reactive_factor
        return Figures(
            investment=length_km * wire.cost_per_km,
            losses=terms.load_price_per_kw * per_ohm * load_kva * wire.r_ohm_per_km,
            drop=terms.peak_growth * per_ohm * ohm_per_km,
            loading=terms.peak_growth * load_kva / wire.capacity_kva,
        )

    def transformer_figures(self, load_kva: np.ndarray) -> Figures:
        """(loads, transformers), for the first year's loads."""
        unit = self.transformers
        terms = self.terms
        share = load_kva[:, None] / unit.rating_kva
        load_loss_kw = unit.r_pu * share * load_kva[:, None]
        return Figures(
            investment=np.broadcast_to(unit.cost, share.shape),
            losses=terms.no_load_price_per_kw * unit.no_load_loss_kw + terms.load_price_per_kw * load_loss_kw,
            drop=terms.peak_growth * share * (unit.r_pu * terms.power_factor + unit.x_pu * terms.reactive_factor),
            loading=terms.peak_growth * share,
        )

    @property
    def largest_load_kva(self) -> float:
        """The greatest first-year load that one transformer carries for the whole life."""
        return float(self.transformers.rating_kva.max()) * FULL / self.terms.peak_growth

    def is_low(self, conductor: np.ndarray) -> np.ndarray:
        return (conductor != NONE) & self.conductors.is_low[conductor]

    def transformed_kva(self, is_low: np.ndarray) -> np.ndarray:
        """What a transformer at each node would carry: its own load, and the low-voltage sections that leave it."""
        feeder = self.feeder
        return feeder.load_kva + np.bincount(feeder.parent[is_low], feeder.downstream_kva[is_low], len(feeder))

    def appraise(self, design: Design) -> Appraisal:
        is_low = self.is_low(design.conductor)
        sections = self.section_figures.pick(design.conductor)
        transformers = self.transformer_figures(self.transformed_kva(is_low)).pick(design.transformer)
        step = sections.drop + np.where(is_low, transformers.drop[self.feeder.parent], 0.0)
        return Appraisal(design, is_low, sections, transformers, self.feeder.sum_from_source(step))

    def smallest_that_fits(self, design: Design, per_section: bool) -> Design:
        """The design's voltages, with the smallest equipment that carries the load, whatever it loses or drops."""
        wire = self.conductors
        unit = self.transformers
        is_low = self.is_low(design.conductor)
        fits = (self.section_figures.loading <= FULL) & (wire.is_low == is_low[:, None])
        if not per_section:
            for level in (is_low, ~is_low & (design.conductor != NONE)):
                fits[level] = fits[level].all(axis=0)
        carries = self.transformer_figures(self.transformed_kva(is_low)).loading <= FULL
        wires = np.lexsort([wire.cost_per_km, wire.ampacity_a])
        units = np.lexsort([unit.cost, unit.rating_kva])
        return Design(
            np.where(design.conductor == NONE, NONE, wires[fits[:, wires].argmax(axis=1)]),
            np.where(design.transformer == NONE, NONE, units[carries[:, units].argmax(axis=1)]),
        )
