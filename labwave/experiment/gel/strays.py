"""Notices waves that labwave did not launch."""

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.errors import NoWaveError
from labwave.experiment.gel.arena import Arena
from labwave.measure.follower import Follower

# In widths: how far ahead of our own wave to look, and in what steps.
_CLEAR_OF_FRONT, _SPACING = 3.0, 0.25
# In square widths: more than a bubble.
_LEAST_AREA = 1.5


class StrayWaveError(NoWaveError):
    """The measurement is spoilt. It may succeed behind a fence."""


def check_for_strays(arena: Arena, follower: Follower, change: Floats) -> None:
    if arena.fenced:
        return
    finder, course, s = follower.finder, follower.course, follower.s
    first_mm = follower.position_mm + _CLEAR_OF_FRONT * finder.width_mm
    at_mm = np.arange(first_mm, max(arena.field.view_mm), _SPACING * finder.width_mm)[:400]
    if not len(at_mm):
        return
    strips = finder.scene.strips(change, course.points(s, 0.0), course.directions(s), at_mm)
    patches, count = ndimage.label(strips / finder.contrast > 0.5)
    across_mm = np.hypot(*(course.points(s[1], at_mm) - course.points(s[0], at_mm)).T)
    cell = np.broadcast_to(across_mm * _SPACING / finder.width_mm, strips.shape)
    if count and ndimage.sum_labels(cell, patches, np.arange(count) + 1).max() > _LEAST_AREA:
        raise StrayWaveError("A stray wave came from the rim.")
