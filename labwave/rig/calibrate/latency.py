"""How long after `show` a frame is sure to hold the new picture."""

from typing import NamedTuple

import numpy as np

from labwave.arrays import Image
from labwave.errors import DeviceError
from labwave.rig.calibrate.probe import Probe, one_channel

# A longer limit allows a slower projector, and keeps white on the sample longer if none is seen.
LONGEST_LATENCY_S = 2.0
_STEADY_FRAMES = 3  # that end a change; more outlasts a pause in a slow rise, and takes longer
# Frames that show the flicker, and how many more may pass while the camera's gain settles.
_FRAMES, _MOST_SETTLING = 8, 40
_CHANNELS = {"red": 0, "green": 1, "blue": 2}


class Response(NamedTuple):
    latency_s: float
    flicker: float
    channel: int | None


def measure_latency(probe: Probe, base_grey: int, channel: str) -> Response:
    """Step between a middle grey and white. Nothing darker is shown: dark starts waves."""
    probe.show(base_grey)
    probe.wait(LONGEST_LATENCY_S / 4)
    steady = _settled_frames(probe)
    means = np.array([image.mean() for image in steady])
    scatter = float(np.std(np.diff(means)) / np.sqrt(2))
    least_change = max(6 * scatter, 0.01 * float(means.mean()), 1e-3)
    latencies, before = [], steady[-1]
    for grey in (255, base_grey, 255, base_grey):
        timed = _time_change(probe, grey, float(before.mean()), least_change, scatter)
        if timed is None:
            raise DeviceError(_blind(probe, steady))
        latencies.append(timed[0])
        swing, before = np.abs(timed[1] * 1.0 - before), timed[1]
    # The median forgives one late picture; the margin is for a video link's jitter.
    latency_s = 1.25 * float(sorted(latencies)[-2])
    return Response(latency_s, scatter / max(float(means.mean()), 1e-9), _channel(swing, channel))


def _settled_frames(probe: Probe) -> list[Image]:
    """Frames after any auto-exposure has come to rest, which shows as a trend one way."""
    frames = [probe.grab() for _ in range(_FRAMES)]
    for _ in range(_MOST_SETTLING):
        means = np.array([image.mean() for image in frames])
        change = abs(means[-1] - means[0])
        if change < 0.01 * means.mean() or change <= 0.7 * np.abs(np.diff(means)).sum():
            break
        frames = [*frames[1:], probe.grab()]
    return frames


def _time_change(
    probe: Probe, grey: int, before: float, least_change: float, scatter: float
) -> tuple[float, Image] | None:
    probe.show(grey)
    shown_s, sign = probe.rig.now(), 1 if grey == 255 else -1
    starts: list[float] = []
    changes: list[float] = []
    while not starts or starts[-1] < LONGEST_LATENCY_S or max(changes) > least_change:
        starts.append(probe.rig.now() - shown_s)
        image = probe.grab()
        changes.append(sign * (float(image.mean()) - before))
        full = max(changes)
        first = int(np.argmax(np.array(changes) >= full - max(0.01 * full, 4 * scatter)))
        if full > least_change and len(changes) - first >= _STEADY_FRAMES:
            return starts[first], image
        probe.rig.sleep_until(shown_s + 1.15 * starts[-1] + 0.002)
    return None


def _channel(swing: Image, wanted: str) -> int | None:
    if swing.ndim == 2:
        return None
    if wanted in _CHANNELS:
        return _CHANNELS[wanted]
    # Ferroin and ruthenium both show their waves best in blue.
    strength = swing.mean(axis=(0, 1))[:3]
    blue = len(strength) - 1
    return blue if strength[blue] > 0.3 * strength.max() else int(np.argmax(strength))


def _blind(probe: Probe, steady: list[Image]) -> str:
    image = one_channel(steady[-1], 1)
    if np.median(image) >= 0.98 * probe.full_scale(image):
        return (
            "The camera is saturated, so it cannot see the projector change. Shorten its exposure."
        )
    if np.ptp(image) and np.array_equal(steady[0], probe.grab()):
        return (
            "The camera's frames are stale: it gives the very same picture again and again, "
            "without even noise. Restart the camera, and check its trigger."
        )
    return (
        "The camera cannot see the projector: its picture did not change from grey to white. "
        "Check the lens caps, the shutter and any filter, that the right screen is chosen, "
        "and that auto-exposure is off."
    )
