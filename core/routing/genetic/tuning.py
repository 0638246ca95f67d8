"""The fixed numbers of the genetic operators. A length in spans is in economic spans, so that it suits any design."""

from __future__ import annotations

from dataclasses import dataclass

from ...line.spotting.stations import COARSE_STEPS_PER_SPAN


@dataclass(frozen=True)
class SamplingTuning:
    """The first routes."""

    # After this many guide paths, noise is added to the ground, or most paths would be the same.
    paths_without_noise: int = 7
    # Small patches of noise move a path a little, and large ones move it into another corridor.
    noise_patch_spans: tuple[float, float] = (2, 12)
    noise_strength: tuple[float, float] = (0.03, 0.3)
    # Tower sites are drawn in a strip along a guide path. It is wider where cost has a larger share, since the guide
    # does not see what the shape of the ground does to cost.
    strip_width_spans: float = 1
    strip_width_for_cost_spans: float = 1.5
    strip_sites_per_span: int = 20
    # Each site spreads by a random share of that width, so that the strip is densest along the path.
    strip_spread_share: tuple[float, float] = (0.2, 1)
    # Each site of a good span also gets this many longer legs, which can save bends.
    links_per_site: int = 8
    longest_link_spans: int = 14
    # Some towers of a chain of spans will end up in line. So each pays only a random share of a bend's extra price.
    bend_price_share: tuple[float, float] = (0.3, 1)

    # If no first route can be built, up to this many more are tried. Their guide paths keep away from the legs that
    # failed: within this distance of each, the ground's factor grows by this much.
    most_resampled: int = 12
    avoided_radius_spans: float = 1.5
    avoided_factor: float = 2
    most_avoided_legs: int = 20
    # The last fallback takes this many random routes. One that can be built is enough to go on from.
    random_routes: int = 3


@dataclass(frozen=True)
class SiteTuning:
    """Random tower sites, and random legs between them."""

    # The best of a few draws is taken. Some sites ignore their score, since the ground may matter more than it.
    draws: int = 3
    unscored_probability: float = 0.4
    # The most that move onto the access network. No random draw would hit a road.
    most_move_probability: float = 0.8
    # A site moves only if it stays within so many of its spreads from its centre, plus this distance.
    move_spreads: float = 3
    move_spans: float = 0.25
    # The lengths of random legs start here, and favour short ones by this power, since a long leg is slow to price.
    shortest_link_spans: float = 1 / 3
    short_link_bias: float = 1.5
    # For the same reason, a mutation or a crossover tries a leg longer than this only by chance.
    long_leg_spans: int = 10


@dataclass(frozen=True)
class ScreenTuning:
    """The screening of single spans. The counts are for each span's length along the strip."""

    # Every span gets a first look at very few points, and the best are kept.
    first_look_steps: int = 3
    kept: int = 500
    # The best of those get a close look, which may change which are best. So it is done twice.
    close_look_steps: int = COARSE_STEPS_PER_SPAN + 3
    looked_at: int = 100
    close_looks: int = 2
    chosen: int = 8
    # Bounds the memory of one table [point, span].
    batch_points: int = 60_000


@dataclass(frozen=True)
class MatingTuning:
    """The choice of parents and weights."""

    # For each member of POPULATION: one mutation, so many crossovers, and so many survivors. A crossover is the
    # cheaper child, since most of its legs have prices. A front of three objectives needs many routes to cover it.
    crossovers_per_member: float = 1.8
    survivors_per_member: int = 5
    # Random shares are for cost alone this often, since every study needs the cheapest route. The others come from a
    # Dirichlet distribution; a parameter below 1 favours the edges of the front.
    cost_alone_probability: float = 0.15
    dirichlet_parameter: float = 0.8
    # No weights favour a route in a non-convex part of the front. So this share of the matings draws its parent first,
    # by a random direction from a point beyond the worst values, and mates it with its nearest neighbours.
    parent_first_probability: float = 0.6
    beyond_worst: float = 1.2
    neighbours: int = 8
    # Its weights are biased by up to this much towards the objective in which it has most to gain.
    most_bias: float = 0.6
    # A crossover has up to this many parents besides the first.
    mates: int = 5


