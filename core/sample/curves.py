"""Small tools for the sample's lines and outlines."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..shapes import chainages_m, points_along


def distance_m(xy: np.ndarray, point: np.ndarray) -> np.ndarray:
    """The distance from each of the points `xy` (..., 2) to one point."""
    return np.hypot(xy[..., 0] - point[0], xy[..., 1] - point[1])


def smoothed(line: np.ndarray, vertices: float) -> np.ndarray:
    """The line smoothed over about this many vertices, with the same ends."""
    pad = int(4 * vertices) + 1
    pad_widths = [(pad, pad)] + [(0, 0)] * (line.ndim - 1)
    mirrored = np.pad(line, pad_widths, mode="reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(mirrored, vertices, axis=0)[pad:-pad]


def densified(line: np.ndarray, step_m: float) -> np.ndarray:
    """Evenly spaced points along the line, at most `step_m` apart."""
    length_m = chainages_m(line)[-1]
    return points_along(line, np.linspace(0, length_m, int(length_m / step_m) + 2))


def directions(count: int) -> np.ndarray:
    """Unit vectors (count, 2), evenly spaced around the circle."""
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.stack([np.cos(angle), np.sin(angle)], -1)


def ring(centre: np.ndarray, radii_m: np.ndarray) -> np.ndarray:
    """The closed outline at these distances in evenly spread directions. It cannot cross itself."""
    outline = centre + radii_m[:, None] * directions(len(radii_m))
    return np.vstack([outline, outline[:1]])


def irregular_radii(count: int, smallest: float, rng: np.random.Generator) -> np.ndarray:
    """Radii between `smallest` and 1 for an irregular `ring`."""
    white_noise = rng.standard_normal(count)
    radii = ndimage.gaussian_filter1d(white_noise, count / 14, mode="wrap") + 0.025 * white_noise
    return smallest + (1 - smallest) * (radii - radii.min()) / np.ptp(radii)
