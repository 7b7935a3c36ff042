"""Takes up a wave that is already in the gel."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Greys, Mask
from labwave.errors import InputError, NoWaveError
from labwave.experiment.gel.seed import start_tracking
from labwave.experiment.gel.state import GelState
from labwave.measure import nanstats
from labwave.measure.activity import block_centres_mm, change_noise, coarse_change
from labwave.measure.field import Field
from labwave.measure.ray_tracker import RayTracker
from labwave.measure.resting_image import RestingImage
from labwave.rig.calibrated import MonoFrame
from labwave.shapes.launch_geometry import LaunchGeometry, Plane, fitted_ring

# Steps between checks for a wave that is started by hand. Fewer catch it smaller, in more frames.
_HAND_STEPS = 4


def take_existing(gel: GelState, closed: bool, marker: Greys | None = None) -> RayTracker:
    """The first frame stands for the resting gel, which it is wherever the wave has yet to go.

    A `marker` is shown in place of the resting light, for a wave that is yet to be started by hand.
    """
    rig = gel.rig
    rig.recorder.phase("launch")
    rig.show(gel.rest_image)
    gel.used = True
    resting = gel.resting_image()
    early_mm, late_mm, frame = _newly_excited(gel, resting, marker)
    geometry = fitted_ring(late_mm) if closed else _fit_plane(early_mm, late_mm, gel.field)
    position_mm, was_mm = geometry.position(late_mm), geometry.position(early_mm)
    moved_mm = np.percentile(position_mm, 95) - np.percentile(was_mm, 95)
    breadth_mm = np.ptp(np.percentile(position_mm, [5, 95]))
    if not moved_mm > 0 or breadth_mm > gel.field.radius_mm / 2:
        kind = "ring" if closed else "plane"
        raise InputError(
            f"wave.launch: the wave that is there is not a single {kind} that moves into resting "
            f'gel. Set launch = "{kind}" to erase it and start one.'
        )
    tracker = start_tracking(gel, resting, geometry, frame, float(np.median(was_mm)))
    if tracker is None:
        raise NoWaveError("The wave that is there could not be followed. Launch one instead.")
    return tracker


def _newly_excited(
    gel: GelState, resting: RestingImage, marker: Greys | None
) -> tuple[Floats, Floats, MonoFrame]:
    """The places just ahead of the old front: when first changed, and when fully excited."""
    rig, field = gel.rig, gel.field
    began_s, sign, heights = rig.now(), 0.0, [0.0]
    early_mm = None
    while (waited_s := rig.now() - began_s) < rig.patience_s:
        rig.show(gel.rest_image if marker is None else marker)
        # A wave that is there is due at once. One that is asked for may come at any time.
        rig.wait(max(rig.step_s, waited_s / 4) if marker is None else _HAND_STEPS * rig.step_s)
        frame = rig.grab_uniform()
        even = resting.without_bands(frame.image)
        change = coarse_change(resting.reference, even, field, rig.calibration.dark_counts)
        change -= nanstats.median_of_all(change)
        low, high = np.nanpercentile(change, [0.3, 99.7])
        if not sign and max(high, -low) < max(8 * change_noise(change), 0.005):
            continue
        # The leading edge is steeper than the tail, so it is what changes first.
        sign = sign or (1.0 if high > -low else -1.0)
        heights.append(high if sign > 0 else -low)
        places_mm = _largest_patch(sign * change > heights[-1] / 2, field)
        early_mm = places_mm if early_mm is None else early_mm
        if len(heights) > 3 and heights[-1] < 1.05 * heights[-2]:
            return early_mm, places_mm, frame
    raise NoWaveError(
        f"No wave moved through the picture in {waited_s:.0f} s. Start one, or set wave.launch to "
        '"ring" or "plane".'
    )


def _largest_patch(mask: Mask, field: Field) -> Floats:
    labels, _ = ndimage.label(ndimage.binary_dilation(mask, iterations=2))
    largest = np.argmax(np.bincount(labels[np.nonzero(mask)]))
    return block_centres_mm(np.argwhere((labels == largest) & mask), field)


def _fit_plane(early_mm: Floats, late_mm: Floats, field: Field) -> LaunchGeometry:
    centre = late_mm.mean(axis=0)
    normal = np.linalg.svd(late_mm - centre, full_matrices=False)[2][-1]
    normal *= np.sign((centre - early_mm.mean(axis=0)) @ normal) or 1
    plane = Plane(tuple(early_mm.mean(axis=0).tolist()), tuple(normal.tolist()), 1.0)
    across = plane.parameter(field.pixels_mm()[field.mask])
    x, y = plane.points(np.array((across.min() + across.max()) / 2), 0.0).tolist()
    return replace(plane, origin=(x, y), length=float(np.ptp(across)))
