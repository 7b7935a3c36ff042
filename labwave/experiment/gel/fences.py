"""Keeps erasing light on the places where stray waves start, and takes them out of the field."""

from collections.abc import Sequence

import numpy as np

from labwave.arrays import Floats
from labwave.errors import NoWaveError
from labwave.experiment.gel.causes import deeper_cause
from labwave.experiment.gel.state import GelState, WrongLevelsError
from labwave.measure.field import Field
from labwave.shapes.launch_geometry import fitted_ring

# Each fence costs room and time. A gel that needs more than these is not worth either.
_MOST_FENCES = 6
# In widths: the least and the most breadth of a fence. Broader stops more waves, and leaves less
# room. Between these it is as far as a dying wave gets, at this share of its speed.
_BREADTH, _DYING_SPEED = (0.6, 1.6), 0.55
# In widths: a source this near to the rim is fenced with the rim.
_AT_RIM = 0.8
# In widths: waves that start over more than this are the gel's own, and no speck's.
_BROADEST_SOURCE = 3.0
# In widths: the radius that is allowed for a pacemaker of which only the ring was seen, and how far
# that ring's points may scatter about a circle. A larger speck needs a second, broader fence.
_SPECK, _RING_BREADTH = 0.8, 0.3
# In widths: a ring whose centre is nearer to the rim than this may have come from outside.
_OFF_RIM = 0.4
# In widths: a smaller ring may be a patch in a corner, and a larger one may come from a round rim.
_RING_RADII = (0.9, 4.0)
# In widths: how far the usable field stays from a fence, whose light is blurred.
_CLEARANCE = 0.1
# In widths: the radius that obstacles must leave to be avoided. With less, a dent is better.
_LEAST_ROOM = 4.0


def fence_off(gel: GelState, origins_mm: list[Floats], specks_mm: Sequence[Floats] = ()) -> None:
    """Fence each place where waves were seen to start, given as its points [n, (x, y)].

    `specks_mm` are the centres (x, y) of pacemakers of which only the ring was seen.
    """
    assert gel.scale is not None, "a source is known by its waves"
    if not gel.light_erases:
        raise NoWaveError(f"Stray waves cannot be fenced off. {deeper_cause(gel)}")
    width_mm, erase_passages = gel.scale.width_mm, gel.erase_s / gel.scale.passage_s
    breadth_mm = width_mm * float(np.clip(_DYING_SPEED * erase_passages, *_BREADTH))
    inside = [each for each in origins_mm if not _at_rim(gel, each, width_mm)]
    if any(_radius_mm(each) > _BROADEST_SOURCE * width_mm for each in inside) or len(inside) > 3:
        gel.used = True
        raise WrongLevelsError("The gel fires by itself in many places under light.background.")
    if len(inside) < len(origins_mm):
        _fence_rim(gel, breadth_mm, _CLEARANCE * width_mm)
    for points_mm in inside:
        # A small ring dies sooner than a straight wave.
        radius_mm = _radius_mm(points_mm) + breadth_mm / 2
        _fence_disc(gel, points_mm.mean(axis=0), radius_mm, _CLEARANCE * width_mm)
    for centre_mm in specks_mm:
        _fence_disc(gel, centre_mm, _SPECK * width_mm + breadth_mm / 2, _CLEARANCE * width_mm)
    if gel.fences > _MOST_FENCES or gel.field.radius_mm < 2 * width_mm:
        raise NoWaveError(
            "Stray waves start in so many places that no room is left between their fences. "
            "Clean the gel of specks and bubbles, or make the projector's light cover all of it."
        )


def fence_known_sources(gel: GelState, origins_mm: list[Floats]) -> bool:
    """Whether the strays that were first seen at these points showed a source, which is fenced.

    That is the rim, or the centre of a ring. Any other stray may have come from anywhere.
    """
    assert gel.scale is not None
    width_mm, specks, at_rim = gel.scale.width_mm, [], []
    for points_mm in origins_mm:
        centre_mm = _ring_centre(points_mm, width_mm)
        if centre_mm is not None and gel.field.depth_mm(centre_mm) > _OFF_RIM * width_mm:
            specks.append(centre_mm)
        elif _at_rim(gel, points_mm, width_mm):
            at_rim.append(points_mm)
    if at_rim or specks:
        fence_off(gel, at_rim, specks)
    return bool(at_rim or specks)


def avoid(gel: GelState, obstacles: list[tuple[Floats, float]]) -> None:
    """Take these discs out of the field, if that leaves room for a target."""
    if not (obstacles := [each for each in obstacles if gel.field.depth_mm(each[0]) > 0]):
        return
    width_mm, mask, pixels_mm = gel.known_wave.width_mm, gel.field.mask, gel.field.pixels_mm()
    for centre_mm, radius_mm in obstacles:
        mask = mask & (np.linalg.norm(pixels_mm - centre_mm, axis=-1) > radius_mm)
    field = Field(mask, gel.field.mm_per_px)
    places = "; ".join(f"x = {x:.1f} mm, y = {y:.1f} mm" for (x, y), _ in obstacles)
    if has_room := field.radius_mm > _LEAST_ROOM * width_mm:
        gel.field = field
    gel.rig.recorder.warn(
        f"Something blocks the wave at {places}. "
        + ("Targets avoid it." if has_room else "No room is left beside it, so expect a dent.")
    )


def _ring_centre(points_mm: Floats, width_mm: float) -> Floats | None:
    """None unless the points lie on half of a small circle."""
    ring = fitted_ring(points_mm)
    eighths = np.unique((8 * ring.parameter(points_mm)).astype(int) % 8)
    radii = ring.position(points_mm) / width_mm
    is_ring = len(eighths) >= 4 and radii.std() < _RING_BREADTH
    is_ring = is_ring and _RING_RADII[0] < radii.mean() < _RING_RADII[1]
    return np.array(ring.origin) if is_ring else None


def _at_rim(gel: GelState, points_mm: Floats, width_mm: float) -> bool:
    depths_mm = gel.within_rim.depth_mm(points_mm)
    return bool(depths_mm.min() < _AT_RIM * width_mm and depths_mm.max() < 2.5 * width_mm)


def _radius_mm(points_mm: Floats) -> float:
    return float(np.percentile(np.hypot(*(points_mm - points_mm.mean(axis=0)).T), 90))


def _fence_rim(gel: GelState, breadth_mm: float, clearance_mm: float) -> None:
    outer = gel.within_rim
    gel.within_rim = outer.inset(breadth_mm + clearance_mm)
    gel.add_fence(outer.depth_mm(gel.rig.projector.points_mm) < breadth_mm, gel.within_rim.mask)
    gel.rig.recorder.warn(
        f"Stray waves come from the rim, so its outer {breadth_mm:.2g} mm are kept bright."
    )


def _fence_disc(gel: GelState, centre_mm: Floats, radius_mm: float, clearance_mm: float) -> None:
    lit_mm, seen_mm = (
        np.linalg.norm(each - centre_mm, axis=-1)
        for each in (gel.rig.projector.points_mm, gel.field.pixels_mm())
    )
    gel.add_fence(lit_mm < radius_mm, seen_mm > radius_mm + clearance_mm)
    gel.rig.recorder.warn(
        f"Stray waves come from a pacemaker at x = {centre_mm[0]:.1f} mm, y = {centre_mm[1]:.1f} "
        f"mm. A disc {2 * radius_mm:.2g} mm across is kept bright there, and targets avoid it."
    )
