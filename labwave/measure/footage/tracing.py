"""Chooses the patches, the level of detail and the lighting with which the profile is traced."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from labwave.measure.footage.averaging import mean_trace
from labwave.measure.footage.lamp import evenly_lit
from labwave.measure.footage.patches import Patch
from labwave.measure.footage.pooling import PooledSpeed
from labwave.measure.footage.profiles import REACH_KNOTS, SAMPLES_PER_KNOT, Traces, trace_patches
from labwave.measure.footage.result import NoTravellingWaveError
from labwave.measure.footage.shape import Profile, read_profile
from labwave.measure.footage.stack import FrameStack, Progress

_TRACED_PATCHES = 12
_TRACED_IN_NOISE = 28
_WORST = 1e12


def typical_patches(pool: PooledSpeed) -> list[Patch]:
    """A spread of the patches that fit well and agree with the rest."""
    usual = np.median(pool.weights)
    good = [
        patch
        for patch, weight in zip(pool.patches, pool.weights, strict=True)
        if weight >= 0.7 * usual
    ]
    clear = np.median([patch.explained for patch in good]) > 0.9
    count = _TRACED_PATCHES if clear else _TRACED_IN_NOISE
    return [good[at] for at in np.unique(np.linspace(0, len(good) - 1, count).astype(int))]


def measure_profile(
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
    progress("Tracing the profile", 0.0)
    traces = trace_patches(stack, patches, brightening, spacing, jump_times)
    profile = read_profile(traces)
    # A wave that fills the view cannot be told from the lamp.
    extent = max(np.multiply(stack.shape[::-1], stack.cell_px))
    narrow = profile is not None and profile.width_px < extent / 3
    if narrow and (even := evenly_lit(stack, 3 * cell_px / patches[0].speed)):
        evened = trace_patches(even, patches, brightening, spacing, jump_times)
        if _is_cure(evened, traces) and (better := read_profile(evened)):
            stack, profile = even, better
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


def _is_cure(evened: Traces, plain: Traces) -> bool:
    """It must calm the trace. A wave mistaken for the lamp can too, but sets the places at odds."""
    unrest, discord = np.divide(_flaws(evened), np.maximum(_flaws(plain), 1e-12))
    return bool(unrest < 0.9 and unrest * discord < 1.5)


def _flaws(traces: Traces) -> tuple[float, float]:
    """The mean trace's rises and falls, and a usual trace's misfit, over its steepest slope."""
    mean = mean_trace(traces)
    slope = np.diff(mean)
    slope = ndimage.gaussian_filter1d(slope[np.isfinite(slope)], 2 * SAMPLES_PER_KNOT)
    steepest = np.abs(slope - np.median(slope)).max() if len(slope) else 0.0
    design = np.column_stack([mean, np.ones(len(mean)), np.arange(len(mean))])
    misfits = []
    for trace in traces.values:
        if (known := np.isfinite(trace + mean)).sum() >= 4 * SAMPLES_PER_KNOT:
            fit = np.linalg.lstsq(design[known], trace[known])[0]
            misfits.append(np.std(trace[known] - design[known] @ fit))
    if not (steepest and misfits):
        return _WORST, _WORST
    return float(np.abs(slope).sum() / steepest), float(np.median(misfits) / steepest)
