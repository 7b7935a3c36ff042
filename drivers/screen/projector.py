"""The projector that labwave sees. It imports no Qt, so any thread may call it."""

import contextlib
from typing import Any, Literal

import numpy as np

from labwave.arrays import Greys
from labwave.errors import DeviceError, InputError

from ..common.options import Grey, Name, Seconds, checked
from ..common.pixels import projector_image
from .process import START_TIMEOUT_S, WindowProcess, ask_once
from .system import no_display, system_problems


class ScreenProjector:
    """A full-screen window on the screen of this name, and on no other."""

    @checked
    def __init__(
        self,
        screen: Name | None = None,
        channel: Literal["all", "red", "green", "blue"] = "all",
        idle_grey: Grey | None = None,
        stay: bool = True,
        timeout_s: Seconds = 5.0,
    ) -> None:
        if problem := no_display():
            raise DeviceError(" ".join(problem))
        self._timeout_s, self._closed = timeout_s, False
        self._window = WindowProcess()
        try:
            opened = self._window.ask(
                "open", START_TIMEOUT_S, screen=screen, channel=channel, idle=idle_grey, stay=stay
            ).fields
        except BaseException:
            self._window.end()
            raise
        self.shape: tuple[int, int] = (opened["rows"], opened["columns"])
        self.identity: str = opened["identity"]
        self.warnings: list[str] = opened["warnings"]
        self.took_over: bool = opened["took_over"]
        self.stay: bool = opened["stay"]
        self.pid = self._window.pid

    @staticmethod
    def discover() -> list[dict[str, Any]]:
        screens = [] if no_display() else ask_once("list")["screens"]
        return [{"label": each["label"], "options": {"screen": each["name"]}} for each in screens]

    @staticmethod
    def problems() -> list[tuple[str, str]]:
        return system_problems()

    @staticmethod
    def dismiss() -> list[str]:
        """Close the windows that earlier runs left, and name their screens."""
        return [] if no_display() else list(ask_once("dismiss")["screens"])

    def show(self, image: Greys) -> None:
        """Returns once the display server holds the pixels. Calibration measures the rest."""
        pixels = projector_image(image, self.shape).tobytes()
        self.check()
        self._window.ask("show", self._timeout_s, pixels)

    @checked
    def set_idle(self, grey: Grey) -> None:
        """Set the uniform level that is shown when labwave lets go of the screen or dies."""
        self._check_open()
        self._window.ask("idle", self._timeout_s, grey=grey)

    def make_safe(self) -> None:
        self._check_open()
        self._window.ask("rest", self._timeout_s)

    def read_back(self) -> Greys:
        """What is on the screen now, in the channel in use (green where all are)."""
        self.check()
        pixels = self._window.ask("read", self._timeout_s).pixels
        return np.frombuffer(pixels, np.uint8).reshape(self.shape).copy()

    def test_pattern(self) -> Greys:
        """One-pixel lines and checks, which any scaling smears, inside a one-pixel border.

        Top left: columns. Top right: rows. Bottom left: checks. Bottom right: a grey ramp.
        """
        rows, columns = self.shape
        y, x = np.indices(self.shape)
        left, top = x < columns // 2, y < rows // 2
        ramp = (x - columns // 2) * 256 // (columns - columns // 2)
        image = np.select([top & left, top, left], [x % 2, y % 2, (x + y) % 2]) * 255
        image = np.where(top | left, image, ramp)
        image[[0, -1], :] = image[:, [0, -1]] = 255
        return image.astype(np.uint8)

    def check(self) -> None:
        self._check_open()
        if self._window.loss:
            raise DeviceError(self._window.loss)

    def close(self) -> None:
        """Leave the idle level on the screen, or with `stay` false, the desktop."""
        if self._closed:
            return
        self._closed = True
        with contextlib.suppress(DeviceError, InputError):
            self._window.ask("release", self._timeout_s, stay=self.stay)
        if self.stay:
            self._window.leave()
        else:
            self._window.end()

    def _check_open(self) -> None:
        if self._closed:
            raise DeviceError("The screen has been closed. Open it again.")
