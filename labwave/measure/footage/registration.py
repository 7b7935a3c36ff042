"""Lays one picture over another by a shift, a zoom and a turn."""

from typing import NamedTuple

import cv2
import numpy as np

from labwave.arrays import Floats, Mask

_MOST_ROUNDS = 20
_LEAST_OVERLAP = 0.3
_MOST_ZOOM_OR_TURN = 0.3


class Overlay(NamedTuple):
    """Both pictures moved half way: their `mean`, what is `left` between them, and where valid.

    `motion` is the shift in x and y, then the zoom and the turn as shifts at the picture's edge.
    `shift` is what they add up to, as [(x, y), row, column].
    """

    motion: Floats
    shift: Floats
    mean: Floats
    left: Floats
    inside: Mask


def smoothed(image: Floats, sigma: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma))


def slopes(image: Floats) -> Floats:
    return np.array(np.gradient(image)[::-1])


def best_match(before: Floats, after: Floats) -> Floats:
    """The whole shift (x, y) with the best match, in which no strong feature outvotes the rest."""
    reach = min(before.shape) // 4
    a, b = (np.tanh(each / (2 * np.abs(each).mean() + 1e-20)) for each in (before, after))
    scores = cv2.matchTemplate(b, a[reach:-reach, reach:-reach], cv2.TM_CCORR_NORMED)
    return np.array([at - reach for at in cv2.minMaxLoc(scores)[3]], dtype=float)


def overlay(before: Floats, after: Floats, start: Floats, turning: bool, blur: float) -> Overlay:
    """Robust Gauss-Newton from the motion `start`, for pictures smoothed by `blur`."""
    grid = np.indices(before.shape, dtype=np.float32)[::-1]
    middle = grid.mean(axis=(1, 2), keepdims=True)
    x, y = (grid - middle) / middle.max()
    fields = np.array([[0 * x + 1, 0 * x], [0 * x, 0 * x + 1], [x, y], [-y, x]])
    room = middle - min(2.5 * blur, min(before.shape) / 8)
    floor = 1e-3 * np.mean(before**2) + 1e-20
    motion, gain, free = start.astype(float), 0.0, 4 if turning else 2
    for _ in range(_MOST_ROUNDS):
        half = np.tensordot(motion / 2, fields, 1).astype(np.float32)
        a, b = _sampled(before, grid - half), _sampled(after, grid + half)
        inside = np.all(np.abs(grid - middle) + np.abs(half) < room, axis=0)
        mean = (a + b) / 2
        left = b - a - gain * mean
        if (
            inside.mean() < _LEAST_OVERLAP
            or np.hypot(*motion[2:]) > _MOST_ZOOM_OR_TURN * middle.max()
        ):
            inside = np.zeros_like(inside)
            break
        misfit = smoothed(left**2, 1.5 * blur)
        weight = (inside / (misfit + np.median(misfit[inside]) + floor)).ravel()
        basis = np.vstack([np.sum(fields[:free] * slopes(mean), axis=1), -mean[None]])
        basis = basis.reshape(free + 1, -1).astype(float)
        gram = (basis * weight) @ basis.T
        # A straight front says nothing of a shift along itself.
        ridge = np.diag([0.01 * np.trace(gram[:2, :2])] * free + [0]) + 1e-20 * np.eye(free + 1)
        step = -np.linalg.solve(gram + ridge, basis @ (weight * left.ravel()))
        if np.abs(step[:free]).max() < 0.01:
            break
        motion[:free] += step[:free]
        gain += float(step[-1])
    return Overlay(motion, 2 * half, mean, left, inside)


def _sampled(image: Floats, places: Floats) -> Floats:
    border = cv2.BORDER_REPLICATE
    return np.asarray(cv2.remap(image, places[0], places[1], cv2.INTER_CUBIC, None, border))
