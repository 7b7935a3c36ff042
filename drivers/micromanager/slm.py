from pathlib import Path

import numpy as np

from labwave.arrays import Greys

from ..common.options import Grey, Name, Seconds, Setting, checked
from ..common.pixels import projector_image
from .device import MicroManagerDevice


class MicroManagerSLM(MicroManagerDevice):
    """`binary` dithers grey levels, for a DMD whose mirrors are only on or off."""

    @checked
    def __init__(
        self,
        config: Path,
        device: Name | None = None,
        binary: bool = False,
        exposure_s: Seconds | None = None,
        properties: dict[str, Setting] | None = None,
        adapters: Path | None = None,
    ) -> None:
        super().__init__("SLM", config, device, adapters)
        self._idle_grey: int | None = None
        with self._opening():
            self._set_properties(properties or {})
            self.shape: tuple[int, int] = (
                self._core.getSLMHeight(self._label),
                self._core.getSLMWidth(self._label),
            )
            self._thresholds = _dither_thresholds(self.shape) if binary else None
            if exposure_s:
                self._core.setSLMExposure(self._label, 1000 * exposure_s)
        self.warnings.append(
            f"{self._name} may go dark when labwave lets go of it, and dark starts waves in a gel. "
            "See what it does before you use a sample."
        )

    def show(self, image: Greys) -> None:
        image = projector_image(image, self.shape)
        if self._thresholds is not None:
            image = (image > self._thresholds) * np.uint8(255)
        with self._guarded():
            self._core.setSLMImage(self._label, image)
            self._core.displaySLMImage(self._label)
            self._core.waitForDevice(self._label)

    @checked
    def set_idle(self, grey: Grey) -> None:
        self._idle_grey = grey

    def make_safe(self) -> None:
        if self._idle_grey is not None:
            self.show(np.full(self.shape, self._idle_grey, np.uint8))


def _dither_thresholds(shape: tuple[int, int]) -> Greys:
    """Bayer's 16×16 ordered dither: a tile passes light in proportion to the grey level."""
    order = np.zeros((1, 1), int)
    for _ in range(4):
        order = np.block([[4 * order, 4 * order + 2], [4 * order + 3, 4 * order + 1]])
    tile = (order * 255 // 256).astype(np.uint8)
    return np.tile(tile, (shape[0] // 16 + 1, shape[1] // 16 + 1))[: shape[0], : shape[1]]
