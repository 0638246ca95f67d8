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
    """The equipment at each node: the conductor of the section that feeds it, and its transformer.

    Both are indices, and either may be `NONE`.
    """

    conductor: np.ndarray
    transformer: np.ndarray


@dataclass(frozen=True)
class Figures:
    """The costs and the electrical results of some equipment.

    Losses are present values. Drop and loading are fractions, at the greatest load of the life.
    """

    investment: np.ndarray
    losses: np.ndarray
    drop: np.ndarray
    loading: np.ndarray

    @cached_property
    def cost(self) -> np.ndarray:
        """Investment plus losses, or infinity where the equipment cannot carry the load."""
        return np.where(self.loading <= FULL, self.investment + self.losses, np.inf)

    def pick(self, choice: np.ndarray) -> Figures:
        """One column of each row; zeros where the choice is `NONE`."""
        rows = np.arange(len(choice))

        def picked(table: np.ndarray) -> np.ndarray:
            return np.where(choice == NONE, 0.0, table[rows, choice])

        return Figures(
            investment=picked(self.investment),
            losses=picked(self.losses),
            drop=picked(self.drop),
            loading=picked(self.loading),
        )


@dataclass(frozen=True)
class Appraisal:
    """A design with its costs and voltage drops. Each array has one entry for each node."""

    design: Design
    is_low: np.ndarray  # whether the node's section is at the low voltage
    sections: Figures
    transformers: Figures
    line_drop: np.ndarray  # from the source to the end of the node's section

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
    """One design problem: a feeder, the equipment to choose from, and the terms that price it."""

    feeder: Feeder
    conductors: Conductors
    transformers: Transformers
    terms: Terms

    @cached_property
    def section_figures(self) -> Figures:
        """The figures of each conductor on each section, as arrays of (sections, conductors).

        A load of S kVA loses S² R / (1000 V²) kW and drops S (R cos φ + X sin φ) / (1000 V²).
        """
        conductors = self.conductors
        terms = self.terms
        load_kva = self.feeder.downstream_kva[:, None]
        length_km = self.feeder.length_m[:, None] / 1000
        drop_per_ohm_per_km = load_kva * length_km / (1000 * conductors.voltage_kv**2)
        r_ohm_per_km = conductors.r_ohm_per_km
        x_ohm_per_km = conductors.x_ohm_per_km
        ohm_per_km = r_ohm_per_km * terms.power_factor + x_ohm_per_km * terms.reactive_factor
        return Figures(
            investment=length_km * conductors.cost_per_km,
            losses=terms.load_price_per_kw * drop_per_ohm_per_km * load_kva * r_ohm_per_km,
            drop=terms.peak_growth * drop_per_ohm_per_km * ohm_per_km,
            loading=terms.peak_growth * load_kva / conductors.capacity_kva,
        )

    def transformer_figures(self, load_kva: np.ndarray) -> Figures:
        """The figures of each transformer at these first-year loads, as (loads, transformers)."""
        transformers = self.transformers
        terms = self.terms
        share = load_kva[:, None] / transformers.rating_kva
        load_loss_kw = transformers.r_pu * share * load_kva[:, None]
        no_load_losses = terms.no_load_price_per_kw * transformers.no_load_loss_kw
        drop_pu = transformers.r_pu * terms.power_factor + transformers.x_pu * terms.reactive_factor
        return Figures(
            investment=np.broadcast_to(transformers.cost, share.shape),
            losses=no_load_losses + terms.load_price_per_kw * load_loss_kw,
            drop=terms.peak_growth * share * drop_pu,
            loading=terms.peak_growth * share,
        )

    @property
    def largest_load_kva(self) -> float:
        """The greatest first-year load that one transformer carries for the whole life."""
        return float(self.transformers.rating_kva.max()) * FULL / self.terms.peak_growth

    def is_low(self, conductor: np.ndarray) -> np.ndarray:
        """Which of these chosen conductors are at the low voltage."""
        return (conductor != NONE) & self.conductors.is_low[conductor]

    def transformed_kva(self, is_low: np.ndarray) -> np.ndarray:
        """What a transformer at each node would carry: its load, and its low-voltage branches."""
        feeder = self.feeder
        branches_kva = np.bincount(feeder.parent[is_low], feeder.downstream_kva[is_low], len(feeder))
        return feeder.load_kva + branches_kva

    def appraise(self, design: Design) -> Appraisal:
        is_low = self.is_low(design.conductor)
        sections = self.section_figures.pick(design.conductor)
        load_kva = self.transformed_kva(is_low)
        transformers = self.transformer_figures(load_kva).pick(design.transformer)
        drop_from_parent = sections.drop + np.where(is_low, transformers.drop[self.feeder.parent], 0.0)
        line_drop = self.feeder.sum_from_source(drop_from_parent)
        return Appraisal(design, is_low, sections, transformers, line_drop)

    def smallest_that_fits(self, design: Design, per_section: bool) -> Design:
        """The same voltages with the smallest equipment that carries the load.

        Losses and voltage drop are ignored.
        """
        conductors = self.conductors
        is_low = self.is_low(design.conductor)
        fits = (self.section_figures.loading <= FULL) & (conductors.is_low == is_low[:, None])
        if not per_section:
            is_high = ~is_low & (design.conductor != NONE)
            for level in (is_low, is_high):
                fits[level] = fits[level].all(axis=0)
        conductor = _smallest(fits, conductors.ampacity_a, conductors.cost_per_km)
        carries = self.transformer_figures(self.transformed_kva(is_low)).loading <= FULL
        transformer = _smallest(carries, self.transformers.rating_kva, self.transformers.cost)
        return Design(
            np.where(design.conductor == NONE, NONE, conductor),
            np.where(design.transformer == NONE, NONE, transformer),
        )


def _smallest(fits: np.ndarray, size: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """For each row, the smallest equipment that fits. Of equal sizes, it is the cheapest."""
    order = np.lexsort([cost, size])
    return order[fits[:, order].argmax(axis=1)]
