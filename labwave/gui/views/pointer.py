"""Strokes of the mouse over a picture, in the picture's own units."""

from collections.abc import Callable

import numpy as np
from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QMouseEvent

from labwave.arrays import Floats
from labwave.gui.views.image_view import ImageView

# It hears the stroke so far, as points (x, y), and whether the button has been let go.
Drag = Callable[[Floats, bool], None]


class Pointer(QObject):
    """`drag_at(point)` says what a stroke from there would do. With None, it pans the view."""

    def __init__(self, view: ImageView, drag_at: Callable[[Floats], Drag | None]) -> None:
        super().__init__()
        QObject.setParent(self, view)
        self._plot, self._drag_at = view.plot, drag_at
        self._drag: Drag | None = None
        self._stroke: list[Floats] = []
        self._plot.viewport().installEventFilter(self)

    @property
    def is_dragging(self) -> bool:
        return self._drag is not None

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        box, kind = self._plot.getViewBox(), event.type()
        place = box.mapSceneToView(self._plot.mapToScene(event.position().toPoint()))
        point, is_left = (
            np.array([place.x(), place.y()]),
            event.button() == Qt.MouseButton.LeftButton,
        )
        if self._drag is None:
            drag = self._drag_at(point) if box.viewRect().contains(place) else None
            shape = Qt.CursorShape.CrossCursor if drag else Qt.CursorShape.ArrowCursor
            self._plot.viewport().setCursor(shape)
            if kind == QEvent.Type.MouseButtonPress and is_left and drag:
                self._drag, self._stroke = drag, [point]
            elif kind == QEvent.Type.MouseButtonDblClick:
                box.enableAutoRange()
            return self._drag is not None
        drag, finished = self._drag, kind == QEvent.Type.MouseButtonRelease and is_left
        self._stroke.append(point)
        self._drag = None if finished else drag
        drag(np.array(self._stroke), finished)
        return True


def rectangle(stroke: Floats) -> Floats:
    (left, top), (right, bottom) = stroke[0], stroke[-1]
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom], [left, top]])


def region_px(stroke_px: Floats, shape: tuple[int, ...]) -> list[int] | None:
    """x, y, width and height of the dragged box within the picture; None for a mere click."""
    ends = np.clip(np.round(stroke_px[[0, -1]]), 0, (shape[1], shape[0])).astype(int)
    size = np.ptp(ends, axis=0)
    return [*ends.min(axis=0).tolist(), *size.tolist()] if size.min() >= 8 else None
