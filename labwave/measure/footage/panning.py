"""Tells a still scene that slides across the view from a wave.

Every edge of a sliding scene shares one velocity, whichever way it faces. Every edge of a wave
shares one speed along its own normal. Only edges that face several ways can tell the two apart.
"""

from collections.abc import Sequence

import numpy as np

from labwave.arrays import Floats
from labwave.measure.footage.flow import Scale, blocks, blurred, gradients, inner_cells, motion
from labwave.measure.footage.patches import Patch
from labwave.measure.footage.pooling import pool

_MOST_BLOCKS = 12
_FEWEST_PATCHES = 8
_LEAST_SCATTER = 0.01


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


def are_straight_and_steady(patches: Sequence[Patch]) -> bool:
    """Such fronts keep their shape as a panned scene does, in a channel or where two meet."""
    sides = [np.ptp(patch.extent[:2], axis=1).max() for patch in patches]
    straight = [
        patch
        for patch, side in zip(patches, sides, strict=True)
        if abs(patch.curvature) * side < 0.15
    ]
    return len(straight) >= max(4, 0.6 * len(patches)) and pool(straight).spread < 0.02


def share_facing_any_way(patches: Sequence[Patch]) -> tuple[float, float]:
    """Bounds on c / mean speed in a fit of speed = c + V·normal: 1 for a wave, and 0 for a pan."""
    if len(patches) < _FEWEST_PATCHES:
        return -np.inf, np.inf
    pooled = pool(patches)
    root = np.sqrt(pooled.weights)
    speeds = np.array([patch.speed for patch in patches]) / pooled.speed * root
    angles = np.array([patch.arc.angle for patch in patches])
    design = np.column_stack([root, np.cos(angles) * root, np.sin(angles) * root])
    solver = np.linalg.pinv(design)
    fit = solver @ speeds
    scatter = np.linalg.norm(speeds - design @ fit) / np.sqrt(len(speeds) - 3)
    # Headings that hardly differ cannot tell c from V, however well the line fits.
    doubt = 2 * np.linalg.norm(solver[0]) * max(scatter, _LEAST_SCATTER / np.sqrt(len(speeds)))
    return float(fit[0] - doubt), float(fit[0] + doubt)


def _typical(strength: Floats) -> float:
    """A level for the places where much changes, however few they are."""
    return float(np.sum(strength**1.5) / (np.sum(strength**0.5) + 1e-30)) + 1e-30
