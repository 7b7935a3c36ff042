"""Grey level against light."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy.interpolate import PchipInterpolator

from labwave.arrays import Floats, Greys, Mask

# Levels of light in the inverse curve. More resolve dim light better, and fill more cache.
_TABLE_SIZE = 4096
# A steeper slope is no leak, even through a camera's gamma, which lifts it.
_MOST_LEAK = 0.35


@dataclass(frozen=True)
class GreyCurve:
    """The light, as a fraction of full output, at some grey levels from 0 to 255."""

    greys: tuple[int, ...] = (0, 255)
    light: tuple[float, ...] = (0.0, 1.0)

    @cached_property
    def light_of_grey(self) -> Floats:
        rising = np.maximum.accumulate(self.light)
        return np.asarray(PchipInterpolator(self.greys, rising)(np.arange(256)))

    def greys_for(self, light: Floats | float) -> Greys:
        """The nearest grey level; the darkest or brightest where the light is out of reach."""
        index = np.clip(np.multiply(light, _TABLE_SIZE - 1) + 0.5, 0, _TABLE_SIZE - 1)
        return np.asarray(self._grey_of_light[index.astype(np.uint16)])

    @cached_property
    def _grey_of_light(self) -> Greys:
        between = (self.light_of_grey[1:] + self.light_of_grey[:-1]) / 2
        return np.searchsorted(between, np.linspace(0, 1, _TABLE_SIZE)).astype(np.uint8)


def black_share(black: Floats, white: Floats) -> float:
    """The signal at grey 0 over that at 255, from the same pixels under both.

    A camera's dark offset is the same in every pixel, while the projector's leak has the scene's
    shading. Their mix is therefore a line whose slope is the leak. An unshaded scene gives 0.
    """
    if np.std(white) < 0.01 * np.mean(white - black):
        return 0.0
    slope = np.polyfit(white.astype(float), black.astype(float), 1)[0]
    return float(slope) if 0 < slope < _MOST_LEAK else 0.0


def dark_level(black: Floats, white: Floats, pixels: Mask) -> float:
    """The camera's counts in no light, from these pixels of two frames, whatever their gains."""
    weight = cv2.blur(pixels.astype(np.float32), (15, 15))[pixels]
    black, white = (
        np.asarray(cv2.blur(each * pixels, (15, 15))[pixels] / weight) for each in (black, white)
    )
    leak = black_share(black, white)
    return max(float(black.mean() - leak * white.mean()) / (1 - leak), 0.0)
