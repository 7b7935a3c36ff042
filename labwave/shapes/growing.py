"""Targets that grow out of a travelling wave, which can be neither stopped nor turned back."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, optimize
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

from labwave.arrays import Floats
from labwave.errors import InputError
from labwave.shapes.course import Course, Ring
from labwave.shapes.curve import Curve
from labwave.shapes.polylines import evenly_spaced, place_name
from labwave.shapes.target import Target

SAMPLES = 480
_EASE_IN = 0.2
_SHARES = np.linspace(0, 1, 33)


def growth(share: float) -> float:
    """From 0 to 1 at a steady rate, which asks least of the light, after a gentle start."""
    share = max(share, 0.0)
    eased = share**2 / (2 * _EASE_IN) if share < _EASE_IN else share - _EASE_IN / 2
    return eased / (1 - _EASE_IN / 2)


def ripple(
    course: Course,
    advance: Callable[[float], float],
    pattern: Callable[[Floats], Floats],
    duration: float,
) -> Target:
    """The front at `advance(t)`, plus `pattern(s)` at the end: a flower, or a sine."""

    def position(s: Floats, time: float) -> Floats:
        return course.points(s, advance(time) + growth(time / duration) * pattern(s))

    return Target(position, duration, course.closed, SAMPLES)


def roundest_centre(outline: Curve) -> Floats:
    """The point from which the outline's farthest and nearest parts differ least."""

    def unevenness(centre: Floats) -> float:
        distance = np.hypot(*(outline.points - centre).T)
        return float(distance.max() / max(distance.min(), 1e-12))

    low, high = outline.points.min(axis=0), outline.points.max(axis=0)
    first = outline.points.mean(axis=0) + 0.1 * (high - low) * [[0, 0], [1, 0], [0, 1]]
    found = optimize.minimize(
        unevenness,
        first[0],
        method="Nelder-Mead",
        bounds=list(zip(low, high, strict=True)),
        options={"initial_simplex": first},
    )
    return np.asarray(found.x)


def radii_along_rays(outline: Curve, samples: int = SAMPLES) -> Floats:
    """The distance from the origin to a closed outline, at even angles."""
    dense = evenly_spaced(outline.points, True, 8 * samples, smooth=True)
    angle = np.unwrap(np.arctan2(dense[:, 1], dense[:, 0]))
    if np.diff(angle).min() <= 0:
        place = place_name(dense[np.argmin(np.diff(angle))], dense)
        raise InputError(
            f"The outline turns back on itself near {place} mm from its centre, and a gel's wave "
            "only moves outward. Make that bay shallower, or use a light valve."
        )
    wanted = np.linspace(0, 2 * np.pi, samples, endpoint=False)
    return np.asarray(np.interp(wanted, angle, np.hypot(*dense.T), period=2 * np.pi))


def path_to_outline(start_radius: float, radii: Floats, rounding: float) -> Floats:
    """Radii [share, ray] of a front that goes from a circle to an outline round it.

    Each place is passed at the share d₀/(d₀ + d₁) of the time, where d₀ and d₁ are its distances
    from the two. That meets the outline head-on, so its steep flanks need no extra slowness.
    """
    ring, s = Ring((0.0, 0.0)), np.linspace(0, 1, len(radii), endpoint=False)
    along = start_radius + np.linspace(0, 1, 49)[:, None] * (radii - start_radius)
    edge = evenly_spaced(ring.points(s, radii), True, 4 * len(radii), smooth=True)
    from_start, from_end = along - start_radius, KDTree(edge).query(ring.points(s, along))[0]
    from_end[-1] = 0
    share = np.maximum.accumulate(from_start / (from_start + from_end), axis=0)
    path = np.array([np.interp(_SHARES, *ray) for ray in zip(share.T, along.T, strict=True)]).T
    for k, done in enumerate(_SHARES[1:-1], start=1):
        # Inside a corner the distance has a crease, which no wave could follow.
        sigma = rounding * np.sqrt(1 - done) / (2 * np.pi * path[k].mean() / len(radii))
        path[k] = ndimage.gaussian_filter1d(path[k], sigma, mode="wrap")
    return path


def path_through(start_radius: float, radii: list[Floats], times: list[float]) -> Floats:
    """Radii [share, ray] of a front that goes from a circle through outlines, never pausing."""
    frames = [np.full_like(radii[0], start_radius), *radii]
    smooth = PchipInterpolator([0.0, *times], frames)
    return np.asarray(smooth(np.linspace(0, times[-1], 8 * len(_SHARES))))


def along_path(ring: Ring, path: Floats, duration: float) -> Target:
    """Follows a path of radii, and goes on at the same pace before its start and past its end."""
    rays = np.linspace(0, 1, path.shape[1], endpoint=False)

    def position(s: Floats, time: float) -> Floats:
        at = time / duration * (len(path) - 1)
        k = int(np.clip(np.floor(at), 0, len(path) - 2))
        radii = np.maximum(path[k] + (at - k) * (path[k + 1] - path[k]), 0.01 * path[0])
        return ring.points(s, np.interp(s, rays, radii, period=1))

    return Target(position, duration, True, path.shape[1])
