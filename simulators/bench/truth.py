"""What really happens on a simulated bench. For tests and scoring only.

The sample plane is the camera's column and row × mm_per_px, with pixel centres at whole numbers,
as the camera stood when the bench was opened.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from labwave.arrays import Floats
from labwave.shapes.curve import Curve

from . import beam
from .plane_wave import plane_wave
from .world import World

__all__ = ["FreeWave", "free_wave", "front_offsets", "light_of_grey", "projector_to_camera"]

# Weaker than this share of a usual wave, a wave is dying, and has no front.
WEAKEST = 0.3


class FreeWave(NamedTuple):
    speed_mm_per_s: float
    width_mm: float


def free_wave(world: World, light: float) -> FreeWave:
    """A plane wave in the even medium, at its present age and lamp; NaN where none travels.

    The width is at half height for a pulse, and from 10 to 90 % for a front.
    """
    sample, now_s = world.sample, world.now_s()
    wave = plane_wave(
        sample, light * world.flaws.lamp_output(now_s) * world.flaws.sensitivity(now_s)
    )
    if wave is None:
        return FreeWave(math.nan, math.nan)
    unit_mm = sample.length_unit_mm
    return FreeWave(wave.speed * unit_mm / sample.time_unit_s, wave.width * unit_mm)


def front_offsets(world: World, curve: Curve, reach_mm: float | None = None) -> Floats:
    """How far ahead of each point of the curve, in mm, the nearest front lies now.

    A front is where the visible species falls through half height along the normal: half of the
    local peak for a pulse, half-way between the two states for a valve. NaN where there is none
    within the reach, which is four usual widths unless given.
    """
    sample, geometry, mm_per_px = world.sample, world.geometry, world.settings.mm_per_px
    width_mm, spacing_mm = sample.width * sample.length_unit_mm, geometry.cell_mm / 4
    reach_mm = 4 * width_mm if reach_mm is None else reach_mm
    along = np.arange(-reach_mm - width_mm, reach_mm + width_mm, spacing_mm)
    points_mm = curve.points[:, None] + along[:, None] * curve.normals[:, None]
    cells = geometry.sample_to_cells(geometry.camera_to_sample(points_mm / mm_per_px))
    rows_columns = np.moveaxis(cells[..., ::-1], -1, 0)
    with world.state_at(world.now_s()) as state:
        visible = state[sample.visible] - world.medium.rest[sample.visible]
        rising = world.medium.reactions(state)[sample.visible]
    profiles = ndimage.map_coordinates(visible.astype(float), rows_columns, order=3, cval=np.nan)
    rises = ndimage.map_coordinates(rising, rows_columns, order=1)

    offsets = np.full(len(profiles), np.nan)
    for index, profile in enumerate(profiles):
        if sample.bistable:
            fronts = _falls(profile, sample.height / 2)
        else:
            fronts = _leading_edges(profile, WEAKEST * sample.height, round(width_mm / spacing_mm))
            # The tail of a wave that runs the other way also falls through half height.
            fronts = [front for front in fronts if rises[index, round(front)] > 0]
        found = along[0] + spacing_mm * np.array(fronts)
        if len(found) and np.abs(found).min() <= reach_mm:
            offsets[index] = found[np.abs(found).argmin()]
    return offsets


def projector_to_camera(world: World, points_px: ArrayLike) -> Floats:
    """Where the camera now sees projector pixels (x, y)."""
    points_mm = world.geometry.projector_to_sample(np.asarray(points_px, float))
    return world.geometry.sample_to_camera(points_mm - world.flaws.camera_shift_mm(world.now_s()))


def light_of_grey(world: World, greys: ArrayLike) -> Floats:
    """Irradiance as a share of full output."""
    return beam.light_of_grey(world.settings, greys)


def _falls(profile: Floats, level: float) -> list[float]:
    """The fractional indices at which the profile falls through a level."""
    before = np.flatnonzero((profile[:-1] > level) & (profile[1:] <= level))
    return list(before + (profile[before] - level) / (profile[before] - profile[before + 1]))


def _leading_edges(profile: Floats, weakest: float, width: int) -> list[float]:
    edges = []
    for foot in map(int, _falls(profile, weakest)):
        start = max(0, foot - width)
        peak = start + int(np.nanargmax(profile[start : foot + 1]))
        edges += [peak + fall for fall in _falls(profile[peak:], profile[peak] / 2)[:1]]
    return edges
