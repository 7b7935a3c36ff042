"""Learning from wave to wave: each wave aims past its target by what those before it fell short."""

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats
from labwave.measure import nanstats
from labwave.shapes.curve import Curve

# The share of an error that the next wave makes up for, at first and at most. More is quicker,
# and passes on more noise.
_GAIN, _MOST_GAIN = 0.9, 1.8
# In widths: the most that one wave may add, and the most in all. More would let a part of the
# front that was mistaken for another, or that cannot follow, pull the target out of shape.
_MOST_STEP, _MOST_SHIFT = 0.2, 0.35
# In widths: the finest detail that is corrected, and a stretch whose half may be a blemish. A
# drawing's corners need fine corrections. A grown front has none, and a fine bump in its aim asks
# for more change of speed than light can give.
_WITH_CORNERS, _SMOOTH = (0.12, 0.3), (0.3, 1.2)
# In widths: an error this small does not repeat from wave to wave, whatever the camera's noise.
_SCATTER = 0.004


class WaveLearning:
    """`shift` is how far ahead of each point of the target the next wave is to aim."""

    def __init__(self, points: int, width: float, has_corners: bool) -> None:
        self._detail, self._blemish = _WITH_CORNERS if has_corners else _SMOOTH
        self.shift: Floats = np.zeros(points)
        self._width, self._gain = width, np.full(points, _GAIN)
        self._unanswered = np.zeros(points, int)
        self._last_error: Floats = np.zeros(points)

    def update(self, curve: Curve, offsets: Floats, noise: float) -> None:
        """`offsets` are how far ahead of `curve` the front ended, NaN where it was not seen."""
        error = np.concatenate([self._repeatable(curve, part, offsets) for part in curve.parts])
        doubt = np.hypot(noise, _SCATTER * self._width)
        left = error * self._last_error / np.maximum(self._last_error**2, 1e-30)
        is_clear = np.abs(self._last_error) > 3 * doubt
        # Diffusion blunts a fine correction, so an error that lingers gets more. One that changed
        # its sign got too much. Where one twice gives no answer at all, no wave can do better.
        self._unanswered = np.where(is_clear & (left > 0.9), self._unanswered + 1, 0)
        self._gain[is_clear & (left > 0.3)] *= 1.5
        self._gain[is_clear & (left < -0.4)] /= 2
        self._gain = np.minimum(self._gain, _MOST_GAIN) * (self._unanswered < 2)
        gain = np.concatenate([self._smoothed(curve, part, self._gain) for part in curve.parts])
        gain *= self._gain > 0
        broad = np.concatenate([self._smoothed(curve, part, error, 1.0) for part in curve.parts])
        # Noise averages out along the front, so a broad error is sure at a smaller size.
        step = gain * (_shrunk(broad, doubt / 3) + _shrunk(error - broad, doubt))
        # A birth that is seen early or late moves the whole front, and more gain would pass it on.
        step -= np.maximum(gain - _GAIN, 0) * _shrunk(np.mean(error, keepdims=True), doubt / 3)
        step = np.clip(step, -_MOST_STEP * self._width, _MOST_STEP * self._width)
        self.shift = np.clip(
            self.shift - step, -_MOST_SHIFT * self._width, _MOST_SHIFT * self._width
        )
        self._last_error = error

    def _repeatable(self, curve: Curve, part: slice, offsets: Floats) -> Floats:
        """Without spikes and fine detail, and fading to nothing where the front was not seen."""
        seen, whole = np.isfinite(offsets), np.zeros(len(offsets))
        if not seen[part].any():
            return whole[part]
        window = 2 * round(self._blemish * self._points_per_width(curve) / 2) + 1
        mode = "wrap" if curve.closed else "nearest"
        whole[part] = nanstats.interpolated(offsets[part], curve.closed)
        whole[part] = ndimage.median_filter(whole[part], window, mode=mode)
        near_seen = self._smoothed(curve, part, 1.0 * seen, widths=0.5)
        return self._smoothed(curve, part, whole) * np.clip(2 * near_seen, 0, 1)

    def _smoothed(self, curve: Curve, part: slice, values: Floats, widths: float = 0.0) -> Floats:
        points = max(widths, self._detail) * self._points_per_width(curve)
        return nanstats.smoothed(values[part], points, curve.closed)

    def _points_per_width(self, curve: Curve) -> float:
        return self._width / float(np.mean(curve.spacing))


def _shrunk(error: Floats, doubt: float) -> Floats:
    """As a Wiener filter does: whole far above the doubt, and nothing far below it."""
    return np.asarray(error**3 / (error**2 + doubt**2))
