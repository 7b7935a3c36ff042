"""Frames in, measurement out."""

from collections.abc import Iterable, Sequence

import numpy as np

from labwave.arrays import Image
from labwave.errors import InputError
from labwave.measure.footage import doubts, views
from labwave.measure.footage.detection import find_waves
from labwave.measure.footage.jumps import steadied
from labwave.measure.footage.maps import map_at_scale
from labwave.measure.footage.panning import creep_px_per_frame
from labwave.measure.footage.patches import Patch
from labwave.measure.footage.period import measure_period
from labwave.measure.footage.pooling import Pool
from labwave.measure.footage.prepare import FEWEST_FRAMES, prepare
from labwave.measure.footage.profiles import REACH_KNOTS, trace_patches
from labwave.measure.footage.result import Measurement, NoTravellingWaveError
from labwave.measure.footage.shape import Profile, read_profile
from labwave.measure.footage.stack import FrameStack, Progress, no_progress

_TRACED_PATCHES = 12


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
    prepared = prepare(frames, times, mix_channels, progress)
    if len(prepared.stack) < FEWEST_FRAMES:
        raise NoTravellingWaveError("nearly every frame is blank or repeats the one before")
    stack, jumps = steadied(prepared.stack, progress)
    jump_times = [jump.time for jump in jumps]
    scale, pool = find_waves(stack, jump_times, progress)
    if pool.speed < 2 * creep_px_per_frame(stack):
        raise NoTravellingWaveError("the whole scene creeps, as when the camera drifts")
    typical = _typical_patches(pool)
    profile = _measure_profile(stack, typical, scale.stack.size_px, jump_times, progress)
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


def _typical_patches(pool: Pool) -> list[Patch]:
    """A spread of the patches that fit well and agree with the rest."""
    usual = np.median(pool.weights)
    good = [
        patch
        for patch, weight in zip(pool.patches, pool.weights, strict=True)
        if weight >= 0.7 * usual
    ]
    return [
        good[at] for at in np.unique(np.linspace(0, len(good) - 1, _TRACED_PATCHES).astype(int))
    ]


def _measure_profile(
    stack: FrameStack,
    patches: Sequence[Patch],
    cell_px: int,
    jump_times: Sequence[float],
    progress: Progress,
) -> Profile:
    """Trace the wave at a guessed level of detail, then at the one that its width calls for."""
    slopes = np.array([[patch.edge(sign).slope for sign in (True, False)] for patch in patches])
    brightening = bool(np.argmax(slopes.sum(axis=0)) == 0)
    own = slopes[:, 0 if brightening else 1]
    patches = [
        each for each, slope in zip(patches, own, strict=True) if slope >= np.median(own) / 2
    ]

    def traced(spacing_px: float) -> Profile | None:
        progress("Tracing the profile", 0.0)
        return read_profile(trace_patches(stack, patches, brightening, spacing_px, jump_times))

    spacing = 0.7 * cell_px
    profile = traced(spacing)
    # What looks like a front may be the face of a long pulse.
    longest = patches[0].speed * (stack.times[-1] - stack.times[0])
    wider = spacing
    while (profile is None or profile.kind == "front") and REACH_KNOTS * wider < longest / 2:
        wider *= 4
        if (longer := traced(wider)) is not None and longer.kind == "pulse":
            profile, spacing = longer, wider
        if wider > 50 * spacing:
            break
    if profile is None:
        raise NoTravellingWaveError("something moves, but it keeps no shape")
    # Fine enough for the leading edge, and far-reaching enough for the tail.
    wanted = max(profile.edge_px / 4, profile.width_px / 14, 0.5 * stack.size_px)
    finer = None if 0.75 < wanted / spacing < 1.5 else traced(wanted)
    return finer if finer and finer.kind in (profile.kind, "pulse") else profile
