"""The light that leaves the projector, now and in the recent past."""

import threading
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Generic, TypeVar

import cv2
import numpy as np
from numpy.typing import ArrayLike

from labwave.arrays import Floats, Greys

from .settings import BenchSettings

Value = TypeVar("Value")


def light_of_grey(settings: BenchSettings, greys: ArrayLike) -> Floats:
    rise = (np.asarray(greys) / 255) ** settings.gamma
    return np.asarray(settings.black_level + (1 - settings.black_level) * rise)


class Picture:
    """One image, or a uniform light."""

    def __init__(self, settings: BenchSettings, content: Greys | float) -> None:
        self._settings, self._content = settings, content

    @cached_property
    def light(self) -> Floats | float:
        """In projector pixels; a plain number if it is uniform, which saves most of the work."""
        if not isinstance(self._content, np.ndarray):
            return self._content
        table = light_of_grey(self._settings, np.arange(256)).astype(np.float32)
        if (darkest := self._content.min()) == self._content.max():
            return float(table[darkest])
        light = cv2.LUT(self._content, table)
        if blur := self._settings.blur:
            size = 2 * int(np.ceil(3 * blur)) + 1
            light = cv2.GaussianBlur(light, (size, size), blur)
        return np.asarray(light)


class Timeline(Generic[Value]):
    """A value that changes in steps."""

    def __init__(self, first: Value) -> None:
        self._times_s, self._values = [-np.inf], [first]
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._values)

    def change(self, time_s: float, value: Value) -> None:
        """Changes keep their order: one cannot overtake a late one before it."""
        with self._lock:
            self._times_s.append(max(time_s, self._times_s[-1]))
            self._values.append(value)

    def pieces(self, start_s: float, end_s: float) -> list[tuple[float, float, Value]]:
        with self._lock:
            first, end = (max(1, bisect_right(self._times_s, t)) for t in (start_s, end_s))
            edges = [start_s, *self._times_s[first:end], end_s]
            spans = zip(edges[:-1], edges[1:], self._values[first - 1 : end], strict=True)
            return [span for span in spans if span[1] > span[0]]

    def forget_before(self, time_s: float) -> None:
        with self._lock:
            current = max(0, bisect_right(self._times_s, time_s) - 1)
            del self._times_s[:current], self._values[:current]


class Beam:
    def __init__(self, settings: BenchSettings, initial_light: float) -> None:
        self.pictures = Timeline(Picture(settings, initial_light))
        self.shutter_open = Timeline(True)
        self._darkness = Picture(settings, 0.0)

    def pieces(self, start_s: float, end_s: float) -> Iterator[tuple[float, float, Picture]]:
        for begin, end, is_open in self.shutter_open.pieces(start_s, end_s):
            yield from (
                self.pictures.pieces(begin, end) if is_open else [(begin, end, self._darkness)]
            )

    def mean_light(self, start_s: float, end_s: float) -> Floats | float:
        pieces = list(self.pieces(start_s, end_s))
        if len(pieces) == 1:
            return pieces[0][2].light
        return sum(float((b - a) / (end_s - start_s)) * each.light for a, b, each in pieces)

    def forget_before(self, time_s: float) -> None:
        self.pictures.forget_before(time_s)
        self.shutter_open.forget_before(time_s)
