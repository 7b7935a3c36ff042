"""Pictures on axes with units, with a scale bar, and curves drawn over them."""

import math
from typing import Any

import cv2
import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF

from labwave.arrays import Floats, Image
from labwave.gui import theme
from labwave.gui.views.panel import Panel, pen

# Dim, and darker in the middle than a straight ramp: the screen lights the room too.
DIM_GREYS = (215 * np.linspace(0, 1, 256) ** 1.4).astype(np.uint8)
_SAMPLED_PIXELS, _CURVE_POINTS = 10_000, 200


def usual_range(image: Image, contrast: float = 0.0) -> tuple[float, float]:
    """It leaves room for a wave of this contrast, so that the greys hold still when one comes."""
    every = max(1, round(math.sqrt(image.size / _SAMPLED_PIXELS)))
    sample = image[::every, ::every]
    sample = sample[np.isfinite(sample)]
    low, middle, high = np.percentile(sample, [0.5, 50, 99.7]) if sample.size else (0.0, 0.0, 1.0)
    crest = middle * (1 + 1.3 * contrast)
    low, high = min(low, crest), max(high, crest)
    # An even picture stays even: its noise is not stretched to black and white.
    return float(low), float(max(high, low + 0.15 * abs(low), low + 1e-6))


def _thinned(image: Image, every: int) -> Image:
    if every <= 1 or min(image.shape[:2]) < 8 * every:
        return image
    if image.dtype not in (np.uint8, np.uint16, np.float32):
        image = image.astype(np.float32)
    return cv2.resize(image, None, fx=1 / every, fy=1 / every, interpolation=cv2.INTER_AREA)


def _to_bytes(image: Image, low: float, high: float) -> Image:
    """Several times quicker than pyqtgraph's levels, and other threads run meanwhile."""
    if image.dtype not in (np.uint8, np.uint16, np.float32):
        image = image.astype(np.float32)
    factor = 255 / (high - low) if high > low else 0.0
    return cv2.addWeighted(image, factor, image, 0.0, -low * factor, dtype=cv2.CV_8U)


def draw(line: Any, points: Floats | None) -> None:
    """A curve whose ends are as near as its other points is drawn closed."""
    if points is None or len(points) < 2 or not np.isfinite(points).any():
        line.setData([], [])
        return
    links = np.hypot(*np.diff(points, axis=0).T)
    if len(points) > 3 and np.hypot(*(points[0] - points[-1])) <= 1.5 * np.fmax.reduce(links):
        points = np.vstack([points, points[:1]])
    line.setData(points[:, 0], points[:, 1])


