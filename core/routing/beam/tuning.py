"""The fixed numbers of the beam search. Lengths are in economic spans, and costs are in the cost of one such span."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class BeamTuning:
    """Which lines stay in the beam, and how they are extended."""

    # This share of the beam starts a new leg in each round, with so many headings from each bend. Most headings fail,
    # so a few of the best lines try many, and the rest of the beam goes straight on.
    turning_share: float = 0.45
    headings_per_bend: int = 20
    # Two bends that are nearer than this, at the same height, count as one.
    same_bend_spans: float = 1 / 40
    # A leg that is aimed at a point rarely survives longer than this.
    longest_aimed_spans: int = 20
    # No span is longer than this. Every line would pay for looking further, and very few would gain.
    longest_span_spans: int = 2
    # A bend may have to come early. So one next tower is chosen with the gain per metre cut by a random share in this
    # range. Above 1, a metre gained counts against it.
    early_bend_range: tuple[float, float] = (0.3, 1.3)

    # Without a penalty for crowding, the beam fills with copies of one line. The penalty is a cost in spans, times
    # log(1 + the better lines in the same square). In a small square, lines are nearly the same.
    small_square_spans: float = 0.1
    small_square_penalty: float = 0.2
    # In a large square, they share a corridor. Early passes spread over the ground, and late ones concentrate.
    large_square_spans: float = 1.7
    first_large_square_penalty: float = 2.5
    last_large_square_penalty: float = 0.07
    # A line is dropped if it scores worse than the best by this cost in spans. A pass that spreads allows more.
    margin_spans: float = 2
    margin_per_penalty: float = 4
    # A pass ends after so many rounds without this gain, as its lines have met ground that they cannot cross.
    most_idle_rounds: int = 12
    least_gain_spans: float = 0.1

    # Of a pass's cheapest finished lines, a few that differ are kept. Each later costs a close price.
    finished_lines_examined: int = 300
    lines_per_pass: int = 6
    most_lines: int = 36
    # Bounds the memory of one table [station, line].
    batch_stations: int = 100_000


@dataclass(frozen=True)
class HeadingTuning:
    """The directions of new legs."""

    # Headings spread around the one in which the cost-to-go falls fastest. Some spread wider, to find detours.
    spread_rad: float = 0.25
    wide_probability: float = 0.25
    wide_factor: float = 3
    # The cost-to-go is too coarse to see the way out of a dead end around the terminal.
    at_start_factor: float = 4
    # This share of the headings points at a marker on an earlier line, since few random legs would hit a narrow gap.
    at_marker_probability: float = 0.6
    # The marker is this far ahead, and one of the so many with about that cost-to-go, so that it may be on any line.
    marker_ahead_spans: tuple[float, float] = (1, 8)
    marker_choices: int = 8
    # A small miss makes the leg a new one. A marker further aside than the angle is in another corridor.
    marker_miss_spans: float = 0.03
    most_aside_rad: float = 0.9
    # This share of the bends also aims at the bends of the few best lines, and so can take over any part of them.
    at_bends_probability: float = 0.5
    best_lines: int = 5


@dataclass(frozen=True)
class CostToGoTuning:
    """How the estimate learns from a pass. A patch is a square of one span."""

    # Ground that no line has reached is taken to cost this much more, in spans, for each patch of distance.
    unknown_cost_spans: float = 0.25
    # Unsmoothed, the estimate would draw every line to the few cheapest towers of the last pass.
    blur_patches: float = 0.8


BEAM = BeamTuning()
HEADINGS = HeadingTuning()
COST_TO_GO = CostToGoTuning()
