"""Tells a still scene that slides across the view from a wave.

Every edge of a sliding scene shares one velocity, whichever way it faces. Every edge of a wave
shares one speed along its own normal. Only edges that face several ways can tell the two apart.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.measure.footage.flow import Scale, blocks, blurred, gradients, inner_cells, motion
from labwave.measure.footage.stack import FrameStack

_MOST_BLOCKS = 12


def is_panned(scale: Scale, least_variety: float = 0.07) -> bool:
    """`least_variety` is the share of edges that must face across the others, to judge at all."""
    if min(scale.stack.shape) < 6:
        return False
    inner = inner_cells(scale.stack.shape)
    runs = blocks(scale.stack)
    votes = np.zeros(2)
    for steps in runs[:: max(1, len(runs) // _MOST_BLOCKS)]:
        x, y, t = np.array([each[1:] for each in gradients(scale, steps)]).swapaxes(0, 1) * inner
        local = np.mean([x * x, x * y, y * y, x * t, y * t, t * t], axis=1)
        # Orderly places only, and none much more than the rest, which keeps captions out.
        local = blurred(local, 1.0)
        seen = motion(local)
        weight = seen.coherence**2 / (seen.nt + _typical(seen.nt * seen.coherence**2))
        xx, xy, yy, xt, yt, tt = np.sum(local * weight, axis=(1, 2))
        weakest, strongest = np.linalg.eigvalsh([[xx, xy], [xy, yy]])
        variety = weakest / (strongest + 1e-60)
        if variety <= least_variety:
            votes[0] += 1
            continue
        sliding = 1 - np.array([xt, yt]) @ np.linalg.solve([[xx, xy], [xy, yy]], [xt, yt]) / tt
        along_normals = 1 - np.sum(seen.nt * weight) ** 2 / ((xx + yy) * tt)
        plain = sliding < min(0.5 * along_normals, 0.3 * variety, 0.15)
        # Where edges face every way, a wave fits a slide so badly that noise may be allowed for.
        noisy = variety > 0.4 and sliding < min(0.9 * along_normals, 0.3)
        votes[int(plain or noisy)] += 1
    return bool(votes[1] > votes[0])


def _typical(strength: Floats) -> float:
    """A level for the places where much changes, however few they are."""
    return float(np.sum(strength**1.5) / (np.sum(strength**0.5) + 1e-30)) + 1e-30


def creep_px_per_frame(stack: FrameStack) -> float:
    """The speed of a pan too slow to show from step to step; 0 unless one shift explains all."""
    count, group = len(stack), max(1, min(len(stack) // 8, 6))
    if min(stack.shape) < 24 or count < 8:
        return 0.0
    firsts = np.linspace(0, count - group, 4).round().astype(int)
    means = (stack.read(first, first + group).mean(axis=0) for first in firsts)
    pictures = [ndimage.gaussian_filter(each / np.median(abs(each) + 1e-30), 1.5) for each in means]
    cells = [_whole_shift(*pair) for pair in pairwise(pictures)]
    return float(np.median(cells / np.diff(np.take(stack.times, firsts)))) * stack.size_px


def _whole_shift(before: Floats, after: Floats) -> float:
    inner, shift = (slice(6, -6),) * 2, np.zeros(2)
    plain = (after - before)[inner].ravel()
    left = plain = plain - np.median(plain)
    weight = np.ones_like(plain)
    for _ in range(15):
        moved = ndimage.shift(after, -shift, order=1, mode="nearest")
        slopes = np.stack(np.gradient(moved + before))[(..., *inner)].reshape(2, -1) / 2
        basis = np.vstack([slopes, np.ones_like(plain)])
        left = (moved - before)[inner].ravel()
        step = np.linalg.lstsq((basis * weight).T, -left * weight, rcond=None)[0]
        shift += step[:2]
        left = left + step @ basis
        # A caption stays behind, and must not hold the fit back.
        weight = 1 / (1 + (left / (3 * np.median(np.abs(left)) + 1e-30)) ** 2)
    strong = np.abs(plain) > np.quantile(np.abs(plain), 0.7)
    explained = strong & (np.abs(left) < 0.15 * np.abs(plain))
    if explained.sum() < 0.7 * strong.sum() or not strong.any():
        return 0.0
    edges = slopes[:, weight > 0.5]
    weakest, strongest = np.linalg.eigvalsh(edges @ edges.T)
    return float(np.hypot(*shift)) if weakest > 0.3 * strongest else 0.0
