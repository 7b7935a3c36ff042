"""The two images of a bright imaging flash. Together they leave the dose as it was."""

import numpy as np

from labwave.arrays import Greys
from labwave.optics.grey import GreyCurve


def flash_images(
    image: Greys, grey: GreyCurve, gain: float, up_to: float
) -> tuple[Greys, Greys] | None:
    """A dark image, and one that is brighter by `gain`. None if there is nothing to brighten.

    Seeds, which are black, and erasing light, which is above `up_to`, stay as they are in both.
    """
    greys, light = np.arange(256, dtype=np.uint8), grey.light_of_grey
    is_dim = (greys > 0) & (light <= up_to)
    if not is_dim[image.min() : int(image.max()) + 1].any():
        return None
    dark, bright = (np.where(is_dim, each, greys) for each in (0, grey.greys_for(gain * light)))
    return dark[image], bright[image]
