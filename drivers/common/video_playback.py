"""A video file that plays on the wall clock, as if a camera saw it."""

import math
from pathlib import Path

import cv2

from labwave.devices import Frame, WallClock
from labwave.errors import DeviceError, InputError


class VideoPlayback:
    """Plays from the first grab. Each frame keeps its own time in the file, unless `fps` is set."""

    def __init__(self, path: Path, fps: float | None, loop: bool) -> None:
        self._path, self._fps, self._loop = path, fps, loop
        self._clock = WallClock()
        self._start_s: float | None = None
        self._capture = self._open()
        found, self.first_image = self._capture.read()
        stated_fps = self._capture.get(cv2.CAP_PROP_FPS)
        self._capture.release()
        if not found:
            raise InputError(f"camera.file: {path} has no frame that can be read. Is it a video?")
        if not fps and not 0 < stated_fps < math.inf:
            raise InputError(f"camera.file: {path} states no frame rate. Set camera.fps.")
        self._period_s = 1 / (fps or stated_fps)
        self._capture = self._open()
        self._position_s: float | None = None

    def grab(self) -> Frame:
        began_s = self._clock.now()
        if self._start_s is None:
            self._start_s = began_s
        while True:
            if not self._capture.grab():
                if not self._loop or self._position_s is None:
                    raise DeviceError(f"{self._path} has ended. Set camera.loop to play it again.")
                self._start_s += self._position_s + self._period_s
                self._capture.release()
                self._capture, self._position_s = self._open(), None
                continue
            self._position_s = self._next_position_s()
            time_s = self._start_s + self._position_s
            if time_s >= began_s:
                found, image = self._capture.retrieve()
                if found:
                    self._clock.sleep_until(time_s)
                    return Frame(image, time_s)

    def close(self) -> None:
        self._loop = False
        self._capture.release()

    def _next_position_s(self) -> float:
        if self._position_s is None:
            return 0.0
        stamp_s = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        is_usable = not self._fps and stamp_s > self._position_s
        return stamp_s if is_usable else self._position_s + self._period_s

    def _open(self) -> cv2.VideoCapture:
        if not self._path.is_file():
            raise InputError(f"camera.file: there is no file {self._path}. Check name and folder.")
        # Absolute, so that FFmpeg cannot take the start of a name for a protocol.
        return cv2.VideoCapture(str(self._path.resolve()), cv2.CAP_FFMPEG)
