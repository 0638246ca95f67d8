"""Where segments meet a straight leg, and where they come near it. Each segment is given as seen from its leg."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...shapes import foot_on_segment

# A point this near to a line is on it.
TOUCH_M = 1e-6


class Approaches(NamedTuple):
    """Pairs of a leg and a segment. The segment's ends are measured along the leg from its start, and to its left."""

    leg: np.ndarray
    segment: np.ndarray
    first_along_m: np.ndarray
    first_left_m: np.ndarray
    last_along_m: np.ndarray
    last_left_m: np.ndarray
    length_m: np.ndarray  # of the leg

    def take(self, rows: np.ndarray) -> Approaches:
        return Approaches(*(column.take(rows) for column in self))

    def meetings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows whose segment meets its leg, how far along the leg, and at what angle up to 90."""
        rows = np.flatnonzero(_side(self.first_left_m) != _side(self.last_left_m))
        meeting = self.take(rows)
        forward_m = meeting.last_along_m - meeting.first_along_m
        across_m = meeting.first_left_m - meeting.last_left_m
        along_m = meeting.first_along_m + forward_m * np.clip(meeting.first_left_m / across_m, 0, 1)
        angle_deg = np.degrees(np.arctan2(np.abs(across_m), np.abs(forward_m)))
        on_leg = (along_m >= -TOUCH_M) & (along_m <= meeting.length_m + TOUCH_M)
        return rows[on_leg], along_m.clip(0, meeting.length_m)[on_leg], angle_deg[on_leg]

    def stretches_m(self, reach_m: float) -> tuple[np.ndarray, np.ndarray]:
        """From where to where the leg's endless line is within `reach_m` of each segment. Each must come that near.

        A point of the segment that lies y to the left covers sqrt(reach² - y²) of the line each way. The point that
        covers farthest is where a circle about the end of the stretch touches the segment, or else one of its ends.
        """
        forward_m = self.last_along_m - self.first_along_m
        leftward_m = self.last_left_m - self.first_left_m
        leftward_m[leftward_m == 0] = 1e-12
        touch_left_m = reach_m * forward_m * np.sign(leftward_m) / np.sqrt(forward_m**2 + leftward_m**2)
        ends_m = []
        for way in (-1, 1):
            share = np.clip((way * touch_left_m - self.first_left_m) / leftward_m, 0, 1)
            left_m = self.first_left_m + share * leftward_m
            covered_m = np.sqrt(np.maximum(reach_m**2 - left_m**2, 0))
            ends_m.append(self.first_along_m + share * forward_m + way * covered_m)
        return ends_m[0], ends_m[1]

    def nearest(self) -> tuple[np.ndarray, np.ndarray]:
        """For segments that do not meet their legs: where along the leg each is nearest, and its distance there."""
        first = np.stack([self.first_along_m, self.first_left_m], -1)
        last = np.stack([self.last_along_m, self.last_left_m], -1)
        # The least distance is at an end of the segment, or at an end of the leg.
        along_m = np.where(np.abs(self.first_left_m) <= np.abs(self.last_left_m), self.first_along_m, self.last_along_m)
        # Where the segment cuts the leg's endless line, it does so beyond one end of the leg.
        cuts = np.flatnonzero(self.first_left_m * self.last_left_m < 0)
        share = self.first_left_m[cuts] / (self.first_left_m[cuts] - self.last_left_m[cuts])
        along_m[cuts] = self.first_along_m[cuts] + share * (self.last_along_m[cuts] - self.first_along_m[cuts])
        # The distance has one minimum along the line, so the nearest place on the leg is the one nearest to that.
        along_m = along_m.clip(0, self.length_m)
        on_leg = np.stack([along_m, np.zeros(len(along_m))], -1)
        gap = foot_on_segment(on_leg, first, last - first) - on_leg
        return along_m, np.sqrt(gap[:, 0] ** 2 + gap[:, 1] ** 2)


def _side(left_m: np.ndarray) -> np.ndarray:
    """1 to the left of a line, -1 to the right, and 0 on it."""
    return (left_m > TOUCH_M).astype(np.int8) - (left_m < -TOUCH_M)