@dataclass(frozen=True)
class MutationTuning:
    """An anchor is a place on the parent around which new bends are drawn."""

    sites_per_anchor: int = 3
    # From a small shift to a step around an obstacle, evenly on a logarithmic scale.
    spread_spans: tuple[float, float] = (0.02, 1.5)
    # A corner is useful only near where the two legs meet.
    corner_spread_spans: tuple[float, float] = (0.005, 0.2)
    # A leg of one span has no tower to be an anchor. This share of such legs gets one in the middle.
    split_span_probability: float = 0.15
    # A leg that skips much is seldom better. Its chance falls by a factor for each bend and each other anchor skipped.
    most_skipped_bends: int = 3
    chance_per_skipped_bend: float = 0.4
    chance_per_skipped_anchor: float = 0.6
    most_counted_anchors: int = 3
    # A factor on that chance if 0, 1 or 2 of its ends are new sites. There are few legs of the first kind, and they
    # are the ones that remove a bend.
    chance_by_new_ends: tuple[float, float, float] = (8, 1.5, 0.6)
    # Pricing takes most of the time, so only the most promising part of the new legs gets a price.
    priced_fraction: float = 0.35


@dataclass(frozen=True)
class CrossoverTuning:
    """Where a child may change from one parent to another."""

    # A bend that is this near to another parent is joined to that parent's next and previous few bends.
    reach_spans: int = 6
    bends_each_way: int = 2
    # It is less than a mutation's, since there are more legs to choose from.
    priced_fraction: float = 0.22


@dataclass(frozen=True)
class RepairTuning:
    """Each attempt draws more sites than the one before, and further out."""

    attempts: int = 4
    sites_per_span: int = 12
    more_sites_per_attempt: float = 0.5
    spread_spans: tuple[float, float] = (0.05, 0.7)
    more_spread_per_attempt_spans: float = 0.5
    # A route with too many bends is repaired along its whole length, with fewer sites that lie further out.
    extra_bends_sites_share: float = 1 / 3
    extra_bends_spread_per_attempt_spans: float = 1.5
    links_per_site: int = 8
    longest_link_spans: int = 6
    # Each site is also joined to some of its nearest ones. A few of those legs run backwards, as a detour may have to.
    neighbours: int = 16
    among_nearest: int = 48
    backward_probability: float = 0.2


@dataclass(frozen=True)
class FallbackTuning:
    """The span trees and the random routes."""

    # A tree keeps about one site in each square, so that it stays finite. So many squares fit in the longest span.
    squares_per_span: int = 4
    # In each step, at least so many towers each try so many random spans.
    towers_per_step: int = 150
    spans_per_tower: int = 32
    # A tower from which a span has failed is at the edge of the tree, and is taken this often. Others are taken once.
    tries_at_edge: int = 3
    # When no tower is left to take, the edge gets this many more spans, up to so many times. One in twenty more may
    # end in a square that has a site already, since another site there may reach further.
    widenings: int = 8
    spans_per_widening: int = 20_000
    most_spans_per_edge_tower: int = 2_000
    one_in_any_square: int = 20

    # Random places for each bend. Each number is tried only if the one before gave too few routes, and if the legs
    # between all the places are not too many to price.
    places_per_bend: tuple[int, ...] = (20, 60, 150, 400)
    most_legs: int = 1_000_000
    # Places are drawn up to about this share of the stage's length aside, with more draws to allow for the zones.
    most_aside_share: float = 0.3
    draws_per_place: int = 10
    # Many lines fail their close price, and many walks meet a turn that is too sharp. So more of both are made.
    lines_per_route: int = 3
    spare_lines: int = 30
    walks_per_line: int = 20


SAMPLING = SamplingTuning()
SITES = SiteTuning()
SCREEN = ScreenTuning()
MATING = MatingTuning()
MUTATION = MutationTuning()
CROSSOVER = CrossoverTuning()
REPAIR = RepairTuning()
FALLBACK = FallbackTuning()