class ImageView(Panel):
    """Pixel [row, column] has its centre at (column, row) times the scale. The wheel zooms.

    Greys span the picture's own range, or a wider one if it `is_gentle`. `colours` replaces them.
    """

    def __init__(self, title: str, empty: str, unit: str = "mm", view_box: Any = None) -> None:
        super().__init__(title, empty, f"x ({unit})", f"y ({unit})", view_box)
        self.unit, self.keeps_colour, self.is_gentle = unit, False, False
        self.item = pg.ImageItem(axisOrder="row-major")
        self.colours: Image | None = None
        self.contrast = 0.0
        self.plot.addItem(self.item)
        self.box.invertY(True)
        self.box.setAspectLocked(True)
        self.box.setDefaultPadding(0.0)
        self._bar = pg.PlotCurveItem(pen=pen(theme.TEXT, 4), shadowPen=pen(theme.BACK, 8))
        self._bar_text = pg.TextItem(color=theme.TEXT, anchor=(0, 1.2), fill=theme.BACK)
        for each in (self._bar, self._bar_text):
            each.setZValue(5)
            self.box.addItem(each, ignoreBounds=True)
        self._extent = QRectF()
        self._shape: tuple[int, ...] = ()
        self._gain: tuple[Any, ...] = (None, 0, None)
        self._shown: tuple[Any, ...] = (None,)
        self.box.sigRangeChanged.connect(self._place_bar)
        self.box.sigRangeChangedManually.connect(lambda _: self.show_image(*self._shown))

    def line(self, colour: str, width: float = 2, dashed: bool = False) -> Any:
        made = pg.PlotCurveItem(pen=pen(colour, width, dashed), connect="finite", antialias=True)
        self.box.addItem(made, ignoreBounds=True)
        return made

    def set_unit(self, unit: str) -> None:
        if unit != self.unit:
            self.unit = unit
            self.label_axes(f"x ({unit})", f"y ({unit})")
            self._place_bar()

    def show_image(
        self,
        image: Image | None,
        scale: float = 1.0,
        levels: tuple[float, float] | None = None,
        corner: tuple[float, float] = (0.0, 0.0),
        gain: Floats | None = None,
    ) -> None:
        self.set_empty(image is None)
        if image is None:
            return
        rows, columns = image.shape[:2]
        # Pixels that the screen cannot resolve are averaged: less to draw, and less noise.
        on_screen = self.box.width() / self.box.viewRect().width() * self.devicePixelRatioF()
        every = round(1 / max(on_screen * scale, 0.125)) if self._shape == (rows, columns) else 1
        self._shape, self._shown = (rows, columns), (image, scale, levels, corner, gain)
        image = _thinned(image, every)
        in_colour = self.keeps_colour and image.ndim == 3 and image.shape[2] == 3
        if in_colour:
            levels = (0.0, 1.3 * usual_range(image)[1])
        if image.ndim == 3 and not in_colour:
            image = image[..., :3].mean(axis=2, dtype=np.float32)
        if gain is not None and gain.shape == (rows, columns):
            if self._gain[0] is not gain or self._gain[1] != every:
                self._gain = gain, every, _thinned(gain, every)
            image = image * self._gain[2]
        low, high = levels or usual_range(image, self.contrast)
        if self.is_gentle:
            low, high = low / 2, high * 1.25
        shades = _to_bytes(image, low, high)
        shades = shades if self.colours is not None else cv2.LUT(shades, DIM_GREYS)
        self.item.setImage(shades, autoLevels=False, lut=self.colours)
        x, y = (each - scale / 2 for each in corner)
        if (extent := QRectF(x, y, columns * scale, rows * scale)) != self._extent:
            self._extent = extent
            self.box.enableAutoRange()
        self.item.setRect(extent)

    def place_of(self, x: float, y: float) -> QPointF:
        """Where a point of the picture is, in the pixels of `plot.viewport()`."""
        return QPointF(self.plot.mapFromScene(self.box.mapViewToScene(QPointF(x, y))))

    def _place_bar(self, *_: object) -> None:
        seen = self._extent.intersected(self.box.viewRect())
        if seen.isEmpty():
            return
        power = 10 ** math.floor(math.log10(seen.width() / 4))
        length = max(each * power for each in (1, 2, 5) if each * power <= seen.width() / 3.99)
        left, y = seen.left() + 0.04 * seen.width(), seen.bottom() - 0.04 * seen.height()
        self._bar.setData([left, left + length], [y, y])
        self._bar_text.setText(f"{length:g} {self.unit}")
        self._bar_text.setPos(left, y)


class CameraView(ImageView):
    """The sample, with the target and the measured front."""

    def __init__(self, title: str, empty: str, view_box: Any = None) -> None:
        super().__init__(title, empty, view_box=view_box)
        self.front, self.target = self.line(theme.FRONT), self.line(theme.TARGET, dashed=True)
        self._keys = self.key("╍ target", theme.TARGET), self.key("━ front", theme.FRONT)
        self.show_curves(None, None)

    def show_curves(self, front: Floats | None, target: Floats | None) -> None:
        for line, points, key in zip(
            (self.target, self.front), (target, front), self._keys, strict=True
        ):
            # A smooth, wide line is slow to paint, and more points than these would not show.
            draw(line, None if points is None else points[:: max(1, len(points) // _CURVE_POINTS)])
            key.setVisible(points is not None)


class LightView(ImageView):
    """What the projector shows, in its own pixels and grey levels."""

    def __init__(self, title: str, empty: str) -> None:
        super().__init__(title, empty, "px")
        for each in (self._bar, self._bar_text):  # its pixels are no length on the sample
            each.hide()

    def show_light(self, image: Image | None) -> None:
        self.show_image(image, levels=(0, 255))
