"""The fixed numbers of leg pricing."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class PricingTuning:
    """How closely each of the three steps values a leg."""

    # The cells under a leg that its estimate reads. There are very many estimates, so each must be cheap.
    estimate_samples: int = 6
    # The legs that win suit the ground unusually well, so an estimate is optimistic. It takes their spans to be this
    # many economic spans long, and their towers to have this share of the mean site cost and distance to access.
    estimate_span_factor: float = 1.07
    estimate_site_factor: float = 0.7

    # Coarse stations waste part of a step on each span. The rough price ignores this share of the sag in return.
    rough_sag_discount: float = 0.04
    # The rough price uses few tower heights, so it is too high. The ratio is measured once, on this many legs.
    calibration_legs: int = 200
    # That ratio is raised to this power, to err on the low side: a good leg that is priced too high is lost, but a
    # poor one that is priced too low only costs the time of its close price.
    calibration_power: float = 1.3

    # The close price uses at most about this many tower heights, since its work grows with their square.
    most_levels: int = 5
    # Its stations for each coarse step. With one height, there is time for more.
    fineness_one_height: int = 4
    fineness_several_heights: int = 2
    # The wire is worked out for this many ruling spans, which are then about 3 % apart.
    ruling_spans: int = 64
    # The rough price takes a leg to save a span if that lengthens all its spans together by less than this many spans.
    rough_span_stretch: float = 0.2
    # The close price places a leg's towers again if the wire sags more on their ruling span than it assumed, by more
    # than this share. The exact spotter has finer stations, and makes up for less. It does so at most so many times.
    accepted_extra_sag: float = 0.01
    ruling_span_rounds: int = 2
    # A span may exceed the cheapest type's wind span if its neighbours are short. That becomes unlikely at this share
    # above the limit, so there a span is charged for a stronger tower while the towers are placed.
    unlikely_wind_span_share: float = 0.2
    # A close price may move the shortest path onto other legs, which then need theirs. This bounds how often.
    close_rounds: int = 4


@dataclass(frozen=True)
class PricingBatches:
    """The limits that bound the memory of pricing."""

    stations: int = 60_000  # in one table [station, leg]
    span_prices: int = 4_000_000  # in one table of all the spans of a batch
    cells: int = 200_000  # under the legs whose rasters are integrated at once
    network_legs: int = 150_000  # in the networks that are solved at once
    cached_legs: int = 600_000
    # A table is as long as its longest leg. So a batch takes the legs down to this share of that length, and shorter
    # ones only if it would otherwise be less full than `least_fill`.
    similar_length: float = 0.6
    least_fill: float = 0.2


PRICING = PricingTuning()
BATCHES = PricingBatches()
