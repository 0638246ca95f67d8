"""How much work a search does, from the user's EFFORT and the length of the line. Lengths are in economic spans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .settings import Settings


@dataclass(frozen=True)
class Effort:
    """The sizes of one effort, for a line of the usual length. docs/benchmarks.md compares the efforts."""

    population: int
    generations: int
    first_routes_share: float  # first routes for each member of the population
    beam_width: int
    beam_passes: int | None  # None for a single pass, however short the line is
    classic_population: int
    classic_generations: int
    # Placing the towers exactly can take longer than the search. These bound the routes that get them: in number, and
    # in spans times tower heights.
    most_routes: int | None = None
    most_spotting_work: int | None = None


QUICK = Effort(
    population=6,
    generations=1,
    first_routes_share=0.85,
    beam_width=600,
    beam_passes=None,
    classic_population=20,
    classic_generations=20,
    most_routes=10,
)
NORMAL = Effort(
    population=28,
    generations=13,
    first_routes_share=1.25,
    beam_width=2700,
    beam_passes=6,
    classic_population=50,
    classic_generations=50,
    most_spotting_work=24_000,
)
THOROUGH = Effort(
    population=40,
    generations=50,
    first_routes_share=1.5,
    beam_width=5000,
    beam_passes=14,
    classic_population=100,
    classic_generations=200,
)
EFFORTS = (QUICK, NORMAL, THOROUGH)


@dataclass(frozen=True)
class Scaling:
    """How the sizes of an effort change with the task, so that the wait stays about the same."""

    # Work grows with length, so each size is multiplied by a power of usual spans / spans, within a range.
    usual_spans: int = 42
    generations_range: tuple[float, float] = (0.27, 1.0)
    beam_width_range: tuple[float, float] = (0.3, 1.3)
    beam_passes_range: tuple[float, float] = (0.3, 2.4)
    # The power for generations and passes, which take time in proportion to their number. For the width it is 1.
    repeats_power: float = 1.5
    # Each line of the beam takes far longer with several tower heights, or with layers to cross.
    slow_beam_share: float = 0.5
    # With one objective there is no front to cover.
    one_objective_population_share: float = 0.5
    # Up to half of the first routes are left out if together they would have more spans than this.
    most_first_route_spans: int = 4500
    # However long the line is, so many routes may get their towers.
    fewest_routes: int = 15


SCALING = Scaling()


def population_size(settings: Settings, objective_count: int) -> int:
    share = 1 if objective_count > 1 else SCALING.one_objective_population_share
    return settings.population or round(EFFORTS[settings.effort].population * share)


def first_route_count(settings: Settings, population: int, spans: float) -> int:
    wanted = round(population * EFFORTS[settings.effort].first_routes_share)
    affordable = int(SCALING.most_first_route_spans / spans)
    return min(wanted, max(affordable, wanted // 2))


def generation_count(settings: Settings, spans: float) -> int:
    if settings.generations is not None:
        return settings.generations
    factor = _length_factor(spans, SCALING.repeats_power, SCALING.generations_range)
    return max(round(EFFORTS[settings.effort].generations * factor), 1)


def beam_width(settings: Settings, spans: float, is_slow: bool) -> int:
    factor = _length_factor(spans, 1, SCALING.beam_width_range)
    return round(EFFORTS[settings.effort].beam_width * factor * (SCALING.slow_beam_share if is_slow else 1))


def beam_passes(settings: Settings, spans: float) -> int:
    passes = EFFORTS[settings.effort].beam_passes
    if passes is None:
        return 1
    return max(round(passes * _length_factor(spans, SCALING.repeats_power, SCALING.beam_passes_range)), 1)


def classic_sizes(settings: Settings) -> tuple[int, int]:
    """The population and the generations of the classic method."""
    effort = EFFORTS[settings.effort]
    generations = effort.classic_generations if settings.generations is None else settings.generations
    return settings.population or effort.classic_population, generations


def affordable_routes(settings: Settings, spans: float, tower_heights: int) -> int:
    """How many routes there is time to spot exactly. It is at most MAX_ROUTES."""
    effort = EFFORTS[settings.effort]
    most = effort.most_routes or settings.max_routes
    if effort.most_spotting_work:
        most = max(int(effort.most_spotting_work / spans / tower_heights), SCALING.fewest_routes)
    return min(most, settings.max_routes)


def _length_factor(spans: float, power: float, limits: tuple[float, float]) -> float:
    return float(np.clip((SCALING.usual_spans / spans) ** power, *limits))
