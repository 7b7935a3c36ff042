"""What the user should know before relying on the numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from labwave.measure.footage.jumps import Jump
from labwave.measure.footage.maps import VelocityMap, to_pixels
from labwave.measure.footage.pooling import PooledSpeed
from labwave.measure.footage.prepare import Prepared
from labwave.measure.footage.shape import Profile

_FEW_FRAMES = 12
_SHORT_PERIOD_FRAMES = 4.5
_NOTABLE_DRIFT = 0.05
_NOTABLE_JUMP = 0.02
_NOTABLE_SPREAD = 0.08


def about_footage(
    prepared: Prepared, jumps: Sequence[Jump], speeds: VelocityMap, bright: bool
) -> Iterator[str]:
    if len(prepared.stack) < _FEW_FRAMES:
        yield (
            f"Too few frames for a firm answer: only {len(prepared.stack)} differ. "
            "Record for longer, or at a higher frame rate."
        )
    if prepared.repeated:
        yield (
            f"{prepared.repeated} of {prepared.frames} frames repeat the one before. They were "
            "left out, and time was taken to run on through them."
        )
    if prepared.blank:
        yield f"Blank frames were left out: {prepared.blank} of {prepared.frames}."
    if jumps:
        largest = max(float(np.hypot(*jump.shift_px)) for jump in jumps)
        times = "once" if len(jumps) == 1 else f"{len(jumps)} times"
        yield f"The picture jumps {times}, by up to {largest:.1f} px. It was moved back."
    if limit := _clipped_limit(prepared, speeds, bright):
        yield (
            f"Saturation: the picture reaches the {limit} of its range as the wave passes, so the "
            "profile is cut off and the width is wrong. Change the exposure."
        )


def about_missed_jumps(pool: PooledSpeed, jumps: Sequence[Jump]) -> Iterator[str]:
    """Where fits reach across jumps, the speed rests on all of them having been found."""
    if pool.weights @ [patch.jumps_crossed > 0 for patch in pool.patches] < 0.5:
        return
    travel_px = pool.speed * np.median([np.ptp(patch.extent[2]) for patch in pool.patches])
    usual_px = np.median([np.hypot(*jump.shift_px) for jump in jumps])
    if usual_px > _NOTABLE_JUMP * travel_px:
        yield (
            f"The wave moves little between jumps. If one more was missed, the speed is off by "
            f"about {usual_px / travel_px:.0%}, which the uncertainty leaves out. Check the "
            "kymograph for steps, and choose a steady stretch with --frames."
        )


def _clipped_limit(prepared: Prepared, speeds: VelocityMap, bright: bool) -> str | None:
    crossed = np.isfinite(speeds.speed_px_per_frame)
    # What is at the limit all the time is a caption or a glint, not the wave.
    top, bottom = (
        np.sum(to_pixels((share > 0) & (share < 0.98), prepared.stack, prepared.shape)[crossed])
        > 0.1 * crossed.sum()
        for share in prepared.clipped
    )
    lowest, highest = prepared.range_seen
    full_scale = any(0.995 * (2**bits - 1) <= highest < 2**bits for bits in (8, 10, 12, 14, 16))
    # Only footage with no noise piles up at both of its extremes without being clipped.
    if top and (full_scale or (bright and not bottom)):
        return "top"
    return "bottom" if bottom and not bright and (lowest == 0 or not top) else None


def about_wave(
    pool: PooledSpeed, profile: Profile, period: float | None, cell_px: int
) -> Iterator[str]:
    if period is not None and period < _SHORT_PERIOD_FRAMES:
        yield (
            f"Aliasing is possible: a crest passes every {period:.1f} frames, so the train may "
            f"really move by whole wavelengths more or less, say {pool.speed * (period - 1):.3g} "
            "px/frame backwards. Record at a higher frame rate."
        )
    if abs(drift := pool.drift()) > _NOTABLE_DRIFT:
        yield (
            f"The speed drifts by {drift:+.0%} during the recording, and the result is its mean. "
            "Choose a shorter stretch with --frames."
        )
    if pool.spread > _NOTABLE_SPREAD:
        yield (
            f"The speed varies by {pool.spread:.0%} (one standard deviation) between places and "
            "times, and the result is its mean. Narrow it down with --roi or --frames."
        )
    if not profile.whole:
        yield (
            "The wave does not pass in full within these frames, so its kind and width are rough. "
            "Give more frames or a larger region."
        )
    if profile.width_px < 2.5 * cell_px:
        cure = "Choose a --roi, as large frames are binned." if cell_px > 1 else "Zoom in."
        yield f"The wave is barely resolved, so its width may be too large. {cure}"
