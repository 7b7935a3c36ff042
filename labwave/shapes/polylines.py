"""Chains of points: their length, their area, and where they cross themselves."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from labwave.arrays import Floats


def cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def joined(points: Floats, closed: bool) -> Floats:
    """The points, with the first repeated at the end if the chain is closed."""
    return np.concatenate([points, points[:1]]) if closed else points


def arc_length(points: Floats, closed: bool) -> Floats:
    """The distance along the chain to each of its `joined` points."""
    steps = np.hypot(*np.diff(joined(points, closed), axis=0).T)
    return np.concatenate([[0.0], np.cumsum(steps)])


def signed_area(points: Floats) -> float:
    """Positive for a ring listed by rising angle."""
    about = points - points.mean(axis=0)
    return float(cross(about, np.roll(about, -1, axis=0)).sum() / 2)


def evenly_spaced(points: Floats, closed: bool, samples: int, smooth: bool = False) -> Floats:
    """Equal steps along the chain, or along a spline through it if it is `smooth`."""
    along, chain = arc_length(points, closed), joined(points, closed)
    wanted = np.linspace(0.0, along[-1], samples, endpoint=not closed)
    if smooth:
        spline = CubicSpline(along, chain, bc_type="periodic" if closed else "not-a-knot")
        return np.asarray(spline(wanted))
    return np.column_stack([np.interp(wanted, along, values) for values in chain.T])


def first_crossing(points: Floats, closed: bool) -> Floats | None:
    """A place where the chain crosses or touches itself, if there is one."""
    chain = joined(points, closed)
    start, step = chain[:-1], np.diff(chain, axis=0)
    middle, longest = start + step / 2, np.hypot(*step.T).max()
    i, j = KDTree(middle).query_pairs(1.001 * longest, output_type="ndarray").T
    apart = (j - i > 1) & ((j - i < len(step) - 1) | (not closed))
    i, j = i[apart], j[apart]
    gap, turn = start[j] - start[i], cross(step[i], step[j])
    tiny = 1e-9 * longest**2
    # Both segments must reach the meeting point; parallel ones meet only if they overlap.
    on_i, on_j = cross(gap, step[j]), cross(gap, step[i])
    meet = np.abs(on_i - turn / 2) <= np.abs(turn) / 2 + tiny
    meet &= np.abs(on_j - turn / 2) <= np.abs(turn) / 2 + tiny
    reach = (np.hypot(*step[i].T) + np.hypot(*step[j].T)) / 2
    meet &= np.hypot(*(middle[i] - middle[j]).T) <= reach
    return np.asarray(middle[i[meet].min()]) if meet.any() else None


def place_name(point: Floats, points: Floats) -> str:
    """The point as text, to two or three digits of the size of the chain."""
    digits = 2 - int(np.floor(np.log10(np.ptp(points, axis=0).max())))
    x, y = np.round(point, digits) + 0.0
    return f"({x:g}, {y:g})"
