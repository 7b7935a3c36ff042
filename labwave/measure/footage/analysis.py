"""Frames in, measurement out."""

from collections.abc import Iterable, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from labwave.arrays import Image
from labwave.errors import InputError
from labwave.measure.footage import doubts, views
from labwave.measure.footage.camera_motion import is_camera_motion
from labwave.measure.footage.captions import find_captions
from labwave.measure.footage.detection import find_waves
from labwave.measure.footage.jumps import steadied
from labwave.measure.footage.maps import map_at_scale
from labwave.measure.footage.patches import Patch
from labwave.measure.footage.period import measure_period
from labwave.measure.footage.prepare import FEWEST_FRAMES, Prepared, prepare
from labwave.measure.footage.pulsing import is_pulsing
from labwave.measure.footage.result import Measurement, NoTravellingWaveError
from labwave.measure.footage.stack import Progress, no_progress
from labwave.measure.footage.tracing import measure_profile, typical_patches


def measure_waves(
    frames: Iterable[Image],
    times: Sequence[float] | None = None,
    *,
    mix_channels: bool = True,
    progress: Progress = no_progress,
) -> Measurement:
    """Measure the waves in an array [frame, row, column(, channel)] or any sequence of images.

    `times` gives each frame's time, in frames, where they are uneven. Channels are mixed for the
    most wave signal, or the best one is taken. Raises NoTravellingWaveError if there is no wave.
    """
    # The fits are small, and NumPy's and SciPy's idle threads take the cores from each other.
    with threadpool_limits(1, "blas"):
        return _measure(prepare(frames, times, mix_channels, progress), progress)


def _measure(prepared: Prepared, progress: Progress) -> Measurement:
    if len(prepared.stack) < FEWEST_FRAMES:
        raise NoTravellingWaveError("nearly every frame is blank or repeats the one before")
    stack, jumps = steadied(prepared.stack, find_captions(prepared.clipped), progress)
    jump_times = [jump.time for jump in jumps]
    scale, pool = find_waves(stack, jump_times, progress)
    if is_pulsing(scale.stack):
        raise NoTravellingWaveError("the whole picture brightens and fades in step")
    if is_camera_motion(stack, scale.stack.size_px, pool.patches):
        raise NoTravellingWaveError(
            "the whole scene slides, turns or grows, as when the camera moves"
        )
    typical = typical_patches(pool)
    profile = measure_profile(stack, typical, scale.stack.size_px, jump_times, progress)
    progress("Mapping the speed", 0.0)
    speeds = map_at_scale(scale, prepared.shape)
    period = measure_period(scale.stack, typical)
    if period is None and profile.wavelength_px is not None:
        period = profile.wavelength_px / pool.speed
    shown = max(typical, key=lambda patch: _clearness(patch, pool.speed))
    edge_px = shown.edge(profile.bright).distance
    return Measurement(
        frames=prepared.frames,
        shape=prepared.shape,
        speed_px_per_frame=pool.speed,
        speed_uncertainty_px_per_frame=pool.uncertainty,
        speed_spread_px_per_frame=pool.spread * pool.speed,
        profile=profile,
        period_frames=period,
        wavelength_px=None if period is None else period * pool.speed,
        curvature_law=pool.curvature_law(),
        speed_map=speeds,
        patches=list(pool.patches),
        channel_weights=prepared.channel_weights,
        jumps=jumps,
        snapshots=views.snapshots(stack, scale, pool.patches, profile.bright),
        kymograph=views.kymograph(stack, shown, edge_px, scale.stack.step_frames),
        warnings=[
            *doubts.about_footage(prepared, jumps, speeds, profile.bright),
            *doubts.about_missed_jumps(pool, jumps),
            *doubts.about_wave(pool, profile, period, stack.size_px),
        ],
    )


def measure_kymograph(image: Image, *, progress: Progress = no_progress) -> Measurement:
    """Measure a space-time image [time, distance(, channel)]."""
    if np.ndim(image) not in (2, 3):
        raise InputError(f"A kymograph is one image, but this has shape {np.shape(image)}.")
    return measure_waves(np.asarray(image)[:, None], progress=progress)


def _clearness(patch: Patch, speed: float) -> float:
    """Highest for a straight front that fits well and has the mean speed."""
    bend = patch.curvature * (patch.extent[0][1] - patch.extent[0][0])
    return patch.explained - abs(patch.speed / speed - 1) - 0.1 * abs(bend)
